package plotting

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// table is one of a report. Its first column holds names, and the rest numbers
// or a few words.
type table struct {
	head []string
	rows []row
}

type row struct {
	name  string
	cells []string
	// alarm marks a row that a reader must not miss.
	alarm bool
}

func (t *table) add(alarm bool, name string, cells ...string) {
	t.rows = append(t.rows, row{name, cells, alarm})
}

// format writes x to at most so many digits, or a dash if it is not known.
func format(x float64, digits int) string {
	if math.IsNaN(x) {
		return "–"
	}
	return strings.NewReplacer("e-0", "e-", "e+0", "e", "e+", "e").Replace(strconv.FormatFloat(x+0, 'g', digits, 64))
}

func facts(s *ocp.Solution) (list [][2]string) {
	const mostParams = 40
	add := func(name string, x float64, digits int) {
		if !math.IsNaN(x) {
			list = append(list, [2]string{name, format(x, digits)})
		}
	}
	switch {
	case !accuracy.Converged(s):
		add("Objective at the last point", s.Objective, 10)
	case s.Maximize:
		add("Objective (maximised)", s.Objective, 10)
	default:
		add("Objective", s.Objective, 10)
	}
	add("Estimated error", s.ErrorEstimate, 2)
	add("Final time", s.FinalTime, 8)
	for i, name := range slices.Sorted(maps.Keys(s.Params)) {
		if i == mostParams {
			add("Further params", float64(len(s.Params)-i), 10)
			break
		}
		add(name, s.Params[name], 8)
	}
	if len(s.Meshes) > 0 {
		list = append(list, [2]string{"Scheme", s.Scheme})
	}
	if s.Iterations > 0 {
		add("Iterations", float64(s.Iterations), 10)
	}
	if seconds := s.Seconds.Build + s.Seconds.Solve + s.Seconds.Check; seconds > 0 {
		list = append(list, [2]string{"Time taken", fmt.Sprintf("%.1f ms", 1e3*seconds)})
	}
	return list
}

// constraints tells which limits bind, and which are broken.
func constraints(s *ocp.Solution) chapter {
	part := chapter{heading: "Active constraints", tables: []table{activeLimits(s), conditions(s)}}
	if len(part.tables[0].rows) == 0 {
		part.text = "No bound or path inequality is active. "
	}
	part.text += "The multiplier of a condition is the change in the best objective from raising its bound."
	return part
}

// slack is the relative error beyond which a constraint counts as broken.
func slack(s *ocp.Solution) float64 { return 10 * max(s.Tol, 1e-6) }

func activeLimits(s *ocp.Solution) table {
	const mostArcs = 6 // of one quantity; a chattering control has thousands
	t := table{head: []string{"Along the path", "From", "To", "State"}}
	for _, kind := range []ocp.Kind{ocp.State, ocp.Control, ocp.Algebraic, ocp.Constraint} {
		seen := map[string]bool{}
		for c := range curvesOf(s, kind) {
			if seen[c.Name] {
				continue
			}
			seen[c.Name] = true
			q := quantity{kind, c.Name}
			arcs, size := q.activeArcs(s), q.extent(s).size()
			slices.SortStableFunc(arcs, func(a, b arc) int { return cmp.Compare(a.from, b.from) })
			for _, a := range arcs[:min(len(arcs), mostArcs)] {
				name, state := q.name, "active"
				if kind != ocp.Constraint {
					name += map[bool]string{false: " >= ", true: " <= "}[a.upper] + format(a.bound, 7)
				}
				broken := a.excess > slack(s)*max(size, math.Abs(a.bound))
				if broken {
					state = "broken by " + format(a.excess, 3)
				}
				t.add(broken, name, format(a.from, 5), format(a.to, 5), state)
			}
			if len(arcs) > mostArcs {
				t.add(false, q.name, format(arcs[mostArcs].from, 5), format(arcs[len(arcs)-1].to, 5), fmt.Sprint(len(arcs)-mostArcs, " more arcs"))
			}
		}
	}
	return t
}

