package ipm

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

// barrier chooses the barrier parameter mu. It is free, and chosen anew at each
// iteration, while the error in the optimality conditions keeps falling.
// Otherwise it is held until its barrier problem is solved, which makes the
// method converge: Nocedal, Wächter and Waltz (2009), section 5.
type barrier struct {
	x      *iterates
	newton *newton
	filter *filter // which holds for one mu only
	watch  *prep.Watch

	monotone bool // mu is never free
	cautious bool // mu is kept from being too large while infeasible, and too small while far off
	mu       float64
	held     bool
	recent   [4]float64 // errors at the last free iterations
	count    int
	dual     float64 // the last of the errors in stationarity that counted
	// corrected says that the bounds' targets hold second-order terms.
	corrected bool

	// The objective when mu was set or last reconsidered, and the iterations since.
	level  float64
	age    int
	raised float64 // the objective when mu was last raised
}

// largestMu is the first mu of Wächter and Biegler (2006), for a scaled problem.
const largestMu = 0.1

// reset begins an attempt.
func (b *barrier) reset(t *tactic) {
	*b = barrier{x: b.x, newton: b.newton, filter: b.filter, watch: b.watch, mu: t.mu, monotone: t.monotone, cautious: b.x.problem.Policy.GuardBarrier, raised: math.Inf(1)}
}

func (b *barrier) leastMu() float64 { return b.watch.Target / 10 }

// capped keeps mu above the least, and below what would undo the start of an approximation.
func (b *barrier) capped(mu float64) float64 {
	if doubt := b.x.problem.Doubt; doubt > 0 && doubt < 1 {
		mu = min(mu, doubt)
	}
	return max(mu, b.leastMu())
}

// hold fixes mu near the given value.
func (b *barrier) hold(mu float64) {
	b.mu, b.held = b.capped(mu), true
	b.level, b.age = b.x.now.f, 0
	b.filter.reset()
}

// reconsider changes a mu that has long been held. Near a minimum, the objective
// can fall by about mu for each bound. If it has fallen by far more, the minimum is
// not near, and the iterates are creeping from one bound to the next. If it has
// moved by far less, solving this barrier problem any better is of no use.
func (b *barrier) reconsider(e prep.Errors) {
	const patience, farMore, farLess = 30, 3, 0.1
	f := b.x.now.f
	b.age++
	if !b.cautious || !b.held || b.age < patience {
		return
	}
	switch fall := (b.level - f) / b.x.bounds.total; {
	case min(fall, largestMu) > farMore*b.mu && f < b.raised:
		b.raised = f
		b.hold(min(fall, largestMu))
	case math.Abs(fall) < farLess*b.mu && e.Primal <= b.mu:
		b.hold(b.mu / 5)
	}
	b.level, b.age = f, 0
}

// update sets mu and the bounds' targets. The system must be factored.
func (b *barrier) update(e prep.Errors, last *stepTaken) {
	x := b.x
	b.corrected = false
	b.newton.setResidual()
	if len(x.bounds.at) == 0 {
		b.mu = b.leastMu()
		return
	}
	mean, dual := x.bounds.complementarity(x.now.gaps), x.meanDualError()
	unequal := b.count > 0 && last.primal != last.dual // such steps leave an error that the next full one removes
	if unequal && x.problem.Policy.TameCurvature && b.newton.shift == 0 && !b.held {
		dual = min(dual, b.dual)
	}
	total := dual + x.now.theta/x.rowWeight() + mean
	progress := b.count < len(b.recent) || total <= 0.9999*slices.Max(b.recent[:])
	switch {
	case b.held && b.centralError(e) <= 10*b.mu && progress && !b.monotone:
		b.held = false
	case b.held:
		// Wächter and Biegler (2006), eq. (7).
		for b.centralError(e) <= 10*b.mu && b.mu > b.leastMu() {
			b.hold(min(b.mu/5, b.mu*math.Sqrt(b.mu)))
		}
	case !progress || b.monotone:
		b.hold(0.8 * mean)
	}
	b.reconsider(e)
	if b.held {
		x.bounds.aim(b.mu)
		return
	}
	b.recent[b.count%len(b.recent)] = total
	b.count++
	if unequal {
		dual = min(dual, b.dual)
	}
	b.dual = dual
	b.predict(mean, dual+x.now.theta/x.rowWeight())
	b.filter.reset()
}

