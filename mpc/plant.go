package mpc

import (
	"errors"
	"fmt"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/formula/ode"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/mpc/internal/flow"
	"github.com/ocpsolve/ocpsolve/mpc/internal/restate"
	"github.com/ocpsolve/ocpsolve/mpc/internal/sampled"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Plant stands in for the real system. It integrates the rates of a problem to a
// relative error of about 1e-10, by an adaptive method that shares no formula with
// a controller and copes with stiffness. The problem's consts may be set at any time.
type Plant struct {
	grid *sampled.Grid
	form *sampled.Form // of the grid
	flow *flow.Flow
	ode  *ode.Integrator
	// node holds the states, the last inputs of the moves, and the inputs. x and u are parts of it.
	node, x, u []float64
	moved      bool // since the start
	trial      []float64
	slopes     []float64
	start      float64
	clock      clock
	outputs    []string // the formulas that a loop measures
}

// NewPlant returns a plant at the first state of a problem that is fit for [New].
// To give it other consts than the controller has, load the problem twice.
func NewPlant(p *ocp.Problem) (*Plant, error) {
	plant := new(Plant)
	if err := plant.build(model.From(p)); err != nil {
		return nil, err
	}
	f := plant.form
	copy(plant.node, f.Start[:f.Last(len(f.Stated.Moves))])
	plant.start, _ = plant.grid.Span()
	return plant, nil
}

func (p *Plant) build(m *model.Model) error {
	const tol = 1e-11
	f, err := sampled.Lower(m, restate.Options{Outputs: p.outputs}, p.form)
	if err != nil {
		return err
	}
	grid, err := sampled.NewGrid(f, tape.Width)
	if err != nil {
		return err
	}
	n, inputs := len(f.StateNames), f.Last(len(f.Stated.Moves))
	if p.node == nil {
		p.node = make([]float64, inputs+len(f.InputNames))
	} else if len(p.node) != inputs+len(f.InputNames) {
		return fmt.Errorf("%s has gained a move, so it needs a new plant", m.Name)
	}
	p.grid, p.form, p.flow = grid, f, grid.NewFlow(grid.Physical(sampled.Accurate))
	p.x, p.u, p.trial, p.slopes = p.node[:n:n], p.node[inputs:], make([]float64, len(p.node)), make([]float64, n)
	p.ode = ode.New(n, p.rates)
	for i := range p.ode.Tolerance {
		p.ode.Tolerance[i] = tol / 100 * grid.Scales.Signals[i]
	}
	p.ode.Relative = tol
	p.ode.Longest.Fill(math.Inf(1))
	return nil
}

// State returns the present state, in the order of declaration. Change it to
// disturb the plant.
func (p *Plant) State() []float64 { return p.x }

// Time returns the present time.
func (p *Plant) Time() float64 { return p.start + p.clock.elapsed() }

// ErrBreakdown is the error of a plant that cannot be advanced.
var ErrBreakdown = errors.New("a state of the plant blows up, or its rate has no value")

// Advance holds the inputs u for the time h. If it fails, nothing changes.
func (p *Plant) Advance(u []float64, h float64) error {
	if err := requireVector("u", u, len(p.u)); err != nil {
		return err
	}
	if !(h > 0 && finite(h)) {
		return fmt.Errorf("the time to advance by is %g; it must be positive", h)
	}
	if err := p.hold(u, h); err != nil {
		return err
	}
	if err := p.pass(h); err != nil {
		return err
	}
	p.release()
	return nil
}

// hold begins a sample of length h. Where the model gives no first input, the first is no move.
func (p *Plant) hold(u []float64, h float64) error {
	if err := p.update(h); err != nil {
		return err
	}
	copy(p.u, u)
	for i, move := range p.form.Stated.Moves {
		if move.Gate != nil && !p.moved {
			p.node[p.form.Last(i)] = u[move.Input]
		}
	}
	return nil
}

// pass integrates for a time, within a sample.
func (p *Plant) pass(h float64) error {
	copy(p.trial, p.node)
	for i, x := range p.x {
		p.ode.X[i*tape.Width] = x
	}
	p.ode.T[0] = 0
	p.ode.Restart()
	p.ode.Advance(&tape.Lanes{h})
	if p.ode.Failed[0] {
		return ErrBreakdown
	}
	for i := range p.x {
		p.x[i] = p.ode.X[i*tape.Width]
	}
	p.clock.tick(h)
	return nil
}

// release ends a sample.
func (p *Plant) release() {
	p.moved = true
	for i, move := range p.form.Stated.Moves {
		p.node[p.form.Last(i)] = p.u[move.Input]
	}
}

// update takes over what has been done to the problem, for a sample of length h.
func (p *Plant) update(h float64) error {
	for {
		if s := p.form.Stated.SampleTime; s != nil {
			s.Value = h
		}
		current, err := p.grid.Update(0)
		if current || err != nil {
			return err
		}
		if err := p.build(p.form.Stated.Source); err != nil {
			return err
		}
	}
}

// run runs a machine of the grid in its first lane, on the present node and a time.
func (p *Plant) run(m *tape.Machine, t float64) {
	inputs := len(p.node) - len(p.u)
	for i, x := range p.node[:inputs] {
		m.In(i)[0] = x
	}
	for i, u := range p.u {
		m.In(p.form.States + i)[0] = u
	}
	m.In(len(p.form.Signals))[0] = t
	m.Run(1)
}

// rates is the ode.Rates of the plant, which lives in the first lane.
func (p *Plant) rates(dst, x []float64, t *tape.Lanes) {
	for i := range p.x {
		p.trial[i] = x[i*tape.Width]
	}
	p.flow.Rates(p.slopes, p.trial, p.Time()+t[0])
	for i, slope := range p.slopes {
		dst[i*tape.Width] = slope
	}
}
