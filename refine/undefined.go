package refine

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// noteUndefined says where the model has no value on a trajectory, and reports
// whether it found the place.
func (r *run) noteUndefined(t *trajectory.Trajectory) bool {
	fault := r.findFault(t)
	if fault != "" {
		r.note("%s. No point near the guess does better; check the formula, the bounds and the guess.", fault)
	}
	return fault != ""
}

// noteNudge says why the solver moved off the guess.
func (r *run) noteNudge(t *trajectory.Trajectory) {
	if fault := r.findFault(t); fault != "" {
		r.note("%s, so the solve started a little way off the guess.", fault)
	} else {
		r.note("The model has no value or no derivative on the guess, so the solve started a little way off it.")
	}
}

// walk evaluates formulas, node by node, at samples spread over a phase of a
// trajectory, until visit returns false.
func (s *Solver) walk(t *trajectory.Trajectory, phase int, formulas []sym.ID, most int, visit func(values map[sym.ID]float64, time float64) bool) {
	c, a := s.probes, &t.Arcs[phase]
	c.Load(t)
	e, known := c.Form.Graph.Evaluator(formulas...), s.knownValues(t)
	count := min(most, len(a.Tau))
	for k := range count {
		sample := k * (len(a.Tau) - 1) / (count - 1)
		known[c.Form.Time] = s.time(canon.Place{Phase: phase, Tau: a.Tau[sample]})
		for i, v := range c.Form.Signals {
			known[v.ID] = a.Signals[i][sample]
		}
		e.Run(func(id sym.ID) float64 { return known[id] })
		if !visit(e.Values, known[c.Form.Time]) {
			return
		}
	}
}

// knownValues returns those of the consts, the params and the points.
func (s *Solver) knownValues(t *trajectory.Trajectory) map[sym.ID]float64 {
	c, known := s.probes, map[sym.ID]float64{}
	for i, id := range c.Form.Consts {
		known[id] = c.Form.ConstValues[i]
	}
	for j, v := range c.Form.Params {
		known[v.ID] = t.Params[j]
	}
	for i, point := range c.Form.Points {
		known[point.ID] = c.PointValue(t, i)
	}
	return known
}

// findFault describes the first operation that has no value or no derivative on a
// trajectory, or returns "".
func (s *Solver) findFault(t *trajectory.Trajectory) (fault string) {
	const samples = 200
	c := s.probes
	for phase, ph := range c.Phases {
		formulas := ph.Form.Stated()
		s.walk(t, phase, formulas, samples, func(values map[sym.ID]float64, time float64) bool {
			fault = s.faultAmong(formulas, values, fmt.Sprintf(" at t = %.6g", time))
			return fault == ""
		})
		if fault != "" {
			return fault
		}
	}
	return s.faultAmong(c.Form.Stated(), s.boundaryValues(t), "")
}

// boundaryValues evaluates the formulas outside the phases, node by node.
func (s *Solver) boundaryValues(t *trajectory.Trajectory) map[sym.ID]float64 {
	known := s.knownValues(t)
	return s.form.Graph.Values(func(id sym.ID) float64 { return known[id] }, s.form.Stated()...)
}

func (s *Solver) faultAmong(formulas []sym.ID, values map[sym.ID]float64, when string) string {
	g := s.form.Graph
	undefined := func(id sym.ID) bool { return values[id]-values[id] != 0 }
	if i := slices.IndexFunc(formulas, undefined); i >= 0 {
		id := formulas[i]
		for operands := operandsOf(g, id, values); slices.ContainsFunc(operands, undefined); operands = operandsOf(g, id, values) {
			id = operands[slices.IndexFunc(operands, undefined)]
		}
		return s.describeFault(id, values, "has no value", when)
	}
	for _, id := range g.Reach(formulas...) {
		n := g.Node(id)
		switch a, b := values[n.Args[0]], values[n.Args[1]]; {
		case n.Op == sym.OpSqrt && a == 0, n.Op == sym.OpPow && a == 0 && b < 2 && b != 1,
			n.Op == sym.OpAtan2 && a == 0 && b == 0, (n.Op == sym.OpAsin || n.Op == sym.OpAcos) && math.Abs(a) == 1:
			return s.describeFault(id, values, "has no derivative", when)
		case n.Op == sym.OpPick && faultOf(g.Called(n.Args[0]), values) != "":
			return s.describeFault(id, values, "", when)
		}
	}
	return ""
}

// operandsOf returns the nodes that a node's value came from.
func operandsOf(g *sym.Graph, id sym.ID, values map[sym.ID]float64) []sym.ID {
	switch n := g.Node(id); {
	case n.Op == sym.OpPick:
		return g.Called(n.Args[0]).Args
	case n.Op == sym.OpIf && values[n.Args[0]] != 0:
		return n.Args[1:2]
	case n.Op == sym.OpIf:
		return n.Args[2:3]
	default:
		return n.Operands()
	}
}

func (s *Solver) describeFault(id sym.ID, values map[sym.ID]float64, what, when string) string {
	c := s.probes
	text, pos := c.Form.Describe(id)
	if n := c.Form.Graph.Node(id); n.Op == sym.OpPick {
		what = cmp.Or(faultOf(c.Form.Graph.Called(n.Args[0]), values), what)
	}
	var where []string
	for _, input := range c.Form.Graph.Inputs(id) {
		if name, _ := c.Form.Describe(input); input != c.Form.Time && !slices.Contains(c.Form.Consts, input) {
			where = append(where, formatValue(name, values[input]))
		}
	}
	if len(where) > 0 {
		when += ", where " + list(where)
	}
	return fmt.Sprintf("%s%s %s%s", text, lineOf(pos), what, when)
}
