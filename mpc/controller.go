package mpc

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/mpc/internal/flow"
	"github.com/ocpsolve/ocpsolve/mpc/internal/fpsqp"
	"github.com/ocpsolve/ocpsolve/mpc/internal/restate"
	"github.com/ocpsolve/ocpsolve/mpc/internal/sampled"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Controller is the model predictive controller for an ocp.Problem.
//
// The problem has one phase of fixed length, which is the horizon, and gives each
// state a first value, which each measurement replaces. Its time t moves on by a
// sample at each step. Its consts and tables may be set between steps.
type Controller struct {
	model   *model.Model
	opts    Options
	horizon *sampled.Horizon
	audit   audit

	feasible *fpsqp.Solver // nil until the problem is fit for it
	general  nlp.Solver
	options  nlp.Options // for both

	plan plan
	// last holds the inputs that were applied last, if applied is set. first is scratch for
	// the first states of a horizon.
	last, first []float64
	applied     bool
	// point is the plan as the solvers see it, if planned is set. result and spare
	// take their results.
	point         nlp.Point
	planned       bool
	result, spare nlp.Result

	prepared preparation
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
	c.plan, c.last = newPlan(opts.Steps, len(f.StateNames), len(f.InputNames)), make([]float64, len(f.InputNames))
	c.Reset()
	copy(c.plan.x[0], f.Start)
	for i, move := range f.Stated.Moves {
		c.last[move.Input] = f.Start[f.Last(i)]
		if move.Gate != nil {
			c.last[move.Input] = c.plan.u[0][move.Input]
		}
	}
	return c, nil
}

// build compiles the model as it is now. It keeps the plan, the forecasts and the method.
func (c *Controller) build() error {
	var old *sampled.Form
	if c.horizon != nil {
		old = c.horizon.Form
	}
	f, err := sampled.Lower(c.model, restate.Options{Steps: c.opts.Steps, Forecasts: c.opts.Forecasts, MovingEnd: c.opts.MovingEnd}, old)
	if err != nil {
		return err
	}
	if err := checkHorizon(c.opts.Steps, len(f.Signals)); err != nil {
		return err
	}
	if c.opts.RealTime && len(f.Params) > 0 {
		return fmt.Errorf("%s: real-time iteration takes no unknown that holds for the whole horizon, such as %s", c.model.Name, f.Params[0].Name)
	}
	c.carryForecasts(f, old)
	grid, err := sampled.NewGrid(f, c.opts.Steps)
	if err != nil {
		return err
	}
	c.transcribe(grid, c.newAudit(grid))
	c.point = nlp.Point{X: slices.Clone(c.horizon.Guess.X)}
	if c.planned {
		c.writePlan(c.point.X)
	}
	return nil
}

// transcribe makes the horizon of a grid.
func (c *Controller) transcribe(grid *sampled.Grid, method flow.Method) {
	old := c.horizon
	c.horizon, c.feasible = sampled.New(grid, sampled.Options{Method: method, Threads: c.opts.Threads, SampledCost: c.opts.SampledCost}), nil
	if old != nil {
		c.horizon.Weight = grid.Scales.Cost / old.CostScale()
	}
	c.audit.scale.x, c.audit.scale.rows = slices.Clone(c.horizon.Guess.X), slices.Clone(c.horizon.Shape().RowLower)
	if c.opts.RealTime || c.opts.Solver == nil && c.horizon.Soft() {
		c.feasibleSolver() // so that no step need wait for it
	}
}

// update takes over what has been done to the problem since the last step.
func (c *Controller) update() error {
	for {
		current, err := c.horizon.Grid.Update(c.clock.elapsed())
		if err != nil {
			return err
		}
		if current {
			c.horizon.Update()
			return nil
		}
		if err := c.build(); err != nil {
			return err
		}
	}
}

// fix starts the horizon from the plan's first state and the last inputs.
func (c *Controller) fix() {
	c.first = append(c.first[:0], c.plan.x[0]...)
	for _, move := range c.horizon.Form.Stated.Moves {
		c.first = append(c.first, c.last[move.Input])
	}
	c.horizon.Fix(c.first)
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
	c.planned, c.prepared.done = false, false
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
	r, err := Result{Objective: math.NaN()}, c.Prepare()
	c.prepared.done = false
	missing := c.plan.measure(x)
	if err == nil {
		r, err = c.feedback(ctx)
		c.horizon.Restrain(c.plan.u[0], c.last)
	}
	if missing >= 0 {
		r.unmeasured(c.horizon.Form.StateNames[missing], x[missing])
	}
	copy(u, c.plan.u[0])
	copy(c.last, u)
	c.clock.tick(c.horizon.SampleTime())
	c.shiftForecasts()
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

func (c *Controller) feasibleSolver() *fpsqp.Solver {
	if c.feasible == nil {
		c.feasible = fpsqp.New(c.horizon, fpsqp.Hessian(slices.Index(hessians, string(c.opts.Hessian))))
	}
	return c.feasible
}

// warm returns the point to start from, or nil.
func (c *Controller) warm() *nlp.Point {
	if c.planned {
		return &c.point
	}
	return nil
}

// solve replaces the plan, if it can. The step has spent so many iterations already.
func (c *Controller) solve(ctx context.Context, spent int) (Result, error) {
	c.fix()
	if c.opts.Solver != nil || !c.horizon.Soft() {
		return c.solveGeneral(ctx, Result{Objective: math.NaN(), Iterations: spent})
	}
	opts := c.options
	opts.Warm, opts.MaxIterations = c.warm(), c.opts.MaxIterations-spent
	outcome := c.feasibleSolver().Solve(ctx, &c.result, opts)
	r := Result{Status: nlp.Optimal, Objective: math.NaN(), Iterations: spent + c.result.Iterations}
	if outcome == fpsqp.NoStart {
		r, err := c.solveGeneral(ctx, r)
		if r.Status == nlp.Failed {
			r.Message = "no simulation of the model from this state stays finite"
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
	err := c.general.Solve(ctx, dst, c.horizon, opts)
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
	return c.horizon.Form.Sign * c.horizon.CostScale() * objective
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
		inputs := floats.DivTo(h.Node(x, k)[h.Form.States:][:len(u)], u, h.Scales.Signals[h.Form.States:][:len(u)])
		for i, move := range h.Form.Stated.Moves {
			h.Node(x, k+1)[h.Form.Last(i)] = inputs[move.Input]
		}
	}
	for k, state := range c.plan.x {
		floats.DivTo(h.Node(x, k)[:len(state)], state, h.Scales.Signals[:len(state)])
	}
}
