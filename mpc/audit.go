package mpc

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/mpc/internal/flow"
	"github.com/ocpsolve/ocpsolve/mpc/internal/sampled"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// A solver knows only the sampled problem, in the scales that it is given. The audit asks
// whether its plan means anything for the model: it checks the error of the prediction at
// every step, and the scale of the objective.

// The errors of a prediction, as a flow.Judge measures them. A method is chosen to meet the first,
// and replaced or warned of at the second. At the third a plan is not optimal in any useful sense.
const wantedError, tolerableError, senselessError = 1e-3, 1e-2, 0.25

// The methods to choose from, the cheapest first. Explicit steps are compiled one by one, so beyond
// a few of them an implicit step is cheaper.
var (
	explicitMethods = methods(false, 1, 2, 3, 4, 6, 8)
	implicitMethods = methods(true, 1, 2, 3, 4, 6, 8, 12, 16)
)

func methods(implicit bool, substeps ...int) (all []flow.Method) {
	for _, n := range substeps {
		all = append(all, flow.Method{Implicit: implicit, Substeps: n})
	}
	return all
}

type audit struct {
	judge *flow.Judge
	// tolerated is the error beyond which another method is looked for.
	tolerated float64
	failures  int // in a row
	scale     scaleAudit
	begun     bool // the first step is over
	warnings  [warningKinds]string
}

// The kinds of warning. Each is given once.
const (
	ofPrediction = iota
	ofFrozenEnd
	ofTable
	warningKinds
)

// Warnings returns, as sentences, what the controller has found that makes its plans doubtful
// though they are optimal: too few substeps, a terminal cost that stays at one time, or a table
// that ends before the horizon.
func (c *Controller) Warnings() []string {
	return slices.DeleteFunc(slices.Clone(c.audit.warnings[:]), func(text string) bool { return text == "" })
}

// Substeps returns the steps by which a sample is predicted now, and whether they are implicit.
func (c *Controller) Substeps() (count int, implicit bool) {
	return c.horizon.Substeps, c.horizon.Implicit
}

// newAudit starts one for a grid, and returns the method to begin with.
func (c *Controller) newAudit(grid *sampled.Grid) flow.Method {
	a := &c.audit
	a.judge, a.tolerated = flow.NewJudge(grid.Predictor(c.opts.SampledCost), c.opts.Steps), max(a.tolerated, tolerableError)
	if grid.Form.Stated.Frozen {
		a.warnings[ofFrozenEnd] = "A value at the end of the horizon depends on the time, but stays at the model's final time while the horizon moves on. " +
			"To move it too, use the option MovingEnd, or --moving-end."
	}
	if c.horizon != nil {
		return c.horizon.Method
	}
	if c.opts.Substeps > 0 {
		return flow.Method{Implicit: c.opts.Implicit, Substeps: c.opts.Substeps}
	}
	// The plan may well keep clear of what the guess leads to, so this need only be stable.
	c.probe(grid, grid.Form.Start)
	method, _ := c.choose(grid, senselessError)
	return method
}

// probe gives the judge nodes for when there is no plan: the given states, under inputs on
// either side of the guess.
func (c *Controller) probe(grid *sampled.Grid, states []float64) {
	const nudge = 0.01 // of an input's scale
	f, j := grid.Form, c.audit.judge
	for k, z := range j.Nodes {
		j.Times[k] = grid.Time(k)
		clear(z)
		for i := range f.Signals {
			z[i] = grid.Guessed(i)
		}
		copy(z, states)
		for i := range f.InputNames {
			at, sign := f.States+i, float64(1-2*(k>>(i%4)&1))
			z[at] = f.Phase.Ranges[at].Clip(z[at] + sign*nudge*grid.Scales.Signals[at])
		}
	}
}

// choose returns the method for the judge's nodes, and its error. Where no method meets the
// tolerance, an implicit one must be far better to be worth its cost.
func (c *Controller) choose(grid *sampled.Grid, tol float64) (flow.Method, float64) {
	const farBetter = 10
	j, h := c.audit.judge, grid.SampleTime()
	explicit, miss := flow.Method{}, math.Inf(1)
	if !c.opts.Implicit {
		explicit, miss = j.Choose(explicitMethods, h, tol)
	}
	if miss <= tol {
		return explicit, miss
	}
	implicit, least := j.Choose(implicitMethods, h, tol)
	if c.opts.Implicit || least*farBetter < miss || least <= tol {
		return implicit, least
	}
	return explicit, miss
}

