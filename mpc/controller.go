package mpc

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/mpc/internal/fpsqp"
	"github.com/ocpsolve/ocpsolve/mpc/internal/sampled"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Controller is the model predictive controller for an ocp.Problem.
//
// The problem has one phase of fixed length, which is the horizon, and gives each
// state a first value, which each measurement replaces. Its time t moves on by a
// sample at each step. Its consts may be set between steps.
type Controller struct {
	model   *model.Model
	opts    Options
	horizon *sampled.Horizon

	feasible *fpsqp.Solver // nil until the problem is fit for it
	general  nlp.Solver
	options  nlp.Options // for both

	plan plan
	// point is the plan as the solvers see it, if planned is set. result and spare
	// take their results.
	point         nlp.Point
	planned       bool
	result, spare nlp.Result

	clock    clock
	deadline deadline
}

// clock adds up sample times, with no drift while they stay the same.
type clock struct {
	base, sample float64
	count        int
}

func (c *clock) elapsed() float64 { return c.base + float64(c.count)*c.sample }

func (c *clock) tick(sample float64) {
	if sample != c.sample {
		*c = clock{base: c.elapsed(), sample: sample}
	}
	c.count++
}

// New checks and compiles a problem.
func New(p *ocp.Problem, opts Options) (*Controller, error) {
	if err := opts.resolve(); err != nil {
		return nil, err
	}
	c := &Controller{model: model.From(p), opts: opts, general: opts.Solver}
	if c.general == nil {
		c.general = new(ipm.Solver)
	}
	c.options = nlp.Options{Tol: opts.Tol, Threads: opts.Threads, Log: opts.Log}
	if opts.Progress != nil {
		c.options.Progress = func(it nlp.Iteration) {
			it.Objective = c.unscaled(it.Objective)
			opts.Progress(it)
		}
	}
	if err := c.build(); err != nil {
		return nil, err
	}
	f := c.horizon.Form
	c.plan = newPlan(opts.Steps, len(f.StateNames), len(f.InputNames))
	c.Reset()
	copy(c.plan.x[0], f.Start)
	return c, nil
}

func (c *Controller) build() error {
	var old *sampled.Form
	if c.horizon != nil {
		old = c.horizon.Form
	}
	f, err := sampled.Lower(c.model, old)
	if err != nil {
		return err
	}
	if err := checkHorizon(c.opts.Steps, len(f.Signals)); err != nil {
		return err
	}
	h, err := sampled.New(f, sampled.Options{Steps: c.opts.Steps, Substeps: c.opts.Substeps, Threads: c.opts.Threads, SampledCost: c.opts.SampledCost})
	if err != nil {
		return err
	}
	c.horizon, c.feasible, c.point = h, nil, nlp.Point{X: slices.Clone(h.Guess.X)}
	if c.planned {
		c.writePlan(c.point.X)
	}
	return nil
}

// update takes over what has been done to the problem since the last step.
func (c *Controller) update() error {
	if err := c.model.Check(); err != nil {
		return err
	}
	for {
		current, err := c.horizon.Update(c.clock.elapsed())
		if current || err != nil {
			return err
		}
		if err := c.build(); err != nil {
			return err
		}
	}
}

// States returns the names of the states, in the order that Step takes them, which
// is that of their declaration.
func (c *Controller) States() []string { return slices.Clone(c.horizon.Form.StateNames) }

// Inputs returns the names of the controls, in the order that Step gives them.
func (c *Controller) Inputs() []string { return slices.Clone(c.horizon.Form.InputNames) }

// SampleTime returns the time for which the input of the last step, or else of the
// first, is to be held.
func (c *Controller) SampleTime() float64 { return c.horizon.SampleTime() }

// Reset forgets the plan, as after a pause, so that the next step starts from the
// problem's guess. The time goes on.
func (c *Controller) Reset() {
	c.planned = false
	c.readPlan(c.horizon.Guess.X)
}

// Plan returns the states and the inputs that the last step foresaw, with a row
// for each sample. They are for reading only, and the next step overwrites them.
func (c *Controller) Plan() (x, u [][]float64) { return c.plan.x, c.plan.u }

// Step plans from the measured state x, and sets u to the input to apply until the
// next sample. Whatever the status, u is within its bounds. The error is for wrong
// lengths, and for consts that contradict each other; u then follows the last plan.
func (c *Controller) Step(ctx context.Context, u, x []float64) (Result, error) {
	if err := c.plan.fits(u, x); err != nil {
		return Result{}, err
	}
	ctx = c.deadline.renew(ctx, c.opts.TimeLimit)
	c.shift()
	missing := c.plan.measure(x)
	r, err := Result{Objective: math.NaN()}, c.update()
	if err == nil {
		c.horizon.Fix(c.plan.x[0])
		r, err = c.solve(ctx)
		c.horizon.Restrain(c.plan.u[0])
	}
	if missing >= 0 {
		r.unmeasured(c.horizon.Form.StateNames[missing], x[missing])
	}
	copy(u, c.plan.u[0])
	c.clock.tick(c.horizon.SampleTime())
	return r, err
}

func (c *Controller) shift() {
	if !c.planned {
		return
	}
	c.plan.shift()
	c.horizon.Shift(&c.point)
	if c.feasible != nil {
		c.feasible.Shift()
	}
}

