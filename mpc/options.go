package mpc

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/mpc/internal/fpsqp"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Hessian names a source for the second derivatives of FP-SQP.
type Hessian string

// The sources. Only the first two can tell a saddle from a minimum.
const (
	// Exact differentiates the sampled model twice.
	Exact Hessian = "exact"
	// Differences takes differences of the exact first derivatives.
	Differences Hessian = "differences"
	// Objective leaves out the curvature of the dynamics.
	Objective Hessian = "objective"
	// BFGS keeps a damped BFGS estimate for each sample.
	BFGS Hessian = "bfgs"
	// SR1 keeps a symmetric rank-one estimate for each sample.
	SR1 Hessian = "sr1"
)

var hessians = []string{
	fpsqp.Exact: string(Exact), fpsqp.Differences: string(Differences), fpsqp.Objective: string(Objective),
	fpsqp.BFGS: string(BFGS), fpsqp.SR1: string(SR1),
}

// Options control a Controller. The zero value is a good default.
type Options struct {
	// Steps is the number of samples in the horizon, which is the problem's time
	// span. Zero means 50.
	Steps int
	// Substeps is the number of classical Runge-Kutta steps in one sample. Zero means
	// as many as the model's own error asks for, or implicit steps if it is stiff.
	Substeps int
	// Implicit makes the steps those of Radau IIA, however many they are.
	Implicit bool
	// SampledCost takes each integral in the objective as a sum over the samples:
	// the integrand at the start of each, times the sample time. Otherwise it is
	// integrated along with the states.
	SampledCost bool

	// Forecasts names the consts that [Controller.Forecast] may vary over the horizon.
	Forecasts []string
	// MovingEnd makes t in a value at the end, such as miss(5), move on with the horizon.
	// Otherwise it stays where the model has it.
	MovingEnd bool

	// RealTime makes each step after the first one Newton step, by real-time iteration, so that
	// its cost is bounded. Its status is that of the linearised problem, whose iterations
	// MaxIterations bounds. See [Controller.Prepare].
	RealTime bool

	// Solver, if not nil, solves every step that is solved in full. Otherwise FP-SQP does so, or a new
	// ipm.Solver while the problem has hard limits on its states.
	Solver nlp.Solver
	// Hessian is that of FP-SQP. Empty means Exact.
	Hessian Hessian
	// Tol ends FP-SQP when a step can gain no more than this share of the objective.
	// For other solvers it is that of nlp.Options. Zero means 1e-8.
	Tol float64
	// MaxIterations ends a step with the status Limit. Zero means 300.
	MaxIterations int
	// TimeLimit does so too, at the end of the iteration in which it passes. Zero
	// means none.
	TimeLimit time.Duration

	// Threads bounds the threads in use, which never change the result. Zero means 1,
	// since a step is short, and waiting for another thread makes its time uneven.
	Threads int
	// Log gets one line for each iteration. Nil means silence.
	Log io.Writer
	// Progress, if not nil, is called at each iteration.
	Progress func(nlp.Iteration)
}

// resolve checks the options and fills in their defaults.
func (o *Options) resolve() error {
	const mostSubsteps = 1000
	o.Steps, o.Hessian = cmp.Or(o.Steps, 50), cmp.Or(o.Hessian, Exact)
	switch {
	case o.Substeps < 0 || o.Substeps > mostSubsteps:
		return fmt.Errorf("the number of substeps is %d; it must be from 1 to %d", o.Substeps, mostSubsteps)
	case o.Threads < 0:
		return fmt.Errorf("the number of threads is %d; it must be positive", o.Threads)
	case !slices.Contains(hessians, string(o.Hessian)):
		return fmt.Errorf("there is no Hessian %q, only %s%s", o.Hessian, strings.Join(hessians, ", "), spell.Suggest(string(o.Hessian), hessians))
	case o.Solver != nil && o.Hessian != Exact:
		return fmt.Errorf("the Hessian %q is for FP-SQP, not for another solver", o.Hessian)
	}
	err := cmp.Or(checkHorizon(o.Steps, 1), checkEffort(o.Tol, o.MaxIterations, o.TimeLimit))
	o.Tol, o.MaxIterations, o.Threads = cmp.Or(o.Tol, 1e-8), cmp.Or(o.MaxIterations, 300), par.Threads(max(o.Threads, 1))
	return err
}
