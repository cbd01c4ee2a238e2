package mpc

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Beyond the first of these defects a step is inaccurate, and beyond the second the plan is given up.
const doubtfulDefect, hopelessDefect = 0.1, 10

// preparation is what Prepare leaves for the next step.
type preparation struct {
	done bool
	err  error
	// defect is how far the plan is from the dynamics, in the sizes of the states. It is NaN if
	// there is no subproblem, and the step must solve in full.
	defect float64
	// verdict holds the status that the audit gives the plan.
	verdict Result
}

// Prepare does all of the next step that needs no measurement. Under [Options.RealTime] that is
// nearly all, so call it once an input has been applied, and Step will answer a measurement sooner.
// Otherwise Step calls it. Consts, tables and forecasts that are set after it wait for the step after.
// The error is that which Step would give.
func (c *Controller) Prepare() error {
	p := &c.prepared
	if p.done {
		return p.err
	}
	c.shift()
	*p = preparation{done: true, err: c.update(), defect: math.NaN(), verdict: Result{Status: nlp.Optimal}}
	if p.err == nil && c.opts.RealTime && c.planned {
		c.horizon.Advance(c.point.X, c.opts.Steps-1)
		c.review(&p.verdict, false)
		p.defect = c.feasibleSolver().Prepare(&c.point)
		c.planned = p.defect <= hopelessDefect
	}
	return p.err
}

// feedback takes the prepared step. If there is none, or it fails, the plan is solved in full.
func (c *Controller) feedback(ctx context.Context) (Result, error) {
	p := &c.prepared
	if !(p.defect <= hopelessDefect) {
		return c.solveSoundly(ctx)
	}
	c.fix()
	r := Result{Status: c.feasible.Feedback(ctx, &c.result, c.opts.MaxIterations), Iterations: 1}
	switch {
	case r.Status == nlp.Failed:
		c.planned = false
		return c.solveSoundly(ctx)
	case r.Status == nlp.Limit:
		r.Message = stopped(ctx)
	case r.Status == nlp.Infeasible:
		r.Message = "no plan meets the limits, as they are linearised"
	case p.defect > doubtfulDefect:
		r.Status, r.Message = nlp.Inaccurate, "one iteration a sample does not keep up, and the plan is far from the dynamics"
	default:
		r.Status, r.Message = p.verdict.Status, p.verdict.Message
	}
	c.adopt(&r, &c.result)
	return r, nil
}
