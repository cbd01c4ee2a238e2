package refine

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/nlp"
)

func capital(sentence string) string {
	first, size := utf8.DecodeRuneInString(sentence)
	if size == 0 {
		return sentence
	}
	return string(unicode.ToUpper(first)) + sentence[size:]
}

// list joins items as a sentence would, and counts those past the first few.
func list(items []string) string {
	const most = 4
	if len(items) > most {
		items = append(slices.Clip(items[:most-1]), fmt.Sprintf("%d more", len(items)-most+1))
	}
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}

func formatValue(name string, value float64) string { return fmt.Sprintf("%s = %.6g", name, value) }

func lineOf(pos model.Pos) string {
	if pos.Line == 0 {
		return ""
	}
	return fmt.Sprintf(" (line %d)", pos.Line)
}

// time returns that of a place, for the params last loaded.
func (s *Solver) time(at canon.Place) float64 {
	start, duration := s.probes.Phases[at.Phase].Span()
	return start + at.Tau*duration
}

// explain says why the first mesh could not be solved, unless a note already does.
func (r *run) explain(failed *round) {
	if r.err != nil || failed.message == "" && !r.stopped() {
		return
	}
	t := failed.trajectory
	r.probes.Load(t)
	switch {
	case r.stopped():
		failed.status = nlp.Limit
		r.note("%s before the first mesh was solved.", capital(whyStopped(r.ctx)))
	case failed.status == nlp.Unbounded:
		r.note("The objective improves without end as %s. A limit or a cost is missing.", r.runaways(failed))
	case failed.status == nlp.Infeasible && len(failed.faults) > 0:
		r.note("No feasible point was found: %s%s. The search is local, so another guess may do better.", r.faults(failed), r.pressed(t))
		r.noteCauses(failed)
	default:
		r.note("The first mesh could not be solved: %s.", failed.message)
		if failed.status == nlp.Inaccurate {
			failed.status = nlp.Failed
		}
		if grown := r.runaways(failed); grown != "" {
			r.note("At the last point %s, so a limit or a cost may be missing.", grown)
		}
		r.noteCauses(failed)
	}
}

// runaways names the variables that have grown far beyond their scales. Where the objective
// is unbounded, that is at least the one that has grown most.
func (r *run) runaways(failed *round) string {
	t, scales := failed.trajectory, &failed.program.Scales
	first := cmp.Or(r.firstScales, scales) // later ones may have grown along
	var growths []float64
	for j, x := range t.Params {
		growths = append(growths, max(math.Abs(scales.ParamVariable(j, x)), math.Abs(first.ParamVariable(j, x))))
		if failed.message == endless && r.probes.TimeSlope(t, j) > 0 {
			growths[j] = math.Inf(1)
		}
	}
	for i := range r.form.Signals {
		growths = append(growths, t.Size(i)/min(scales.Signals[i]+math.Abs(scales.Origin(i)), first.Signals[i]+math.Abs(first.Origin(i))))
	}
	far := 1e6
	if failed.status == nlp.Unbounded {
		far = min(far, floats.Max(growths))
	}
	var names []string
	for i, v := range slices.Concat(r.form.Params, r.form.Signals) {
		if growths[i] >= far {
			names = append(names, v.Name)
		}
	}
	switch len(names) {
	case 0:
		return ""
	case 1:
		return names[0] + " grows without bound"
	}
	return list(names) + " grow without bound"
}

// faults names what the rows at fault stand for, the worst first, with the time of each.
func (r *run) faults(failed *round) string {
	const mostRows = 200
	var seen, texts []string
	for _, row := range failed.faults[:min(len(failed.faults), mostRows)] {
		if o := failed.program.RowOrigin(row); !slices.Contains(seen, o.Text) {
			seen = append(seen, o.Text)
			if o.Timed {
				o.Text += fmt.Sprintf(" near t = %.4g", r.time(o.Place))
			}
			texts = append(texts, o.Text)
		}
	}
	return list(texts) + " cannot be met"
}

// noteMisses says by how much the closest trajectory misses the conditions and limits.
func (r *run) noteMisses(t *trajectory.Trajectory, scales *scaling.Scales) {
	r.note("No feasible point was found: %s%s. This is the closest trajectory near the guess; another guess may do better.", list(r.missTexts(t, scales)), r.pressed(t))
}

// pressed says which variables rest on their bounds, as a clause or nothing.
func (r *run) pressed(t *trajectory.Trajectory) string {
	c := r.probes
	var clauses []string
	sides := func(limits *canon.Range, size float64, try func(side string, on func(x float64) bool)) {
		if limits.Bounded() {
			try("lower", func(x float64) bool { return x-limits.Lo <= 1e-4*size })
			try("upper", func(x float64) bool { return limits.Hi-x <= 1e-4*size })
		}
	}
	for phase, a := range t.Arcs {
		for i, v := range c.Form.Signals {
			sides(&c.Form.Phases[phase].Ranges[i], t.Size(i), func(side string, on func(float64) bool) {
				if from, to := longestRun(a.Tau, a.Signals[i], on); to-from > 0.02 && !v.Internal {
					clauses = append(clauses, fmt.Sprintf("%s is at its %s bound on %s", v.Name, side, r.span(phase, from, to)))
				}
			})
		}
	}
	for j, v := range c.Form.Params {
		sides(&c.Form.ParamRanges[j], math.Abs(t.Params[j]), func(side string, on func(float64) bool) {
			if on(t.Params[j]) {
				clauses = append(clauses, fmt.Sprintf("%s is at its %s bound", v.Name, side))
			}
		})
	}
	if len(clauses) == 0 {
		return ""
	}
	return " while " + list(clauses)
}

func (r *run) span(phase int, from, to float64) string {
	return fmt.Sprintf("[%.4g, %.4g]", r.time(canon.Place{Phase: phase, Tau: from}), r.time(canon.Place{Phase: phase, Tau: to}))
}

// longestRun returns the longest stretch over which the values pass a test.
func longestRun(tau, values []float64, passes func(float64) bool) (from, to float64) {
	first := 0
	for s, value := range values {
		if !passes(value) {
			first = s + 1
		} else if tau[s]-tau[first] > to-from {
			from, to = tau[first], tau[s]
		}
	}
	return from, to
}
