package mpc

import (
	"errors"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// record writes down the course of a plant, with an interval for each cycle.
type record struct {
	plant    *Plant
	solution *ocp.Solution
	phase    *ocp.Phase

	// formulas gives the value of each curve, and then the integrand of the cost.
	// It belongs to the plant's problem as lowered in form.
	formulas *tape.Machine
	form     *canon.Problem
}

// simpson holds the weights of Simpson's rule for the four samples of an interval.
var simpson = [...]float64{1. / 8, 3. / 8, 3. / 8, 1. / 8}

// insets takes the ends of an interval just inside it, where a formula of time may jump.
var insets = [len(simpson)]float64{1e-9, 0, 0, -1e-9}

func newRecord(p *Plant) *record {
	m := p.form.Stated.Source
	s := &ocp.Solution{
		Name: m.Name, Model: m.Source, Status: ocp.Optimal, Maximize: m.Maximize, ErrorEstimate: math.NaN(),
		Consts: map[string]float64{}, Phases: []ocp.Phase{{Offsets: []int{0}}},
	}
	for _, symbol := range m.Symbols {
		if symbol.Kind == model.Const {
			s.Consts[symbol.Name] = symbol.Value
		}
	}
	for _, v := range p.form.Views {
		s.Views = append(s.Views, ocp.View{X: v.XName, Y: v.YName})
	}
	r := &record{plant: p, solution: s, phase: &s.Phases[0]}
	r.phase.Curves = r.compile()
	return r
}

// compile makes the formulas, and returns the curves that they stand for.
func (r *record) compile() (curves []ocp.Curve) {
	f := r.plant.form
	var outputs []sym.ID
	add := func(name string, kind ocp.Kind, lower, upper float64, formula sym.ID) {
		if !slices.ContainsFunc(curves, func(c ocp.Curve) bool { return c.Name == name }) {
			curves, outputs = append(curves, ocp.Curve{Name: name, Kind: kind, Lower: lower, Upper: upper}), append(outputs, formula)
		}
	}
	for i, v := range f.Signals {
		kind := ocp.State
		if i >= f.States {
			kind = ocp.Control
		}
		if !v.Internal && (i < len(f.StateNames) || i >= f.States) {
			add(v.Name, kind, f.Phase.Ranges[i].Lo, f.Phase.Ranges[i].Hi, v.ID)
		}
	}
	for _, z := range f.Algebraics {
		add(z.Name, ocp.Algebraic, math.Inf(-1), math.Inf(1), z.ID)
	}
	for _, c := range f.Phase.Paths {
		if !c.Internal {
			add(c.Text, ocp.Constraint, c.Lo, c.Hi, c.Body.Exact)
		}
	}
	for _, v := range f.Views {
		add(v.XName, ocp.Output, math.Inf(-1), math.Inf(1), v.X)
		add(v.YName, ocp.Output, math.Inf(-1), math.Inf(1), v.Y)
	}
	r.form, r.formulas = f.Problem, r.plant.grid.Compile(f.Unlift().ApplyAll(append(outputs, f.Phase.Cost.Exact)))
	return curves
}

// advance moves the plant on by a cycle. One that breaks down is not recorded.
func (r *record) advance(u []float64, h float64) error {
	p, ph := r.plant, r.phase
	if err := p.hold(u, h); err != nil {
		return err
	}
	if r.form != p.form.Problem && len(r.compile()) != len(ph.Curves) {
		return errors.New("the plant's problem has gained a constraint or a view while the loop was recording it")
	}
	var cost float64
	for s, weight := range simpson {
		if s > 0 {
			if err := p.pass(h / float64(len(simpson)-1)); err != nil {
				return err
			}
		}
		p.run(r.formulas, p.Time()+insets[s]*h)
		ph.Time = append(ph.Time, p.Time())
		for i := range ph.Curves {
			ph.Curves[i].Values = append(ph.Curves[i].Values, r.formulas.Out(i)[0])
		}
		cost += weight * r.formulas.Out(len(ph.Curves))[0]
	}
	p.release()
	ph.Offsets = append(ph.Offsets, len(ph.Time))
	r.solution.Objective += p.form.Sign * h * cost
	return nil
}

// finish completes the solution, and returns the plant's state by name.
func (r *record) finish() map[string]float64 {
	ph, n := r.phase, r.phase.Offsets[len(r.phase.Offsets)-1]
	ph.Time = ph.Time[:n]
	for i := range ph.Curves {
		c := &ph.Curves[i]
		// A control is drawn within its bounds, so those must cover any that it had.
		c.Values = c.Values[:n]
		if c.Kind == ocp.Control && n > 0 {
			c.Lower, c.Upper = min(c.Lower, slices.Min(c.Values)), max(c.Upper, slices.Max(c.Values))
		}
	}
	for _, t := range ph.Time {
		ph.Fraction = append(ph.Fraction, (t-ph.Time[0])/(ph.Time[n-1]-ph.Time[0]))
	}
	r.solution.FinalTime = r.plant.Time()
	if n == 0 {
		r.solution.Phases = nil
	}
	state := map[string]float64{}
	for i, name := range r.plant.form.StateNames {
		state[name] = r.plant.x[i]
	}
	return state
}
