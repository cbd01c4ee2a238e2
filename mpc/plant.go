package mpc

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/ode"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/mesh/guess"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/mpc/internal/sampled"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Plant stands in for the real system. It integrates the rates of a problem to a
// relative error of about 1e-10, by an adaptive method that shares no formula with
// a controller and copes with stiffness. The problem's consts may be set at any time.
type Plant struct {
	form   *sampled.Form
	probes *probe.Set
	ode    *ode.Integrator
	x, u   []float64
	// unknown holds NaN for each param, of which the rates have none.
	unknown *trajectory.Trajectory
	start   float64
	clock   clock
}

// NewPlant returns a plant at the first state of a problem that is fit for [New].
// To give it other consts than the controller has, load the problem twice.
func NewPlant(p *ocp.Problem) (*Plant, error) {
	plant := new(Plant)
	if err := plant.build(model.From(p)); err != nil {
		return nil, err
	}
	f := plant.form
	plant.x, plant.u = slices.Clone(f.Start[:len(f.StateNames)]), make([]float64, len(f.InputNames))
	plant.start, _ = plant.probes.Phases[0].Span()
	return plant, nil
}

func (p *Plant) build(m *model.Model) error {
	const tol = 1e-11
	f, err := sampled.Lower(m, p.form)
	if err != nil {
		return err
	}
	c := probe.New(f.Problem, scheme.Euler)
	scales := scaling.ForGuess(c, guess.New(c).On([]scheme.Mesh{scheme.Uniform(tape.Width, 1, nil)}, guess.Hint{}), false)
	f.ForgetStart()
	p.form, p.probes, p.unknown = f, c, &trajectory.Trajectory{Params: slices.Repeat([]float64{math.NaN()}, len(f.Params))}
	p.ode = ode.New(len(f.StateNames), p.rates)
	for i := range p.ode.Tolerance {
		p.ode.Tolerance[i] = tol / 100 * scales.Signals[i]
	}
	p.ode.Relative = tol
	p.ode.Longest.Fill(math.Inf(1))
	return f.CheckSpan(c.Phases[0])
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
	if err := p.update(); err != nil {
		return err
	}
	copy(p.u, u)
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

func (p *Plant) update() error {
	if err := p.form.Model.Check(); err != nil {
		return err
	}
	current, err := p.form.Update()
	if err == nil && !current {
		err = p.build(p.form.Model)
	}
	if err != nil {
		return err
	}
	p.probes.Load(p.unknown)
	return p.form.CheckSpan(p.probes.Phases[0])
}

// run runs a machine of the phase in its first lane, on the states there, the
// present inputs, and the time so far from the present.
func (p *Plant) run(m *tape.Machine, ahead float64) {
	for i, u := range p.u {
		m.In(p.form.States + i)[0] = u
	}
	start, length := p.probes.Phases[0].Span()
	m.In(len(p.form.Signals))[0] = (p.Time() + ahead - start) / length
	m.Run(1)
}

// rates is the ode.Rates of the plant, which lives in the first lane.
func (p *Plant) rates(dst, x []float64, t *tape.Lanes) {
	m := p.probes.Phases[0].Rates
	for i := range p.x {
		m.In(i)[0] = x[i*tape.Width]
	}
	p.run(m, t[0])
	for i := range p.x {
		dst[i*tape.Width] = m.Out(i)[0]
	}
}
