package mpc

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/mpc/internal/qp"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// LinearOptions control a LinearController. The zero value is a good default.
type LinearOptions struct {
	// Tol bounds the error in the optimality conditions, relative to the plan's
	// distance from its setpoints. Zero means 1e-8.
	Tol float64
	// MaxIterations ends a step with the status Limit. Zero means 100. An infeasible
	// step may take as many again to find the nearest plan.
	MaxIterations int
	// TimeLimit does so too, at the end of the iteration in which it passes. Zero
	// means none.
	TimeLimit time.Duration
	// Log gets one line for each iteration. Nil means silence.
	Log io.Writer
}

// LinearController is the model predictive controller for a Linear problem.
type LinearController struct {
	opts    LinearOptions
	checker checker
	layout  layout
	solver  *qp.Solver

	plan, setpoints plan
	// origin holds the setpoints as items. The solver's are measured from it.
	origin []float64
	// last is the input before the next step, and change scratch for one.
	last, change []float64
	// planned says that some step has made a plan, and warm that the last one did.
	planned, warm bool
	deadline      deadline
}

// NewLinear checks a problem and returns its controller, which keeps no part of it.
func NewLinear(p *Linear, opts LinearOptions) (*LinearController, error) {
	if err := checkEffort(opts.Tol, opts.MaxIterations, opts.TimeLimit); err != nil {
		return nil, err
	}
	opts.Tol, opts.MaxIterations = cmp.Or(opts.Tol, 1e-8), cmp.Or(opts.MaxIterations, 100)
	c := &LinearController{opts: opts}
	if err := c.Update(p); err != nil {
		return nil, err
	}
	n, m := c.layout.States, c.layout.Inputs
	c.plan, c.setpoints = newPlan(p.Steps, n, m), newPlan(p.Steps, n, m)
	c.last, c.change = make([]float64, m), make([]float64, m)
	for i := range c.last {
		lo, hi := p.Stages[0].Inputs.at(i)
		c.last[i] = clip(0, lo, hi)
	}
	return c, nil
}

// Update replaces the problem by one with as many steps, states and inputs, and
// keeps the warm start. Call it before each step for a system that varies in
// time. It allocates only if P is nil, or the weights and limits have their
// nonzeros in new places. If it fails, nothing changes.
func (c *LinearController) Update(p *Linear) error {
	if err := c.checker.problem(p); err != nil {
		return err
	}
	l, n, m := &c.layout, c.checker.n, c.checker.m
	if c.solver != nil && (p.Steps != l.Steps || n != l.States || m != l.Inputs) {
		return fmt.Errorf("the numbers of steps, states and inputs are %d, %d and %d, but must stay %d, %d and %d", p.Steps, n, m, l.Steps, l.States, l.Inputs)
	}
	last, err := p.terminalWeight()
	if err != nil {
		return err
	}
	l.set(p, last)
	if !l.fits(c.solver) {
		shape := l.Shape
		shape.Hessian, shape.Limits = slices.Clone(l.Hessian), slices.Clone(l.Limits)
		c.solver, c.origin, c.warm = qp.New(shape), make([]float64, l.Items()), false
	}
	values := &c.solver.Values
	copy(values.Hessian, l.hessian.Values)
	copy(values.Limits, l.limits.Values)
	clear(values.Dynamics)
	for k := range p.Steps {
		p.stage(k).dynamics(l.Stage(values.Dynamics, k))
	}
	c.solver.Sweep(values.Hessian) // the checks have shown convexity, so only overflow can stop it, and then a step fails
	c.solver.Load()
	return nil
}

// Track gives the states and the inputs new setpoints, with a row for each sample
// from the next step on. The last row holds for the rest of the horizon, so one
// will do for a constant setpoint, and no rows mean zeros. The rows do not move
// on with time: to follow a trajectory, call Track before each step.
func (c *LinearController) Track(x, u [][]float64) error {
	if err := cmp.Or(checkRows("x", x, c.layout.States), checkRows("u", u, c.layout.Inputs)); err != nil {
		return err
	}
	spread(c.setpoints.x, x)
	spread(c.setpoints.u, u)
	return nil
}

func checkRows(name string, rows [][]float64, n int) error {
	for k, row := range rows {
		if err := checkVector(name, row, n); err != nil {
			return fmt.Errorf("setpoint %d: %w", k, err)
		}
	}
	return nil
}

func spread(dst, rows [][]float64) {
	for k, row := range dst {
		clear(row)
		if len(rows) > 0 {
			copy(row, rows[min(k, len(rows)-1)])
		}
	}
}

// SetLastInput says what input the plant had before the next step, for the weights
// and bounds on its change. Otherwise that is what the last step gave or, at
// first, the input within bounds that is nearest zero.
func (c *LinearController) SetLastInput(u []float64) error {
	err := requireVector("u", u, len(c.last))
	if err == nil {
		copy(c.last, u)
	}
	return err
}

// Reset forgets the plan, as after a pause, so that the next step starts cold.
func (c *LinearController) Reset() { c.planned, c.warm = false, false }

// Plan returns the states and the inputs that the last step foresaw, with a row
// for each sample. They are for reading only, and the next step overwrites them.
func (c *LinearController) Plan() (x, u [][]float64) { return c.plan.x, c.plan.u }

// Step plans from the measured state x, and sets u to the input to apply until
// the next sample. Whatever the status, u is within the bounds of Inputs, and as
// far as they allow within those of Rates. The error is for wrong lengths.
func (c *LinearController) Step(ctx context.Context, u, x []float64) (Result, error) {
	if err := c.plan.fits(u, x); err != nil {
		return Result{}, err
	}
	c.shift()
	missing := c.plan.measure(x)
	constant := c.pose()
	result := c.solve(c.deadline.renew(ctx, c.opts.TimeLimit))
	result.Objective += constant
	if missing >= 0 {
		result.unmeasured(fmt.Sprintf("x[%d]", missing), x[missing])
	}
	c.restrain(c.plan.u[0])
	copy(u, c.plan.u[0])
	copy(c.last, u)
	return result, nil
}

