package ipm

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

// start sets up the first iterate, and reports whether the solve can begin.
func (s *state) start(ctx context.Context) (prep.Outcome, bool) {
	p, x := &s.problem, &s.x
	s.last = stepTaken{count: s.last.count}
	s.monitor.reset()
	s.barrier.reset(s.tactic)
	s.newton.reset(ctx)
	x.elastic, x.changed = 0, true

	warm, margin := p.Options.Warm, s.tactic.margin
	if warm != nil {
		margin = 1e-14
	}
	p.Scatter = s.tactic.scatter
	if outcome, ok := p.Begin(&x.at, margin); !ok {
		clear(x.at.Z)
		return outcome, false
	}
	x.listBounds(s.tactic.damping)
	x.placeSlacks(margin)
	s.newton.slackPull, s.newton.slackCompliance = resize(s.newton.slackPull, len(x.slacks)), resize(s.newton.slackCompliance, len(x.slacks))
	s.stalls = stalls{first: math.Abs(x.now.f)}
	if warm == nil || (len(warm.Y) == 0 && p.M > 0) {
		s.startCold()
	} else {
		s.startWarm(len(warm.Z) > 0)
	}
	s.search.reset(s.tactic)
	return prep.Outcome{}, true
}

func (s *state) startCold() {
	x, b := &s.x, &s.barrier
	if s.problem.Options.Warm != nil { // a warm start with no multipliers keeps most of its place
		b.mu = 1e-4
		x.bounds.centre(x.now.gaps, b.mu, 1e-2)
		s.newton.recentre(b.mu)
	} else {
		x.bounds.centre(x.now.gaps, 100*b.mu, 10*b.mu)
	}
	s.newton.estimateMultipliers()
}

// estimateMultipliers sets those of the rows by least squares, or to zero if
// that makes them large: Wächter and Biegler (2006), eq. (36).
func (n *newton) estimateMultipliers() {
	const plausible = 1e3
	p, x := n.problem, n.x
	if p.M == 0 {
		return
	}
	clear(x.at.Y)
	clear(x.at.Hessian)
	clear(n.residual)
	clear(n.rhs[p.N:])
	negate(n.rhs, x.at.Gradient)
	x.bounds.addSigned(n.rhs, x.bounds.z)
	n.takePull()
	n.barred = false
	standIn := n.standIn
	n.standIn = nil
	if n.tryFactor(1, 0) == kkt.Convex || (p.Policy.ReconcileRows && n.tryFactor(1, 1e-8) == kkt.Convex) {
		n.solvePull()
		n.system.Complete(n.solution)
		y := n.solution[p.N:]
		if largest(y) <= plausible {
			copy(x.at.Y, y)
		}
	}
	n.shift, n.dualReg, n.standIn = 0, 0, standIn
	if !x.differentiate() {
		clear(x.at.Y)
		x.differentiate()
	}
}

// largest returns the largest size of a component.
func largest(v []float64) float64 { return floats.Norm(v, math.Inf(1)) }

// startWarm takes over the multipliers, and moves the point just so far from
// its bounds as its own error calls for. A point that is nearly right thus
// starts near the end of the central path.
func (s *state) startWarm(haveZ bool) {
	x, b := &s.x, &s.barrier
	x.inferMultipliers(haveZ)
	x.bounds.multipliers(x.at.Z)
	miss := x.meanDualError() + x.now.theta/x.rowWeight()
	mu := max(x.bounds.complementarity(x.now.gaps), 0.3*miss*max(miss, 1e-2))
	b.mu = min(b.capped(mu), 1e-2)
	if s.problem.Measure(&x.at).Max() <= s.monitor.watch.Target && s.problem.HoldsUnscaled(&x.at) { // no step will follow
		b.mu = b.leastMu()
		x.bounds.floor(1e-30)
		return
	}
	s.newton.recentre(b.mu)
}

// recentre raises each product of gap and multiplier to at least a share of mu,
// by raising the smaller of the two.
func (n *newton) recentre(mu float64) {
	p, x := n.problem, n.x
	d, root, moved := n.d, math.Sqrt(mu), false
	clear(d)
	b := &x.bounds
	for k, gap := range x.now.gaps {
		at, unit := b.at[k], 1.0
		if int(at) >= p.N {
			unit = p.Weight[at]
		}
		if gap >= root*unit/10 {
			continue
		}
		want := min(mu*b.weight[k]/b.z[k], root*unit/10, (p.Upper[at]-p.Lower[at])/4)
		if want > gap {
			d[at] += b.sign[k] * (want - gap)
			moved = true
		}
	}
	if moved {
		clear(n.solution)
		n.setCurvature()
		x.bounds.follow(d)
		if n.move(1) {
			x.swap()
			if !x.differentiate() {
				x.swap()
				x.differentiate()
			}
		}
	}
	for k, gap := range x.now.gaps {
		b.z[k] = max(b.z[k], mu*b.weight[k]/gap)
	}
}