// warm returns the point to start from, or nil.
func (c *Controller) warm() *nlp.Point {
	if c.planned {
		return &c.point
	}
	return nil
}

// solve replaces the plan, if it can.
func (c *Controller) solve(ctx context.Context) (Result, error) {
	if c.opts.Solver != nil || !c.horizon.Soft() {
		return c.solveGeneral(ctx, Result{Objective: math.NaN()})
	}
	if c.feasible == nil {
		c.feasible = fpsqp.New(c.horizon, fpsqp.Hessian(slices.Index(hessians, string(c.opts.Hessian))))
	}
	opts := c.options
	opts.Warm, opts.MaxIterations = c.warm(), c.opts.MaxIterations
	outcome := c.feasible.Solve(ctx, &c.result, opts)
	r := Result{Status: nlp.Optimal, Objective: math.NaN(), Iterations: c.result.Iterations}
	if outcome == fpsqp.NoStart {
		r, err := c.solveGeneral(ctx, r)
		if r.Status == nlp.Failed {
			r.Message = "no simulation of the model from this state stays finite; if it is stiff here, take more substeps"
		}
		return r, err
	}
	c.adopt(&r, &c.result)
	switch outcome {
	case fpsqp.Halted:
		r.Status, r.Message = nlp.Limit, stopped(ctx)
	case fpsqp.Stalled:
		r.Status, r.Message = nlp.Inaccurate, "no step makes progress; the problem may not be smooth here"
	case fpsqp.Stuck: // the general solver can leave a saddle, and keeps off bounds where a slope is infinite
		r.Status, r.Message = nlp.Inaccurate, "the plan is feasible, but lies at a saddle or where a derivative is not finite"
		if err := c.attempt(ctx, &c.result, &c.point, &r); err != nil || c.result.Status != nlp.Optimal {
			return r, err
		}
		r.Status, r.Message = nlp.Optimal, ""
		c.adopt(&r, &c.result)
	}
	return r, nil
}

// solveGeneral tries the last plan, and then the model's guess.
func (c *Controller) solveGeneral(ctx context.Context, r Result) (Result, error) {
	if c.feasible != nil {
		c.feasible.Forget()
	}
	best := &c.result
	if err := c.attempt(ctx, best, c.warm(), &r); err != nil {
		return r, err
	}
	if c.planned && (best.Status == nlp.Failed || best.Status == nlp.Infeasible || best.Status == nlp.Unbounded) {
		if err := c.attempt(ctx, &c.spare, nil, &r); err != nil {
			return r, err
		}
		if best.Status != nlp.Infeasible || c.spare.Status == nlp.Optimal {
			best = &c.spare
		}
	}
	r.Status, r.Message = best.Status, best.Message
	if r.Status == nlp.Infeasible {
		if limit := c.horizon.Blame(best); limit != "" {
			r.Message = "no plan was found that meets " + limit
		} else { // the dynamics alone can always be met
			r.Status = nlp.Failed
		}
	}
	if r.Status != nlp.Failed && r.Status != nlp.Unbounded && finite(best.Objective) {
		c.adopt(&r, best)
		if r.Status == nlp.Infeasible { // its multipliers are those of another problem
			c.point.Y, c.point.Z = c.point.Y[:0], c.point.Z[:0]
		}
	}
	return r, nil
}

// attempt runs the general solver for the iterations that r has left.
func (c *Controller) attempt(ctx context.Context, dst *nlp.Result, warm *nlp.Point, r *Result) error {
	opts := c.options
	opts.Warm, opts.MaxIterations = warm, max(1, c.opts.MaxIterations-r.Iterations)
	err := c.general.Solve(ctx, dst, c.horizon.Program, opts)
	r.Iterations += dst.Iterations
	return err
}

// adopt makes a solver's result the plan.
func (c *Controller) adopt(r *Result, from *nlp.Result) {
	p := &c.point
	p.X, p.Y, p.Z = append(p.X[:0], from.X...), append(p.Y[:0], from.Y...), append(p.Z[:0], from.Z...)
	r.Objective, c.planned = c.unscaled(from.Objective), true
	c.readPlan(p.X)
}

func (c *Controller) unscaled(objective float64) float64 {
	return c.horizon.Form.Sign * c.horizon.Scales.Cost * objective
}

// readPlan sets the plan, after its first state, from a solver's variables.
func (c *Controller) readPlan(x []float64) {
	h := c.horizon
	for k, u := range c.plan.u {
		for i := range u {
			u[i] = h.Form.Phase.Ranges[h.Form.States+i].Clip(h.Node(x, k)[h.Form.States+i] * h.Scales.Signals[h.Form.States+i])
		}
		for i := range c.plan.x[k+1] {
			c.plan.x[k+1][i] = h.Node(x, k+1)[i] * h.Scales.Signals[i]
		}
	}
}

// writePlan is the reverse of readPlan.
func (c *Controller) writePlan(x []float64) {
	h := c.horizon
	for k, u := range c.plan.u {
		floats.DivTo(h.Node(x, k)[h.Form.States:][:len(u)], u, h.Scales.Signals[h.Form.States:][:len(u)])
	}
	for k, state := range c.plan.x {
		floats.DivTo(h.Node(x, k)[:len(state)], state, h.Scales.Signals[:len(state)])
	}
}