// solveSoundly solves, and solves again for as long as the audit finds a better horizon.
func (c *Controller) solveSoundly(ctx context.Context) (Result, error) {
	const mostRevisions = 8
	defer func() { c.audit.begun, c.audit.scale.search = true, scaleSearch{} }()
	var spent int
	for revisions := 0; ; revisions++ {
		r, err := c.solve(ctx, spent)
		if err != nil || !c.review(&r, revisions < mostRevisions && (ctx.Err() == nil || !c.audit.begun)) {
			return r, err
		}
		spent = r.Iterations
		if spent >= c.opts.MaxIterations || ctx.Err() != nil { // the next step has the better horizon
			r.Status, r.Message = nlp.Limit, stopped(ctx)
			return r, nil
		}
	}
}

// review judges the outcome of a solve. If it may, it replaces a horizon that is at fault, and
// reports that. Otherwise the fault shows in the status.
func (c *Controller) review(r *Result, mayRevise bool) (revised bool) {
	a, h := &c.audit, c.horizon
	if name := h.Overrun(); name != "" && a.warnings[ofTable] == "" {
		a.warnings[ofTable] = fmt.Sprintf("From t = %.6g on, the horizon reaches beyond the table %s, which is extrapolated.", h.Time(0)+c.clock.elapsed(), name)
	}
	if math.IsNaN(r.Objective) {
		a.failures++
		return mayRevise && a.failures == 2 && c.remedyFailure() // once may be a wild measurement
	}
	a.failures = 0
	for k, z := range a.judge.Nodes {
		h.Unscale(z, c.point.X, k)
		a.judge.Times[k] = h.Time(k)
	}
	miss, state := a.judge.Error(h.Method, h.SampleTime())
	switch {
	case mayRevise && c.opts.Substeps == 0 && !h.Implicit && h.RunsDry(a.judge.Nodes):
		method, _ := a.judge.Choose(implicitMethods, h.SampleTime(), wantedError)
		c.transcribe(h.Grid, method)
		return true
	case miss <= wantedError:
		a.judge.Trust()
	case mayRevise && c.opts.Substeps == 0 && (miss > a.tolerated || !a.begun) && c.replaceMethod(miss):
		return true
	case miss > tolerableError:
		c.warnOfPrediction(h.Grid, miss, state)
		if miss > senselessError && state < h.Form.States && r.Status == nlp.Optimal {
			r.Status, r.Message = nlp.Inaccurate, "the plan rests on a prediction that is far from the model"
		}
	}
	return c.confirmScale(r, mayRevise)
}

// replaceMethod takes one that does better on the judge's nodes, if there is any.
func (c *Controller) replaceMethod(miss float64) bool {
	const margin = 3
	h := c.horizon
	method, least := c.choose(h.Grid, wantedError)
	dearer := method.Implicit && !h.Implicit || method.Implicit == h.Implicit && method.Substeps > h.Substeps
	if !dearer || !(least < miss) {
		c.audit.tolerated = max(tolerableError, margin*miss)
		return false
	}
	c.audit.tolerated = max(tolerableError, margin*least)
	c.transcribe(h.Grid, method)
	if miss > senselessError {
		c.planned = false
	}
	return true
}

// remedyFailure looks for a method that can step from the measured state, if the present one cannot.
func (c *Controller) remedyFailure() bool {
	c.probe(c.horizon.Grid, c.first)
	miss, state := c.audit.judge.Error(c.horizon.Method, c.SampleTime())
	if miss > senselessError && c.opts.Substeps > 0 {
		c.warnOfPrediction(c.horizon.Grid, miss, state)
	}
	return miss > tolerableError && c.opts.Substeps == 0 && c.replaceMethod(miss)
}

func (c *Controller) warnOfPrediction(g *sampled.Grid, miss float64, state int) {
	if c.audit.warnings[ofPrediction] != "" {
		return
	}
	cause := "More substeps do little better: the model may jump within a sample, or the samples may be far too long."
	if c.opts.Substeps > 0 {
		cause = fmt.Sprintf("The substeps, set to %d, are too few; take more, or leave their number to the controller.", c.opts.Substeps)
	}
	size := "more than all"
	if miss < 1 {
		size = fmt.Sprintf("%.2g%%", 100*miss)
	}
	c.audit.warnings[ofPrediction] = fmt.Sprintf("At t = %.6g, the prediction of %s over one sample errs by %s of its change. %s", g.Time(0)+c.clock.elapsed(), g.StateName(state), size, cause)
}
