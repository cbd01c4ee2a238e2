package ipm

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// start sets up the first iterate, and reports whether the solve can begin.
func (s *state) start(ctx context.Context) (prep.Outcome, bool) {
	s.line = logLine{}
	s.watch = watch{Watch: s.NewWatch(), saddle: math.Inf(1)}
	s.watch.record = record{math.Inf(1), math.Inf(1), math.Inf(1), s.iterations}
	s.barrier = barrier{mu: s.tactic.mu}
	n := &s.newton
	n.shift, n.dualReg, n.lastShift, n.least, n.dependent, n.elastic = 0, 0, 0, 0, 0, 0
	s.plateau.leave()
	s.forget()
	s.system.Reset(ctx)
	s.system.Renew()

	warm, margin := s.Options.Warm, s.tactic.margin
	if warm != nil {
		margin = 1e-14
	}
	s.Scatter = s.tactic.scatter
	defined := s.Start(&s.at, margin)
	s.listBounds()
	switch {
	case s.Contradiction != "":
		return prep.Outcome{Status: nlp.Infeasible, Message: s.Contradiction}, false
	case !defined:
		return s.Undefined(&s.at), false
	}
	s.placeSlacks(margin)
	s.watch.first = math.Abs(s.now.f)
	if warm == nil || (len(warm.Y) == 0 && s.M > 0) {
		s.startCold()
	} else {
		s.startWarm(len(warm.Z) > 0)
	}
	s.filter.reset()
	for i := range s.filter.recent {
		s.filter.recent[i] = s.now.merits
	}
	s.filter.thetaMin, s.filter.thetaMax = 1e-4*max(1, s.now.theta), s.tactic.growth*max(1, s.now.theta)
	return prep.Outcome{}, true
}

// placeSlacks completes the present iterate from its variables and values.
func (s *state) placeSlacks(margin float64) {
	now := &s.now
	now.f = s.at.F
	for i, c := range now.c {
		now.v[s.N+i] = s.Inside(s.N+i, c, margin)
	}
	for i := range now.gaps {
		k := &s.bounds.list[i]
		now.gaps[i] = max(k.sign*(now.v[k.at]-k.value), 1e-30)
	}
	s.assess(now)
}

func (s *state) startCold() {
	if s.Options.Warm != nil { // a warm start with no multipliers keeps most of its place
		s.barrier.mu = 1e-4
		s.bounds.centre(s.now.gaps, s.barrier.mu, 1e-2)
		s.recentre(s.barrier.mu)
	} else {
		s.bounds.centre(s.now.gaps, 100*s.barrier.mu, 10*s.barrier.mu)
	}
	s.estimateMultipliers()
}

// estimateMultipliers sets those of the rows by least squares, or to zero if
// that makes them large: Wächter and Biegler (2006), eq. (36).
func (s *state) estimateMultipliers() {
	const plausible = 1e3
	if s.M == 0 {
		return
	}
	n := &s.newton
	clear(s.at.Y)
	clear(s.at.Hessian)
	clear(n.curvature)
	clear(n.residual)
	clear(n.pull)
	dense.Axpy(n.pull[:s.N], -1, s.at.Gradient)
	for _, k := range s.bounds.list {
		n.pull[k.at] += k.sign * k.z
	}
	standIn := s.standIn
	s.standIn = nil
	if s.tryFactor(1, 0) == kkt.Convex || (s.Policy.ReconcileRows && s.tryFactor(1, 1e-8) == kkt.Convex) {
		s.solvePull()
		s.system.Complete(n.solution)
		y := n.solution[s.N:]
		if largest(y) <= plausible {
			copy(s.at.Y, y)
		}
	}
	n.shift, n.dualReg, s.standIn = 0, 0, standIn
	if !s.differentiate() {
		clear(s.at.Y)
		s.differentiate()
	}
}

// largest returns the largest size of a component.
func largest(v []float64) float64 { return floats.Norm(v, math.Inf(1)) }

// startWarm takes over the multipliers, and moves the point just so far from
// its bounds as its own error calls for. A point that is nearly right thus
// starts near the end of the central path.
func (s *state) startWarm(haveZ bool) {
	s.inferMultipliers(haveZ)
	s.bounds.multipliers(s.at.Z)
	miss := s.meanDualError() + s.now.theta/s.rowWeight()
	mu := max(s.bounds.complementarity(s.now.gaps), 0.3*miss*max(miss, 1e-2))
	s.barrier.mu = min(max(mu, s.leastMu()), 1e-2)
	if s.Measure(&s.at).Max() <= s.watch.Target && s.HoldsUnscaled(&s.at) { // no step will follow
		s.barrier.mu = s.leastMu()
		s.bounds.floor(1e-30)
		return
	}
	s.recentre(s.barrier.mu)
}

// inferMultipliers sets those of the bounds from the point's net multipliers, or
// else from stationarity. A bound that is far away gets next to none.
func (s *state) inferMultipliers(haveZ bool) {
	for i, gap := range s.now.gaps {
		k, w := &s.bounds.list[i], s.bounds.weights[i]
		switch j := int(k.at); {
		case j >= s.N:
			k.z = max(0, -k.sign*s.at.Y[j-s.N])
		case haveZ:
			k.z = max(0, k.sign*s.at.Z[j])
		default:
			k.z = max(0, k.sign*s.at.Stationarity[j])
		}
		if gap > k.z/w && gap > 1e-2 {
			k.z = min(k.z, 1e-4*w/gap)
		}
	}
}

// recentre raises each product of gap and multiplier to at least a share of mu,
// by raising the smaller of the two.
func (s *state) recentre(mu float64) {
	d, root, moved := s.newton.d, math.Sqrt(mu), false
	clear(d)
	for i, gap := range s.now.gaps {
		k, w := &s.bounds.list[i], s.bounds.weights[i]
		unit := 1.0
		if int(k.at) >= s.N {
			unit = s.Weight[k.at]
		}
		want := min(mu*w/k.z, root*unit/10, (s.Upper[k.at]-s.Lower[k.at])/4)
		if want > gap {
			d[k.at] += k.sign * (want - gap)
			moved = true
		}
	}
	if moved {
		clear(s.newton.solution)
		s.setCurvature()
		s.bounds.follow(d)
		if s.move(1) {
			s.swap()
			if !s.differentiate() {
				s.swap()
				s.differentiate()
			}
		}
	}
	for i, gap := range s.now.gaps {
		k := &s.bounds.list[i]
		k.z = max(k.z, mu*s.bounds.weights[i]/gap)
	}
}
