package sqp

import (
	"context"
	"errors"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/dense"
	"github.com/ocpsolve/ocpsolve/internal/kkt"
	"github.com/ocpsolve/ocpsolve/internal/prep"
)

// exact is the method of Solver: Buchanan (2007), algorithm 3.1.
type exact struct {
	state
	plain  subproblem
	solved *subproblem // the one that gave the step
	system *kkt.System // for the inertia
	merit  l1

	radius           float64
	shift, lastShift float64 // of the Hessian: the present, and the last that was not zero
	leastShift       float64 // for the next step
	price            float64 // of a miss in the elastic subproblem
	inconsistent     bool    // the last subproblem was

	y, z    []float64 // the multipliers of the subproblem
	linear  []float64 // the rows after the step, to first order
	scratch []float64
	spare   []float64
}

var errNoHessian = errors.New("sqp.Solver needs second derivatives, but Shape.Hessian is nil; use sqp.ReducedSolver")

func (s *exact) prepare(changed bool) error {
	if !s.HasHessian {
		return errNoHessian
	}
	if changed {
		s.allocate(true)
		s.plain = subproblem{}
		s.plain.build(&s.state, false)
		s.system = kkt.New(s.Structure, s.Options.Threads)
		s.system.Matrix = kkt.Matrix{Hessian: s.at.Hessian, Jacobian: s.at.Jacobian, Diagonal: make([]float64, s.N+s.M)}
		s.merit.allocate(s.M)
		allocate(s.M, &s.y, &s.linear, &s.spare)
		allocate(s.N, &s.z, &s.scratch)
	}
	return nil
}

func (s *exact) begin(ctx context.Context, warm bool) {
	s.line.heading = "shift"
	s.radius, s.shift, s.lastShift, s.leastShift, s.price, s.inconsistent = tRadius, 0, 0, 0, 0, false
	s.merit.reset()
	s.system.Reset()
	if !warm {
		s.estimateMultipliers(ctx)
	}
}

// estimateMultipliers projects the gradient on the rows, as if they were met,
// so that the first Hessian has their curvature. Large estimates are ignored.
func (s *exact) estimateMultipliers(ctx context.Context) {
	const most = 1e3
	if s.M == 0 {
		return
	}
	for i, c := range s.at.C {
		s.linear[i] = s.clip(s.N+i, c)
	}
	t := terms{sigma: 1, shift: 1, radius: math.Inf(1), c: s.linear, tol: 1e-6}
	if !s.plain.minimize(ctx, t) || largest(s.plain.result.Y) > most {
		return
	}
	if copy(s.at.Y, s.plain.result.Y); !s.Differentiate(&s.at, 1) {
		clear(s.at.Y)
		s.Differentiate(&s.at, 1)
	}
}

func (s *exact) temper(context.Context) {
	s.leastShift, s.radius = max(1e-4, 100*s.shift), max(min(s.radius, s.reach())/10, 1e-8)
	s.merit.reset()
}

func (s *exact) step(ctx context.Context, e prep.Errors) bool {
	const mostShifts = 6
	s.shift = s.leastShift
	s.convexify()
	s.leastShift = 0
	t := terms{sigma: 1, curved: 1, radius: s.radius, c: s.at.C}
	t.tol = min(max(1e-3*e.Max()*e.Max(), s.watch.Target/10), 1e-7, e.Max()/10)
	t.warm = e.Max() < tWarm
	for range mostShifts {
		t.shift, s.line.own = s.shift, s.shift
		if !s.direction(ctx, t) {
			if !s.feasible(e) || ctx.Err() != nil {
				return false
			}
			s.shift = max(1e-4, 100*s.shift)
			continue
		}
		curvature, length := s.curvature()
		if p := s.promise(curvature); p.slope <= p.noise {
			return s.move(ctx, p)
		}
		// The subproblem's solution lies beyond a ridge.
		s.shift, t.warm = max(1e-8, 4*s.shift, s.shift-2*curvature/length), false
	}
	return false
}

// move searches along the step. A shift inflates the multipliers, which then call
// for a greater shift, so it estimates them afresh if they grow fast under one.
func (s *exact) move(ctx context.Context, p promise) bool {
	before := largest(s.at.Y)
	if !s.search(ctx, p) {
		return false
	}
	if s.shift > 0 && largest(s.at.Y) > 2*before {
		s.estimateMultipliers(ctx)
	}
	return true
}