// predict chooses mu from how far the affine step gets, and corrects the
// targets by that step's second-order terms (Mehrotra, 1992).
func (b *barrier) predict(mean, infeasibility float64) {
	const steepestFall = 1e-4
	x := b.x
	x.bounds.aim(0)
	b.newton.direction(0)
	primal, dual := min(1, b.newton.primal), min(1, b.newton.dual)
	ratio := floats.Sum(x.bounds.products(x.now.gaps, primal, dual)) / x.bounds.total / mean
	if !(ratio < 1) {
		ratio = 1
	}
	// While the other conditions are far from met, a small mu would pin the
	// iterates to bounds that may be the wrong ones.
	left := infeasibility * max(1-min(primal, dual), min(infeasibility, 1))
	mu := max(max(ratio*ratio*ratio, steepestFall)*mean, min(mean, left/100), b.leastMu())
	// A large mu leads to the centre of the bounds, which may be far off, and the
	// rows would have to be met out there.
	if b.cautious && x.now.theta > largestMu*x.rowWeight() {
		mu = max(min(mu, largestMu), b.leastMu())
	}
	// A shift damps the affine step, which then promises too much. With a small mu the
	// iterates would creep from bound to bound for as long as the Hessian is indefinite.
	if p := x.problem; p.Policy.TameCurvature && b.newton.shift > 0 {
		mu = max(mu, min(mean, largestMu*cmp.Or(p.Doubt, 1)))
	}
	b.mu, b.corrected = b.capped(mu), true

	// Those terms mean little where the affine step is cut short.
	trust := min(1, 2*primal) * min(1, 2*dual)
	x.bounds.aim(mu)
	vector.AddProduct(x.bounds.target, -trust, x.bounds.target, x.bounds.dgap, x.bounds.dz)
}

// fraction returns the longest step, up to 1, that stays short of a bound
// which is reached at the given length.
func (b *barrier) fraction(reach float64) float64 {
	return min(1, max(0.99, 1-max(b.mu, 1e-6))*reach)
}

// phi returns the barrier function.
func (b *barrier) phi(m merits) float64 { return m.f + b.mu*m.barrier }

// centralError returns the error in the conditions of the barrier problem.
func (b *barrier) centralError(e prep.Errors) float64 {
	var worst float64
	z, weight := b.x.bounds.z, b.x.bounds.weight
	for k, gap := range b.x.now.gaps {
		worst = max(worst, math.Abs(gap*z[k]/weight[k]-b.mu))
	}
	return max(worst/e.DualScale, e.Primal, e.Dual)
}

// lengthen corrects the targets of the bounds that cut the step short, for as
// long as that pays (Gondzio, 1996).
func (b *barrier) lengthen() {
	const mostCorrectors, longEnough, leastGain = 3, 0.9, 0.02
	n := b.newton
	for k := 0; k < mostCorrectors && min(n.primal, n.dual) < longEnough; k++ {
		primal, dual := min(1, n.primal), min(1, n.dual)
		b.x.bounds.retarget(b.x.now.gaps, min(1, 1.5*primal+0.1), min(1, 1.5*dual+0.1), b.mu)
		n.direction(b.mu)
		if gain := min(1, n.primal) + min(1, n.dual) - primal - dual; !(gain > leastGain) {
			if !(gain > 0) {
				b.x.bounds.restoreTargets()
				n.direction(b.mu)
			}
			return
		}
	}
}
