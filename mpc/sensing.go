package mpc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/mpc/internal/sampled"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// sensing is how a loop comes by the state: from an estimator that reads the plant's sensors or,
// if there is none, from the plant itself.
type sensing struct {
	estimator *Estimator
	plant     *Plant
	random    *rand.Rand
	noise     []float64

	// sensors gives the readings of the plant, as lowered in grid.
	sensors *tape.Machine
	grid    *sampled.Grid

	x, y, u []float64
	curves  []ocp.Curve // of the estimates
}

func newSensing(c *Controller, p *Plant, opts *LoopOptions) (*sensing, error) {
	e := opts.Estimator
	s := &sensing{estimator: e, plant: p, x: p.State()}
	if e == nil {
		return s, nil
	}
	f := e.observed.grid.Form
	switch h := e.observed.h; {
	case !slices.Equal(f.StateNames, p.form.StateNames) || !slices.Equal(f.InputNames, p.form.InputNames):
		return nil, errors.New("the estimator must have the states and the controls of the controller, in the same order")
	case math.Abs(h-c.SampleTime()) > 1e-9*h:
		return nil, fmt.Errorf("the estimator's sample time is %g, but the controller's is %g", h, c.SampleTime())
	case len(e.consts) > 0 && e.model == p.form.Stated.Source:
		return nil, errors.New("the estimator would set the consts of the plant; load the problem again for that")
	}
	p.outputs = e.formulas()
	if err := p.build(p.form.Stated.Source); err != nil {
		return nil, err
	}
	s.random, s.noise = rand.New(rand.NewPCG(opts.Seed, 0)), e.noise()
	s.x, s.y = make([]float64, len(f.StateNames)), make([]float64, len(f.Outputs))
	if !p.moved {
		copy(p.u, c.last)
	}
	s.u = p.u
	for _, symbol := range slices.Concat(f.Stated.States, f.Stated.Unknowns) {
		s.curves = append(s.curves, unbounded("estimate_"+symbol.Name, ocp.Output))
	}
	return s, nil
}

// read takes the readings of a cycle of length h.
func (s *sensing) read(h float64) error {
	if s.estimator == nil {
		return nil
	}
	p := s.plant
	if err := p.update(h); err != nil {
		return err
	}
	if s.grid != p.grid {
		var outputs []sym.ID
		for _, named := range p.form.Outputs {
			outputs = append(outputs, named.ID)
		}
		s.grid, s.sensors = p.grid, p.grid.Compile(outputs)
	}
	p.run(s.sensors, p.Time())
	for i, noise := range s.noise {
		s.y[i] = s.sensors.Out(i)[0] + noise*s.random.NormFloat64()
	}
	return nil
}

// step estimates the state, and gives it to the controller. The result is the estimator's only if
// that alone falls short.
func (s *sensing) step(ctx context.Context, c *Controller, u []float64) (Result, error) {
	estimated := Result{Status: nlp.Optimal}
	if s.estimator != nil {
		var err error
		if estimated, err = s.estimator.Step(ctx, s.x, s.y, s.u); err != nil {
			return estimated, err
		}
	}
	r, err := c.Step(ctx, u, s.x)
	if r.Status == nlp.Optimal {
		r.Status, r.Message = estimated.Status, estimated.Message
	}
	return r, err
}

// note takes down the estimates, at so many samples of the record.
func (s *sensing) note(samples int) {
	for i := range s.curves {
		for range samples {
			s.curves[i].Values = append(s.curves[i].Values, s.estimator.window.At(s.estimator.opts.Window)[i])
		}
	}
}

// addTo completes the record of a loop.
func (s *sensing) addTo(l *Loop) {
	if s.estimator == nil {
		return
	}
	l.Estimates = s.estimator.Consts()
	for i, name := range s.estimator.States() {
		l.Estimates[name] = s.x[i]
	}
	if len(l.Phases) > 0 {
		l.Phases[0].Curves = append(l.Phases[0].Curves, s.curves...)
	}
}
