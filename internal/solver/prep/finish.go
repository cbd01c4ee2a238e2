package prep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Outcome is how a solve ended.
type Outcome struct {
	Status  nlp.Status
	Message string
}

// Halt returns the outcome for a solve that must stop after the given number
// of iterations, if it must.
func (p *Problem) Halt(ctx context.Context, iterations int) (o Outcome, halt bool) {
	switch err := ctx.Err(); {
	case errors.Is(err, context.DeadlineExceeded):
		return Outcome{nlp.Limit, "the time limit was reached"}, true
	case err != nil:
		return Outcome{nlp.Limit, "the solve was interrupted"}, true
	case iterations >= p.Options.MaxIterations:
		return Outcome{nlp.Limit, "the limit on iterations was reached"}, true
	}
	return o, false
}

// NoFeasiblePoint is the outcome at a local minimum of the violation.
var NoFeasiblePoint = Outcome{nlp.Infeasible, "no feasible point was found near the start"}

// NoStep says why a solver is Stuck when all its line searches fail.
const NoStep = "no step makes progress; the problem may not be smooth here, or its derivatives may be wrong"

// Stuck returns the outcome for a solve that can get no further.
func (p *Problem) Stuck(at *Point, e Errors, why string) Outcome {
	if e.Max() <= math.Sqrt(p.Options.Tol) || (p.Policy.GuardStalls && p.acceptable(at)) {
		return Outcome{nlp.Inaccurate, "no step makes progress, though the tolerance is not met"}
	}
	return Outcome{nlp.Failed, why}
}

// Begin is Start, with the outcome for a solve that cannot begin.
func (p *Problem) Begin(at *Point, margin float64) (o Outcome, ok bool) {
	defined := p.Start(at, margin)
	switch {
	case p.Contradiction != "":
		return Outcome{nlp.Infeasible, p.Contradiction}, false
	case !defined:
		return p.Undefined(at), false
	}
	return o, true
}

// Undefined returns the outcome for a start that Start could not mend.
func (p *Problem) Undefined(at *Point) Outcome {
	what := "the objective has no value"
	if i := slices.IndexFunc(at.C, func(c float64) bool { return c-c != 0 }); i >= 0 {
		what = p.Name(p.N+i) + " has no value"
	} else if !math.IsNaN(at.F) {
		what = "a derivative is not finite"
		if j := slices.IndexFunc(at.Stationarity, func(g float64) bool { return g-g != 0 }); j >= 0 {
			what = "a derivative in " + p.Name(j) + " is not finite"
		}
	}
	return Outcome{nlp.Failed, what + " at the start, or at any point tried near it"}
}

// Finish writes the last point of a solve to dst, in the problem's own terms.
func (p *Problem) Finish(dst *nlp.Result, at *Point, o Outcome, iterations int) {
	*dst = nlp.Result{
		Status: o.Status, Message: o.Message, Error: p.Measure(at).Max(), Nudged: p.nudged,
		Point: nlp.Point{X: append(dst.X[:0], at.X...), Y: append(dst.Y[:0], at.Y...), Z: append(dst.Z[:0], at.Z...)},
		Rows:  append(dst.Rows[:0], at.C...), Faults: dst.Faults[:0], Iterations: iterations,
	}
	dst.Acceptable = o.Status == nlp.Inaccurate && p.acceptable(at)
	if o.Status == nlp.Optimal && dst.Error > 100*p.Options.Tol && p.Policy.TestUnscaled {
		dst.Error = p.Measure(p.netOfRounding(at)).Max()
	}
	for j, absent := range p.Absent[:p.N] {
		if absent {
			dst.Z[j] = at.Stationarity[j]
		}
	}
	p.unscale(dst)
	dst.Objective = p.Objective(at.F)
	if moved := p.keepBounds(dst.X); moved || len(p.ignored) > 0 || math.IsNaN(at.F) {
		p.evaluations++
		dst.Objective = p.user.Values(dst.Rows, dst.X)
	}
	p.postsolve(dst.Y, dst.Z)
	dst.Evaluations = p.evaluations
	dst.Violation = max(vector.MaxDifference(p.shape.RowLower, dst.Rows), vector.MaxDifference(dst.Rows, p.shape.RowUpper))
	if o.Status == nlp.Infeasible {
		p.blame(dst)
	}
	p.logOutcome(dst)
}

// unscale takes the multipliers and the rows of a result to the problem's own units.
func (p *Problem) unscale(r *nlp.Result) {
	if p.objective == 1 && len(p.rows) == 0 {
		return
	}
	for j := range r.Z {
		r.Z[j] /= p.objective
	}
	for i := range r.Y {
		r.Y[i] *= p.RowScale(i) / p.objective
		r.Rows[i] /= p.RowScale(i)
	}
}

// keepBounds moves the variables within theirs, and reports whether any was outside.
func (p *Problem) keepBounds(x []float64) (moved bool) {
	if vector.MaxDifference(p.Lower[:p.N], x) == 0 && vector.MaxDifference(x, p.Upper) == 0 {
		return false
	}
	for j := range x {
		x[j] = p.Inside(j, x[j], 0)
	}
	return true
}

func (p *Problem) miss(r *nlp.Result, row int) float64 {
	return greater(p.shape.RowLower[row]-r.Rows[row], r.Rows[row]-p.shape.RowUpper[row])
}

// blame lists the rows that an infeasible point misses, and names the worst.
func (p *Problem) blame(r *nlp.Result) {
	for i := range r.Rows {
		if miss := p.miss(r, i); miss > 0 && miss >= 1e-4*r.Violation {
			r.Faults = append(r.Faults, i)
		}
	}
	slices.SortStableFunc(r.Faults, func(a, b int) int { return cmp.Compare(p.miss(r, b), p.miss(r, a)) })
	if p.Contradiction != "" || len(r.Faults) == 0 {
		return
	}
	const mostNamed = 3
	var worst []string
	for _, i := range r.Faults[:min(mostNamed, len(r.Faults))] {
		worst = append(worst, fmt.Sprintf("%s is missed by %.3g", p.Name(p.N+i), p.miss(r, i)))
	}
	if more := len(r.Faults) - mostNamed; more > 0 {
		worst = append(worst, fmt.Sprintf("%d more by less", more))
	}
	r.Message += ": " + strings.Join(worst, ", ")
}
