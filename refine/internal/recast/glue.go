package recast

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Glue takes a solution of the form into the problem's own phases, names and times. Events
// that have met are put at one time, and the piece between them is left out.
//
// A curve that the problem has no name for is hidden, and holds NaN outside its own piece. So
// [Form.Cut] can give it back.
func (f *Form) Glue(s *ocp.Solution) *ocp.Solution {
	out, params := *s, f.snapped(s)
	times := f.timesFor(params)
	out.Params, out.Phases, out.Readings = f.timing(params).Params, nil, nil
	if s.StandardErrors != nil {
		out.StandardErrors = maps.Clone(s.StandardErrors)
		maps.DeleteFunc(out.StandardErrors, func(name string, _ float64) bool { _, own := out.Params[name]; return !own })
	}
	byStep := f.curvesByStep(s)
	for k := range f.model.Phases {
		out.Phases = append(out.Phases, f.gluePhase(k, s, byStep, times, params))
	}
	_, out.FinalTime = spanOf(&out.Phases[len(out.Phases)-1])
	out.Findings = f.Unfold(s.Findings)
	out.Conditions = slices.DeleteFunc(slices.Clone(s.Conditions), func(c ocp.Condition) bool {
		const short = 1e-3 // of the time span: a longer phase has no multiplier that counts
		return f.links[c.Text] != nil || strings.HasPrefix(c.Text, "the duration of ") && (c.Value > short*f.span || c.Multiplier == 0)
	})
	f.complete(&out)
	return &out
}

// snapped returns the params of a solution, moved so that events which nearly meet do so.
func (f *Form) snapped(s *ocp.Solution) map[string]float64 {
	params := maps.Clone(f.values)
	for name, value := range params {
		if found, ok := s.Params[name]; ok {
			params[name] = finite.Or(found, value)
		}
	}
	for _, t := range slices.Backward(f.ties) {
		params[t.param.Name] = valueOf(f.m, t.formula, params)
	}
	if l, err := f.Problem.timeline(f.timing(params), f.tie); err == nil {
		return l.values
	}
	return params
}

// curvesByStep returns the curves of each phase and step, under the problem's names.
func (f *Form) curvesByStep(s *ocp.Solution) [][][]ocp.Curve {
	all := make([][][]ocp.Curve, len(s.Phases))
	for j, phase := range s.Phases {
		all[j] = make([][]ocp.Curve, f.steps())
		for _, c := range phase.Curves {
			name, step := splitName(c.Name)
			// The Hamiltonian of several steps is their sum, and stated limits are evaluated anew.
			if c.Kind != ocp.Constraint && (c.Kind != ocp.Hamiltonian || f.steps() == 1) {
				c.Name, c.Internal = name, c.Internal || slices.Contains(f.sums, name)
				all[j][step] = append(all[j][step], c)
			}
		}
	}
	return all
}

// gluePhase returns one of the problem's phases.
func (f *Form) gluePhase(k int, s *ocp.Solution, byStep [][][]ocp.Curve, times []float64, params map[string]float64) ocp.Phase {
	stated, first, end := f.model.Phases[k], f.after(f.ends[k]), f.after(f.ends[k+1])
	shares := sharesOf(times[first:end+1], 16*epsilon*(math.Abs(f.value(startOf(f.model)))+f.span))
	g := gluing{Phase: ocp.Phase{Name: stated.Name, Offsets: []int{0}}, index: map[curveKey]int{}}
	for piece := first; piece < end; piece++ {
		from := &s.Phases[piece%f.perStep()]
		curves := byStep[piece%f.perStep()][piece/f.perStep()]
		for i, choice := range f.choices {
			level := f.model.ValueOf(choice.Choice.Values[f.levels[i][f.within(f.switches[i], piece)]])
			curves = append(slices.Clip(curves), unbounded(choice.Name, ocp.Control, slices.Repeat([]float64{level}, len(from.Time))))
		}
		g.add(from, curves, shares[piece-first], shares[piece-first+1])
	}
	start := valueOf(f.m, stated.Start, params)
	duration := max(valueOf(f.m, stated.End, params)-start, 0)
	g.Fraction[0], g.Fraction[len(g.Fraction)-1] = 0, 1
	for _, share := range g.Fraction {
		g.Time = append(g.Time, start+share*duration)
	}
	for i := range g.Curves {
		g.pad(&g.Curves[i])
	}
	return g.Phase
}

// sharesOf takes rising times to the range from 0 to 1. Those within a distance become one,
// unless all would.
func sharesOf(times []float64, same float64) []float64 {
	shares, n := make([]float64, len(times)), len(times)-1
	length := times[n] - times[0]
	for i := 1; i <= n; i++ {
		switch {
		case !(length > 2*float64(n)*same):
			shares[i] = float64(i) / float64(n)
		case times[n]-times[i] <= same:
			shares[i] = 1
		case times[i]-times[i-1] <= same:
			shares[i] = shares[i-1]
		default:
			shares[i] = (times[i] - times[0]) / length
		}
	}
	return shares
}

