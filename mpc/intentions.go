package mpc

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// mostPlans is how many plans a figure can show before they hide the loop.
const mostPlans = 16

// intentions writes down, for figures, what a controller aims at.
type intentions struct {
	controller *Controller
	stride     int // cycles from one plan that is kept to the next
	plans      []ocp.Phase

	// The formulas of the setpoints belong to the model at this revision.
	revision  int
	formulas  map[string]sym.ID
	evaluator *sym.Evaluator
	setpoints []ocp.Curve
}

func newIntentions(c *Controller, cycles int) *intentions {
	in := &intentions{controller: c, stride: (cycles + mostPlans - 1) / mostPlans}
	in.compile()
	for _, name := range append(c.States(), c.Inputs()...) {
		if _, ok := in.formulas[setpointOf+name]; ok {
			in.setpoints = append(in.setpoints, unbounded(setpointOf+name, ocp.Output))
		}
	}
	return in
}

const setpointOf = "setpoint_"

func unbounded(name string, kind ocp.Kind) ocp.Curve {
	return ocp.Curve{Name: name, Kind: kind, Lower: math.Inf(-1), Upper: math.Inf(1)}
}

// compile finds the setpoints: where each square in the objective vanishes that is
// linear in one variable, as (T - Ts)^2 is.
func (in *intentions) compile() {
	m, g := in.controller.model, in.controller.model.Graph
	in.revision, in.formulas = m.Revision, map[string]sym.ID{}
	var roots []sym.ID
	for _, base := range squared(m) {
		unknowns := slices.DeleteFunc(g.Inputs(base), func(id sym.ID) bool { return id == m.Time || m.Fixed(id) })
		slopes, rest, linear := g.Affine(base, unknowns)
		if len(unknowns) != 1 || !linear {
			continue
		}
		x := m.Symbol(unknowns[0])
		if x.Kind == model.Point {
			x = x.Of
		}
		if _, known := in.formulas[setpointOf+x.Name]; !known || unknowns[0] == x.ID {
			roots = append(roots, g.Neg(g.Div(rest, slopes[0])))
			in.formulas[setpointOf+x.Name] = roots[len(roots)-1]
		}
	}
	in.evaluator = g.Evaluator(roots...)
}

// squared returns the formulas whose squares, with weights, are terms of the objective
// or of its integrands.
func squared(m *model.Model) (bases []sym.ID) {
	seen := map[sym.ID]bool{}
	for open := []sym.ID{m.Objective}; len(open) > 0; open = open[1:] {
		n, s := m.Graph.Node(open[0]), m.Symbol(open[0])
		a, b := n.Args[0], n.Args[1]
		switch {
		case seen[open[0]]:
		case s != nil && s.Kind == model.Integral:
			open = append(open, s.Formula)
		case n.Op == sym.OpMul && a == b:
			bases = append(bases, a)
		case n.Op == sym.OpAdd || n.Op == sym.OpSub || n.Op == sym.OpNeg,
			n.Op == sym.OpMul && m.Fixed(a), (n.Op == sym.OpMul || n.Op == sym.OpDiv) && m.Fixed(b):
			open = append(open, n.Operands()...)
		}
		seen[open[0]] = true
	}
	return bases
}

// note takes down a cycle, which counts from 0 and has been recorded at some times.
func (in *intentions) note(cycle int, times []float64) {
	m := in.controller.model
	if m.Revision != in.revision {
		in.compile()
	}
	for _, t := range times {
		in.evaluator.Run(func(id sym.ID) float64 {
			if id == m.Time {
				return t
			}
			return m.Symbol(id).Value
		})
		for i := range in.setpoints {
			c, value := &in.setpoints[i], math.NaN()
			if f, ok := in.formulas[c.Name]; ok {
				value = in.evaluator.Values[f]
			}
			c.Values = append(c.Values, value)
		}
	}
	if cycle%in.stride == 0 {
		in.plans = append(in.plans, in.plan(times[0]))
	}
}

// plan returns the controller's, with straight states and level inputs between the samples.
func (in *intentions) plan(start float64) ocp.Phase {
	c := in.controller
	x, u := c.Plan()
	p := ocp.Phase{Offsets: []int{0}}
	for _, name := range c.States() {
		p.Curves = append(p.Curves, unbounded(name, ocp.State))
	}
	for _, name := range c.Inputs() {
		p.Curves = append(p.Curves, unbounded(name, ocp.Control))
	}
	states := len(c.States())
	for k := range u {
		for node := k; node <= k+1; node++ {
			p.Time, p.Fraction = append(p.Time, start+float64(node)*c.SampleTime()), append(p.Fraction, float64(node)/float64(len(u)))
			for i, value := range slices.Concat(x[node][:states], u[k]) {
				p.Curves[i].Values = append(p.Curves[i].Values, value)
			}
		}
		p.Offsets = append(p.Offsets, len(p.Time))
	}
	return p
}

// addTo completes the record of a loop.
func (in *intentions) addTo(s *ocp.Solution) {
	if len(s.Phases) > 0 {
		s.Phases[0].Curves, s.Plans = append(s.Phases[0].Curves, in.setpoints...), in.plans
	}
}
