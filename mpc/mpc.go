// Package mpc turns models into feedback, by model predictive control.
//
// At each sample a controller plans over a horizon from the measured state,
// applies the first input, and keeps the rest to start the next plan from.
//
//   - [Controller] does so for an ocp.Problem, and [Plant] and [Run] try it out.
//   - [Estimator] finds the state, and consts that drift, from a few sensors.
//   - [Dynamics] evaluates and linearises a problem, and [Gains] gives the feedback about a solution.
//   - [LinearController] does so for matrices, with hard and soft limits.
//     [ChooseHorizon] finds how far it must look ahead.
//   - [LQR], [FiniteLQR] and [Sample] serve linear systems with no limits.
//
// A step always gives an input within its bounds, and says in its [Result]
// whether that is optimal. After the first, steps that succeed do not allocate.
//
// A controller or a plant, like the problem that it was made from, serves one
// goroutine at a time. Different ones may run at once. Matrices are only read.
package mpc

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Result is the outcome of one step of a controller.
type Result struct {
	// Status says where the input comes from:
	//
	//   - Optimal or Inaccurate: a plan that is best, at least locally.
	//   - Limit: the last iterate before the time or the iterations ran out.
	//   - Infeasible: the plan that comes nearest to meeting the limits.
	//   - Any other: a plan from the predicted state, if the measurement was not
	//     finite, or else the previous plan.
	Status nlp.Status
	// Message says why the status is not Optimal.
	Message string
	// Objective is that of the plan, or NaN if no new one was made.
	Objective  float64
	Iterations int
}

// plan holds the states at the samples of a horizon, and the inputs between them.
type plan struct {
	x, u [][]float64
}

func newPlan(steps, states, inputs int) plan {
	rows := func(count, length int) [][]float64 {
		all, memory := make([][]float64, count), make([]float64, count*length)
		for k := range all {
			all[k] = memory[k*length:][:length:length]
		}
		return all
	}
	return plan{rows(steps+1, states), rows(steps, inputs)}
}

// shift moves the plan on by a sample, and holds its end.
func (p *plan) shift() {
	for _, rows := range [][][]float64{p.x, p.u} {
		for k, row := range rows[1:] {
			copy(rows[k], row)
		}
	}
}

// fits checks the arguments of a step.
func (p *plan) fits(u, x []float64) error {
	if len(u) != len(p.u[0]) || len(x) != len(p.x[0]) {
		return fmt.Errorf("the lengths of u and x are %d and %d, but must be %d and %d", len(u), len(x), len(p.u[0]), len(p.x[0]))
	}
	return nil
}

// measure starts the plan at x. The prediction stands in for each element that is
// not finite, and measure returns the first of those, or -1.
func (p *plan) measure(x []float64) (missing int) {
	missing = -1
	for i, value := range x {
		if finite(value) {
			p.x[0][i] = value
		} else if missing < 0 {
			missing = i
		}
	}
	return missing
}

// unmeasured marks the result of a step whose measurement lacked a value.
func (r *Result) unmeasured(name string, value float64) {
	r.Status, r.Message = nlp.Failed, fmt.Sprintf("the measurement of %s is %g, so its prediction stands in", name, value)
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func clip(x, lo, hi float64) float64 { return min(max(x, lo), hi) }

// deadline is a context that also ends after a time limit. Unlike those of the
// standard library, it can be renewed without allocating. It ends only as far as
// Err can tell, which is all that the solvers ask.
type deadline struct {
	context.Context
	end time.Time
}

// renew returns the context for one step. A limit of zero is none.
func (d *deadline) renew(ctx context.Context, limit time.Duration) context.Context {
	if limit == 0 {
		return ctx
	}
	d.Context, d.end = ctx, time.Now().Add(limit)
	return d
}

// Err implements context.Context.
func (d *deadline) Err() error {
	if time.Until(d.end) <= 0 {
		return context.DeadlineExceeded
	}
	return d.Context.Err()
}

// checkEffort checks the options that both controllers have.
func checkEffort(tol float64, iterations int, limit time.Duration) error {
	switch {
	case !(tol >= 0 && tol < 1):
		return fmt.Errorf("the tolerance is %g; it is a relative error, between 0 and 1", tol)
	case iterations < 0:
		return fmt.Errorf("the limit on iterations is %d; it must be positive", iterations)
	case limit < 0:
		return fmt.Errorf("the time limit is %v; it must be positive", limit)
	}
	return nil
}

// Limits on the size of a horizon.
const mostSteps, mostUnknowns = 100_000, 2_000_000

func checkHorizon(steps, width int) error {
	switch {
	case steps < 1 || steps > mostSteps:
		return fmt.Errorf("the number of steps is %d; it must be from 1 to %d", steps, mostSteps)
	case steps*width > mostUnknowns:
		return fmt.Errorf("%d steps make %d unknowns; the limit is %d", steps, steps*width, mostUnknowns)
	}
	return nil
}

// stopped says why a solve ended with the status Limit.
func stopped(ctx context.Context) string {
	var unlimited prep.Problem // whose limit on iterations is zero
	outcome, _ := unlimited.Halt(ctx, 0)
	return outcome.Message
}