func conditions(s *ocp.Solution) table {
	t := table{head: []string{"Condition", "State", "Multiplier"}}
	// A condition such as x(tf) = 0 has no size of its own, so it borrows that of the states.
	var size float64
	for c := range curvesOf(s, ocp.State) {
		size = max(size, quantity{ocp.State, c.Name}.extent(s).size())
	}
	var strongest float64
	for _, c := range s.Conditions {
		strongest = max(strongest, finiteOr(math.Abs(c.Multiplier), 0))
	}
	for _, c := range s.Conditions {
		excess, within := max(c.Lower-c.Value, c.Value-c.Upper), slack(s)*max(math.Abs(c.Value), 1e-3*size)
		broken := math.IsNaN(c.Value) || (excess > within && (!accuracy.Converged(s) || len(s.Meshes) == 0))
		state, multiplier := "active", c.Multiplier
		if math.Abs(multiplier) < roundoff*strongest {
			multiplier = 0
		}
		switch {
		case math.IsNaN(c.Value):
			state = "has no value"
		case broken:
			state = "missed by " + format(excess, 3)
		case c.Lower == c.Upper:
			state = "holds"
		case excess < -within:
			state, multiplier = "slack of "+format(-excess, 5), 0*multiplier
		}
		t.add(broken, c.Text, state, format(multiplier, 6))
	}
	return t
}

func findings(s *ocp.Solution) chapter {
	t := table{head: []string{"Subject", "Relative error", "Mostly near t"}}
	for _, f := range s.Findings {
		t.add(s.Tol > 0 && !(f.Error <= s.Tol), f.Subject, format(f.Error, 2), format(f.Time, 5))
	}
	return chapter{heading: "What the check found", tables: []table{t},
		text: "The check takes only the model and this solution. It estimates how far the states are from what the controls truly produce, " +
			"how far any constraint is missed at any time, and how far the objective is from the nearby optimum. It does not bound the errors of the controls."}
}

func refinement(s *ocp.Solution) chapter {
	t := table{head: []string{"Round", "Intervals", "Variables", "Iterations", "Objective", "Error"}}
	for i, m := range s.Meshes {
		t.add(false, strconv.Itoa(i+1), strconv.Itoa(m.Intervals), strconv.Itoa(m.Variables), strconv.Itoa(m.Iterations), format(m.Objective, 10), format(m.ErrorEstimate, 2))
	}
	return chapter{heading: "Refinement", tables: []table{t}}
}

// constantLets lists the lets that do not vary in time, but for large arrays.
func constantLets(s *ocp.Solution) table {
	const mostElements = 16
	t := table{head: []string{"Let", "Value"}}
	for _, name := range lastLets(s) {
		q, err := s.Quantity(name)
		if err != nil || q.Varies() || len(q.Names()) > mostElements {
			continue
		}
		for i, value := range q.At(0) {
			t.add(false, q.Names()[i], format(value, 8))
		}
	}
	return t
}

func consts(s *ocp.Solution) chapter {
	part := chapter{heading: "Consts", text: "These are the values of this run. Sensitivities were not computed."}
	t := table{head: []string{"Const", "Value"}}
	if s.Sensitivity != nil {
		part.heading, t.head = "Consts and sensitivities", append(t.head, "Slope", "Elasticity")
		part.text = "The slope is that of the best objective in the const. The elasticity is the percentage by which it changes with 1% of the const."
	}
	for _, name := range slices.Sorted(maps.Keys(s.Consts)) {
		cells := []string{format(s.Consts[name], 8)}
		if slope, ok := s.Sensitivity[name]; ok {
			cells = append(cells, format(slope, 6), format(finiteOr(slope*s.Consts[name]/s.Objective, math.NaN()), 3))
		} else if s.Sensitivity != nil {
			cells = append(cells, "–", "–")
		}
		t.add(false, name, cells...)
	}
	part.tables = []table{t}
	return part
}