type curveKey struct {
	name string
	kind ocp.Kind
}

// gluing is a phase that grows by pieces.
type gluing struct {
	ocp.Phase
	index map[curveKey]int
}

// add appends the intervals of a phase, laid between two shares, but for those that are
// too narrow there to tell their samples apart.
func (g *gluing) add(from *ocp.Phase, curves []ocp.Curve, lo, hi float64) {
	const narrowest = 256 * epsilon
	for k := range intervals(from) {
		nodes := nodesOf(from, k)
		if (hi-lo)*(nodes[len(nodes)-1]-nodes[0]) < narrowest {
			continue
		}
		for _, c := range curves {
			own := g.curve(c)
			g.pad(own)
			own.Values = append(own.Values, c.Values[from.Offsets[k]:from.Offsets[k+1]]...)
		}
		for _, node := range nodes {
			g.Fraction = append(g.Fraction, (1-node)*lo+node*hi)
		}
		g.Offsets = append(g.Offsets, len(g.Fraction))
		if len(from.Errors) > 0 {
			g.Errors = append(g.Errors, from.Errors[k])
		}
	}
}

// curve returns the one that a piece of a curve belongs to, whose bounds then take in the piece's.
func (g *gluing) curve(piece ocp.Curve) *ocp.Curve {
	key := curveKey{piece.Name, piece.Kind}
	if _, known := g.index[key]; !known {
		piece.Values = nil
		g.index[key], g.Curves = len(g.Curves), append(g.Curves, piece)
	}
	c := &g.Curves[g.index[key]]
	c.Lower, c.Upper = min(c.Lower, piece.Lower), max(c.Upper, piece.Upper)
	return c
}

// pad fills in a curve for the pieces that lack it. A limit that is not there has no price.
func (g *gluing) pad(c *ocp.Curve) {
	missing := math.NaN()
	if c.Kind == ocp.Multiplier && !c.Internal {
		missing = 0
	}
	for len(c.Values) < len(g.Fraction) {
		c.Values = append(c.Values, missing)
	}
}

// complete gives a solution the curves that follow from its signals, and puts those in the order of the model.
func (p *Problem) complete(s *ocp.Solution) {
	m := p.model
	p.AddDelayed(s)
	a := newAlong(m, s)
	added := make([][]ocp.Curve, len(s.Phases))
	for k, phase := range m.Phases {
		for _, c := range phase.Paths {
			if c.Role <= model.Watched && !isBound(m, c.Body) {
				added[k] = append(added[k], ocp.Curve{Name: c.Text, Kind: ocp.Constraint, Lower: m.ValueOf(c.Lower), Upper: m.ValueOf(c.Upper), Values: a.samples(k, c.Body)})
			}
		}
		for _, v := range m.Views {
			for axis, name := range []string{v.XName, v.YName} {
				if signalOf(&s.Phases[k], name) == nil && !slices.ContainsFunc(added[k], func(c ocp.Curve) bool { return c.Name == name }) {
					added[k] = append(added[k], unbounded(name, ocp.Output, a.samples(k, []sym.ID{v.X, v.Y}[axis])))
				}
			}
		}
	}
	order := func(c ocp.Curve) int {
		switch s := m.Lookup(c.Name); {
		case s == nil || !isSignal(c.Kind):
			return math.MaxInt32
		case s.Kind == model.State:
			return int(s.ID) - math.MaxInt32
		default:
			return int(s.ID)
		}
	}
	for k := range s.Phases {
		s.Phases[k].Curves = append(s.Phases[k].Curves, added[k]...)
		slices.SortStableFunc(s.Phases[k].Curves, func(a, b ocp.Curve) int { return cmp.Compare(order(a), order(b)) })
	}
}

// isBound reports whether a limit is linear in one signal, and has no other unknown. It then has no curve of its own.
func isBound(m *model.Model, body sym.ID) bool {
	unknowns := slices.DeleteFunc(m.Graph.Inputs(body), m.Fixed)
	_, _, affine := m.Graph.Affine(body, unknowns)
	return len(unknowns) == 1 && affine && unknowns[0] != m.Time && m.Symbol(unknowns[0]).Kind != model.Delayed
}

// Unfold puts findings on the form into the problem's names and times, and keeps the worst on each subject.
func (f *Form) Unfold(findings []ocp.Finding) (all []ocp.Finding) {
	for _, finding := range findings {
		var step int
		finding.Subject, step = splitName(finding.Subject)
		if step > 0 {
			finding.Time += float64(step) * f.step()
		}
		all = Worst(all, finding)
	}
	return all
}

// Worst returns some findings with others, of which each replaces a lesser one on its subject.
func Worst(findings []ocp.Finding, others ...ocp.Finding) []ocp.Finding {
	for _, other := range others {
		i := slices.IndexFunc(findings, func(f ocp.Finding) bool { return f.Subject == other.Subject })
		if i < 0 {
			findings = append(findings, other)
		} else if other.Error > findings[i].Error {
			findings[i] = other
		}
	}
	return findings
}