// curvature returns that of the subproblem along the step, and the step's
// squared length.
func (s *exact) curvature() (curvature, length float64) {
	clear(s.scratch)
	kkt.AddSymmetricProduct(s.scratch, s.Hessian, s.at.Hessian, s.d)
	for j, d := range s.d {
		length += s.Weight[j] * d * d
	}
	return dense.Dot(s.scratch, s.d) + s.shift*length, length
}

// direction finds the step and its multipliers, and reports whether it did.
func (s *exact) direction(ctx context.Context, t terms) bool {
	const ruinous = 1e4
	s.solved = &s.plain
	if s.inconsistent || !s.plain.minimize(ctx, t) || largest(s.plain.result.Y) > ruinous*max(1, largest(s.at.Y), largest(s.at.Gradient)) {
		if s.M == 0 || !s.relax(ctx, t) {
			return false
		}
	}
	q := s.solved
	for i, y := range q.result.Y {
		s.y[i] = y / q.sigma
	}
	for j := range s.z {
		s.z[j] = q.boundMultiplier(j) / q.sigma
	}
	s.linearise(s.linear)
	return true
}

// relax solves the elastic subproblem. It raises the price until the step gains
// a fair share of the feasibility that any step could (Byrd, Nocedal and Waltz,
// 2008), and fails if that is next to none.
func (s *exact) relax(ctx context.Context, t terms) bool {
	const share, dearest = 0.3, 1e10
	q := &s.elastic
	q.build(&s.state, true)
	s.solved, s.line.mark, t.warm = q, 'e', false
	left := func(t terms) float64 {
		if !q.minimize(ctx, t) {
			return math.NaN()
		}
		s.linearise(s.linear)
		return s.violation(s.linear)
	}
	now, none := s.violation(s.at.C), 10*t.tol*max(1, s.RowWeight)
	if !s.inconsistent {
		s.price = max(tRho*max(1, largest(s.at.Gradient)), min(2*largest(s.at.Y), s.price))
	}
	for least := math.NaN(); s.price < dearest; s.price *= 10 {
		scale := min(1, 100/s.price)
		priced := t
		priced.sigma, priced.curved, priced.shift, priced.price = scale, scale, scale*t.shift, scale*s.price
		after := left(priced)
		s.inconsistent = after > none
		if after <= none || now-after >= share*now || now-after >= share*(now-least) {
			return true
		}
		if math.IsNaN(least) {
			least = left(terms{price: 1, shift: 1e-8, radius: t.radius, c: t.c, tol: t.tol})
			if !(least < (1-1e-3)*now) && now > none {
				break
			}
			if now-after >= share*(now-least) {
				s.price /= 10
			}
		}
	}
	s.inconsistent = false
	return false
}

// convexify finds a shift that makes the Hessian positive definite on the null
// space of the equations and of the bounds that the multipliers hold active.
// Near a minimum that is no shift at all, so convergence is quadratic.
func (s *exact) convexify() {
	const first, smallest, huge = 1e-4, 1e-12, 1e20
	s.system.Renew()
	for s.shift < huge && !s.convex(max(s.shift, smallest)) {
		switch {
		case s.shift > 0:
			s.shift *= tGrow
		case s.lastShift > 0:
			s.shift = max(s.lastShift/4, 10*smallest)
		default:
			s.shift = first
		}
	}
	if s.shift > 0 {
		s.lastShift = s.shift
	}
}

// convex tests the inertia for a shift. A bound holds as it would in an
// interior-point method, with the stiffness of its multiplier over its gap.
func (s *exact) convex(shift float64) bool {
	const stiffest = 1e8
	stiffness := func(i int, value, multiplier float64) float64 {
		gap := value - s.Lower[i]
		if multiplier < 0 {
			gap = s.Upper[i] - value
		}
		return min(math.Abs(multiplier)/max(gap, 1e-30), stiffest*max(s.Weight[i], 1/s.Weight[i]))
	}
	diagonal := s.system.Diagonal
	for j, x := range s.at.X {
		diagonal[j] = shift*s.Weight[j] + stiffness(j, x, s.at.Z[j])
	}
	for _, give := range [2]float64{0, 1e-9} { // the second is for dependent rows
		for i, c := range s.at.C {
			k := s.N + i
			if diagonal[k] = give * s.Weight[k]; !s.Equation[k] {
				diagonal[k] += 1 / max(stiffness(k, c, -s.at.Y[i]), 1e-20)
			}
		}
		if verdict := s.system.Factor(); verdict != kkt.Singular {
			return verdict == kkt.Convex
		}
	}
	return false
}
