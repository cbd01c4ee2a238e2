package prep

import "math"

// Watch follows the errors of a solve, and says when it has converged.
type Watch struct {
	// Target is for the scaled error. It starts at the tolerance, and is
	// tightened until the test in the problem's own units holds too.
	Target float64

	best    float64 // the scaled error when it last fell well, or was not acceptable
	visits  int     // iterates whose scaled error was acceptable
	stalled int     // iterations since then
	saddle  float64 // the objective at the last saddle that was left
}

// NewWatch returns the Watch for the start of a solve.
func (p *Problem) NewWatch() Watch {
	return Watch{Target: p.Options.Tol, best: math.Inf(1), saddle: math.Inf(1)}
}

// Settle makes the next acceptable point count as converged.
func (w *Watch) Settle() { w.best, w.stalled = 0, math.MaxInt/2 }

// Acceptable reports whether a point will do if rounding allows no better.
func (p *Problem) Acceptable(at *Point, e Errors) bool {
	return e.Max() <= 100*p.Options.Tol && p.HoldsUnscaled(at)
}

// Converged reports whether the latest iterate meets the tolerance, or is
// acceptable and follows several that gained little, or many that were as good.
func (p *Problem) Converged(w *Watch, at *Point, e Errors) bool {
	const patience, mostVisits = 4, 15
	worst := e.Max()
	if worst <= w.Target {
		if p.HoldsUnscaled(at) {
			return true
		}
		w.Target = max(worst/10, 1e-30)
	}
	w.stalled++
	if worst < w.best/4 || worst > 100*p.Options.Tol {
		w.best, w.stalled = worst, 0
	}
	if worst <= 100*p.Options.Tol && p.Policy.GuardStalls {
		w.visits++
	}
	return (w.stalled >= patience || w.visits >= mostVisits) && p.Acceptable(at, e)
}
