package mpc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/mpc/internal/riccati"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// GainOptions control [Gains]. The zero value is a good default.
type GainOptions struct {
	// Steps is the number of samples in each phase. Zero means 100.
	Steps int
	// Q and R weigh the departures of the states and the inputs, per unit of time, and P those
	// of the last state. Nil means Bryson's rule: each variable is measured against how far it
	// moves in the solution, and the end counts as much as the whole way.
	Q, R, P mat.Matrix
}

// Schedule is feedback that keeps a plant near a solved trajectory. From Times[k] to Times[k+1],
//
//	u = the solution's u + K[k] (x - the solution's x),
//
// with the correction held from Times[k]. The rest of the way then costs ½ δxᵀP[k] δx.
type Schedule struct {
	Times []float64
	K, P  []*mat.Dense

	solution       *ocp.Solution
	states, inputs []string
}

// Gains returns the time-varying linear-quadratic regulator about a solution of p, which may have
// phases, jumps and params. It takes no heed of limits, and keeps the solution's times.
func Gains(p *ocp.Problem, s *ocp.Solution, opts GainOptions) (*Schedule, error) {
	if s == nil || len(s.Phases) == 0 {
		return nil, errors.New("the solution has no trajectory")
	}
	if err := s.Validate(); err != nil {
		return nil, fmt.Errorf("not a valid solution: %w", err)
	}
	d, err := NewDynamics(p, s.Params)
	if err != nil {
		return nil, err
	}
	g := &Schedule{solution: s, states: d.States(), inputs: d.Inputs()}
	opts.Steps = cmp.Or(opts.Steps, 100)
	switch err := checkHorizon(opts.Steps, len(g.states)); {
	case err != nil:
		return nil, err
	case len(g.inputs) == 0:
		return nil, errors.New("feedback needs a control")
	case len(s.Phases) != len(d.rates):
		return nil, fmt.Errorf("the solution has %d phases, but the model %d", len(s.Phases), len(d.rates))
	}
	problem, err := g.linearize(d, opts)
	if err == nil {
		g.P, g.K, err = FiniteLQR(problem)
	}
	if err != nil {
		return nil, err
	}
	return g, nil
}

// linearize samples the dynamics in the middle of each step, and fills in the Times.
func (g *Schedule) linearize(d *Dynamics, opts GainOptions) (*Linear, error) {
	s := g.solution
	span := s.FinalTime - s.Phases[0].Time[0]
	q, r := g.weightOr(opts.Q, g.states, span), g.weightOr(opts.R, g.inputs, span)
	problem := &Linear{P: g.weightOr(opts.P, g.states, 1)}
	for k := range s.Phases {
		ph := &s.Phases[k]
		start, end := ph.Time[0], ph.Time[len(ph.Time)-1]
		if err := g.jump(d, k, start, problem.Stages); err != nil {
			return nil, err
		}
		h := (end - start) / float64(opts.Steps)
		for i := 0; i < opts.Steps && start+h > start; i++ {
			t := start + float64(i)*h
			var stage Stage
			a, b, err := d.Linearize(t+h/2, g.values(g.states, t+h/2), g.values(g.inputs, t+h/2))
			if err == nil {
				stage.A, stage.B, err = Sample(a, b, h)
			}
			if err != nil {
				return nil, fmt.Errorf("near t = %.6g of the solution: %w", t, err)
			}
			stage.Q, stage.R = scaled(h, q), scaled(h, r)
			problem.Stages, g.Times = append(problem.Stages, stage), append(g.Times, t)
		}
	}
	problem.Steps, g.Times = len(problem.Stages), append(g.Times, s.FinalTime)
	return problem, nil
}

func scaled(factor float64, a mat.Matrix) *mat.Dense {
	var product mat.Dense
	product.Scale(factor, a)
	return &product
}

// jump takes the jumps on entry to a phase into the last stage before it.
func (g *Schedule) jump(d *Dynamics, phase int, t float64, before []Stage) error {
	if len(before) == 0 || len(d.stated.Phases[phase].Jumps) == 0 {
		return nil
	}
	if _, err := d.prepare(t, g.values(g.states, t), g.values(g.inputs, t)); err != nil {
		return err
	}
	a, b, err := d.differentiate(d.jumps[phase], t)
	if err == nil {
		last := &before[len(before)-1]
		a.Add(a, riccati.Identity(len(g.states)))
		b.Add(b, riccati.Product(a, last.B))
		last.A, last.B = riccati.Product(a, last.A), b
	}
	return err
}

func (g *Schedule) values(names []string, t float64) []float64 {
	values := make([]float64, len(names))
	for i, name := range names {
		values[i] = g.solution.At(name, t)
	}
	return values
}

// curves returns those of a variable in all phases. A control whose rate is used is a state there.
func (g *Schedule) curves(name string) (all []*ocp.Curve) {
	for k := range g.solution.Phases {
		ph := &g.solution.Phases[k]
		if c := cmp.Or(ph.Curve(ocp.Control, name), ph.Curve(ocp.State, name)); c != nil {
			all = append(all, c)
		}
	}
	return all
}

// weightOr returns the given weight, or else Bryson's over a time. A variable that rests is
// measured against its magnitude.
func (g *Schedule) weightOr(weight mat.Matrix, names []string, time float64) mat.Matrix {
	const rest = 1e-6
	if given(weight) {
		return weight
	}
	diagonal := make([]float64, len(names))
	for i, name := range names {
		lo, hi := math.Inf(1), math.Inf(-1)
		for _, c := range g.curves(name) {
			lo, hi = min(lo, slices.Min(c.Values)), max(hi, slices.Max(c.Values))
		}
		size, magnitude := hi-lo, max(hi, -lo)
		if !(size > rest*max(magnitude, rest)) {
			size = magnitude
		}
		if !(size > rest*rest) {
			size = 1
		}
		diagonal[i] = 1 / (size * size * time)
	}
	return mat.NewDiagDense(len(names), diagonal)
}

// Input sets u to the feedback for the state x at a time within the solution's, kept within the bounds of the controls.
func (g *Schedule) Input(u []float64, t float64, x []float64) error {
	if err := requireVector("x", x, len(g.states)); err != nil {
		return err
	}
	switch first, last := g.Times[0], g.Times[len(g.K)]; {
	case len(u) != len(g.inputs):
		return fmt.Errorf("u has the length %d, but needs %d", len(u), len(g.inputs))
	case !(first <= t && t <= last):
		return fmt.Errorf("the time %g is not within the solution's, from %g to %g", t, first, last)
	}
	gain := g.K[sort.Search(len(g.K)-1, func(k int) bool { return t < g.Times[k+1] })]
	phases := g.solution.Phases
	ph := &phases[sort.Search(len(phases)-1, func(k int) bool { return t < phases[k+1].Time[0] })]
	for i, name := range g.inputs {
		c := cmp.Or(ph.Curve(ocp.Control, name), ph.Curve(ocp.State, name))
		u[i] = ph.At(c, t)
		for j, state := range g.states {
			u[i] += gain.At(i, j) * (x[j] - ph.At(ph.Curve(ocp.State, state), t))
		}
		u[i] = clip(u[i], c.Lower, c.Upper)
	}
	return nil
}