// shift moves the plan and the guess at its binding limits on by a sample. Before
// the first step, the plan is to stay at the setpoints.
func (c *LinearController) shift() {
	if !c.planned {
		spread(c.plan.x, c.setpoints.x)
		spread(c.plan.u, c.setpoints.u)
		return
	}
	c.plan.shift()
	l := &c.layout
	y, rows := c.solver.Y[:l.input(l.Steps)], c.solver.Y[l.Variables():]
	copy(y, y[l.Width():])
	for k := 1; k < l.Steps; k++ {
		copy(rows[l.firstRows[k-1]:l.firstRows[k]], rows[l.firstRows[k]:l.firstRows[k+1]])
	}
}

// pose gives the solver the vectors of the next step, and returns the part of the
// objective that does not depend on its variables.
func (c *LinearController) pose() (constant float64) {
	l, s, origin := &c.layout, c.solver, c.origin
	clear(origin)
	for k, x := range c.setpoints.x {
		copy(origin[l.state(k):], x)
		if k < l.Steps {
			copy(origin[l.input(k):], c.setpoints.u[k])
		}
	}
	for k, e := range l.Limits {
		if r := &l.rows[e.Row]; r.step < l.Steps { // terminal limits move with the setpoint
			origin[l.Variables()+int(e.Row)] += l.limits.Values[k] * origin[e.Col]
		}
	}
	for i, r := range l.rows[:l.firstRows[1]] {
		if r.list == rates {
			origin[l.Variables()+i] -= c.last[r.index]
		}
	}
	for j, o := range origin {
		s.Lower[j], s.Upper[j] = l.lower[j]-o, l.upper[j]-o
	}
	for i, x := range c.plan.x[0] {
		s.Start[i] = x - origin[i]
	}
	copy(s.Gradient, l.penalties)
	for k := range l.Steps {
		drift := s.Drift[k*l.States:][:l.States]
		for i, next := range c.setpoints.x[k+1] {
			drift[i] = l.drift[k*l.States+i] - next
		}
		dense.Gemv(drift, 1, l.Stage(s.Values.Dynamics, k), origin[l.state(k):l.state(k+1)])
		constant += c.poseRate(k)
	}
	return constant
}

// poseRate accounts for the change in the input at step k that the setpoints make.
func (c *LinearController) poseRate(k int) (constant float64) {
	l, m, before := &c.layout, len(c.last), c.last
	if k > 0 {
		before = c.setpoints.u[k-1]
	}
	for i, u := range c.setpoints.u[k] {
		c.change[i] = u - before[i]
	}
	for i, change := range c.change {
		slope := dense.Dot(c.change, l.rateWeights[(k*m+i)*m:])
		c.solver.Gradient[l.input(k)+i] += slope
		if k > 0 {
			c.solver.Gradient[l.input(k-1)+i] -= slope
		}
		constant += slope * change / 2
	}
	return constant
}

// solve replaces the plan, if it can.
func (c *LinearController) solve(ctx context.Context) Result {
	s := c.solver
	opts := qp.Options{Tol: c.opts.Tol, MaxIterations: c.opts.MaxIterations, Warm: c.warm, Log: c.opts.Log}
	r := Result{Objective: math.NaN()}
	if !c.warm {
		clear(s.Y)
	}
	if s.Anticipate() {
		r.Status = s.SolveDirectly(ctx, opts)
		r.Iterations = s.Iterations
	}
	if r.Status == nlp.Failed {
		opts.MaxIterations -= r.Iterations
		r.Status = s.Solve(ctx, opts)
		r.Iterations += s.Iterations
	}
	status := r.Status
	switch status {
	case nlp.Limit:
		r.Message = stopped(ctx)
	case nlp.Infeasible:
		opts.Warm, opts.Yield, opts.MaxIterations = false, true, c.opts.MaxIterations
		status, r.Message = s.Solve(ctx, opts), "no plan meets the limits"
		r.Iterations += s.Iterations
		if status == nlp.Optimal {
			item, miss := s.Worst()
			r.Message += fmt.Sprintf("; the nearest misses %s by %.3g", c.layout.name(item), miss)
		}
	}
	c.warm = (status == nlp.Optimal || status == nlp.Limit) && finite(dense.Dot(s.X, s.X))
	if !c.warm {
		if r.Status != nlp.Infeasible {
			r.Status, r.Message = nlp.Failed, "the numbers overflow, or are too far apart to solve with"
		}
		return r
	}
	take := func(dst []float64, first int) {
		for i := range dst {
			dst[i] = c.origin[first+i] + s.X[first+i]
		}
	}
	for k, u := range c.plan.u {
		take(u, c.layout.input(k))
		take(c.plan.x[k+1], c.layout.state(k+1))
	}
	r.Objective, c.planned = s.Objective(), true
	return r
}

// restrain brings the first input within its bounds.
func (c *LinearController) restrain(u []float64) {
	l := &c.layout
	for i, r := range l.rows[:l.firstRows[1]] {
		if j := l.Variables() + i; r.list == rates {
			u[r.index] = clip(u[r.index], c.last[r.index]+l.lower[j], c.last[r.index]+l.upper[j])
		}
	}
	for i := range u {
		u[i] = clip(u[i], l.lower[l.input(0)+i], l.upper[l.input(0)+i])
	}
}
