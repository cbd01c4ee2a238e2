package prep

import (
	"math"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// The defaults of nlp.Options.
const defaultTol, defaultAcceptableTol = 1e-8, 1e-6

// Watch follows the errors of a solve, and says when it has converged.
type Watch struct {
	// Target is for the scaled error. It starts at the tolerance, and is
	// tightened until the test in the problem's own units holds too.
	Target float64

	best    float64 // the scaled error when it last fell well, or was far from the tolerance
	stalled int     // iterations since then
	visits  int     // iterates whose scaled error was near the tolerance
	level   float64 // the objective of the last iterate
	saddle  float64 // the objective at the last saddle that was left

	mark float64 // the scaled error when it last halved, or was not acceptable
	idle int     // iterations since then
}

// NewWatch returns the Watch for the start of a solve.
func (p *Problem) NewWatch() Watch {
	return Watch{Target: p.Options.Tol, best: math.Inf(1), saddle: math.Inf(1), mark: math.Inf(1)}
}

// Settle makes the next point that Suffices count as converged.
func (w *Watch) Settle() { w.best, w.stalled = 0, math.MaxInt/2 }

// Negligible returns the scaled violation that is too small to be the cause of a
// failed step, however tight the tolerance.
func (p *Problem) Negligible() float64 {
	const rounding = 1e-9
	if p.Policy.GuardStalls {
		return max(100*p.Options.Tol, rounding)
	}
	return 100 * p.Options.Tol
}

// Suffices reports whether a point counts as optimal if no step can do better. A
// tolerance that is tighter than the default is taken at its word, rounding or not.
func (p *Problem) Suffices(at *Point, e Errors) bool {
	tol := p.Options.Tol
	if e.Max() <= 100*tol && p.HoldsUnscaled(at) {
		return true
	}
	if e.Complementarity > 100*tol || (tol < defaultTol && e.Max() > 100*tol) {
		return false
	}
	net := p.netOfRounding(at)
	return net != nil && p.Measure(net).Max() <= 100*tol && p.holdsRelatively(net, 100*tol) && p.holdsAbsolutely(at)
}

// acceptable reports whether a point meets the looser tolerance, but for rounding.
func (p *Problem) acceptable(at *Point) bool {
	net := p.netOfRounding(at)
	if net == nil {
		net = at
	}
	tol := p.Options.AcceptableTol
	return p.Measure(net).Max() <= tol && p.holdsRelatively(net, tol)
}

// Converged reports whether the latest iterate meets the tolerance, or Suffices
// and follows several that gained little, or many that were as good.
func (p *Problem) Converged(w *Watch, at *Point, e Errors) bool {
	const patience, mostVisits = 4, 15
	worst := e.Max()
	if worst <= w.Target {
		if p.HoldsUnscaled(at) {
			return true
		}
		w.Target = max(worst/10, 1e-30)
	}
	still := p.Policy.GuardStalls && math.Abs(at.F-w.level) <= roundings*math.Abs(at.F)
	w.level = at.F
	w.stalled++
	if worst < w.best/4 || (worst > 100*p.Options.Tol && !still) {
		w.best, w.stalled = worst, 0
	}
	if worst <= 100*p.Options.Tol && p.Policy.GuardStalls {
		w.visits++
	}
	w.idle++
	if worst < w.mark/2 || (worst > p.Options.AcceptableTol && !still) {
		w.mark, w.idle = worst, 0
	}
	return (w.stalled >= patience || w.visits >= mostVisits) && p.Suffices(at, e)
}

// Ends returns the outcome for a solve that has not Converged at the latest iterate,
// but has nothing to gain from going on.
func (p *Problem) Ends(w *Watch, at *Point, e Errors) (o Outcome, ends bool) {
	const patience = 15 // as for Ipopt
	switch {
	case p.Policy.GuardStalls && w.idle >= patience && p.acceptable(at):
		return Outcome{nlp.Inaccurate, "the error is acceptable, but no longer falls towards the tolerance"}, true
	case p.Diverges(at, e):
		return Outcome{nlp.Unbounded, "the objective falls without end"}, true
	}
	return o, false
}
