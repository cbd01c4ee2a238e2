package sqp

import (
	"context"
	"errors"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

// exact is the method of Solver: Buchanan (2007), algorithm 3.1.
type exact struct {
	state
	plain  subproblem
	solved *subproblem // the one that gave the step
	system *kkt.System // for the inertia
	merit  l1

	tol    float64 // of the subproblems, which never rises
	radius float64 // of their box
	stride float64 // the largest change that the last step made

	// The shift of the Hessian: the present, the last that was not zero, and the
	// least for the next step. shifted counts consecutive full steps that took one.
	shift, lastShift, leastShift float64
	shifted                      int

	price        float64 // of a miss in the elastic subproblem
	inconsistent bool    // the last subproblem left a miss

	y, z           []float64 // the multipliers of the subproblem
	linear         []float64 // the rows after the step, to first order
	scratch, spare []float64 // one for each variable, and for each row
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
	s.line.heading = headings + "    shift"
	s.radius, s.shift, s.lastShift, s.leastShift, s.price, s.inconsistent = 10, 0, 0, 0, 0, false
	s.tol, s.stride, s.shifted = 1e-7, 0, 0
	s.merit.reset()
	s.system.Reset(ctx)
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
		s.linear[i] = s.Clip(s.N+i, c)
	}
	t := terms{sigma: 1, shift: 1, radius: math.Inf(1), c: s.linear, tol: 1e-6}
	if !s.plain.minimize(ctx, t) || largest(s.plain.result.Y) > most {
		return
	}
	copy(s.at.Y, s.plain.result.Y)
	if !s.Differentiate(&s.at, 1) {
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
	s.convexify()
	s.tol = min(s.tol, max(1e-3*e.Max()*e.Max(), s.watch.Target/10))
	t := terms{sigma: 1, curved: 1, radius: s.radius, c: s.at.C, tol: min(s.tol, e.Max()/10), warm: e.Max() < 1}
	t.scale, s.stride = s.stride/10, 0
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
		t.warm = false
		if s.shifted > 0 && s.shift < s.lastShift {
			s.shift, s.shifted = s.lastShift, 0
		} else {
			s.shift = max(1e-8, 4*s.shift, s.shift-2*curvature/length)
		}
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
	s.stride = s.line.alpha * s.line.length
	if s.line.alpha < 1 {
		s.shifted = 0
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
	s.elastic.build(&s.state, true)
	s.solved, s.line.mark, t.warm = &s.elastic, 'e', false
	now, none := s.violation(s.at.C), 10*t.tol*max(1, t.scale)*max(1, s.RowWeight)
	if !s.inconsistent {
		s.price = max(10*max(1, largest(s.at.Gradient)), min(2*largest(s.at.Y), s.price))
	}
	for possible := now; s.price < dearest && ctx.Err() == nil; {
		priced, scale := t, min(1, 100/s.price)
		priced.sigma, priced.curved, priced.shift, priced.price = scale, scale, scale*t.shift, scale*s.price
		left := s.leftBy(ctx, priced)
		s.inconsistent = left > none
		if left <= none || now-left >= share*possible {
			return true
		}
		if possible == now {
			possible = now - s.leftBy(ctx, terms{price: 1, shift: 1e-8, radius: t.radius, c: t.c, scale: t.scale, tol: t.tol})
			if !(possible > 1e-3*now) && now > none {
				break
			}
			if now-left >= share*possible {
				continue // the price is right, but its step has been overwritten
			}
		}
		s.price *= 10
	}
	s.inconsistent = false
	return false
}

// leftBy returns the violation that an elastic subproblem leaves, to first order, or NaN.
func (s *exact) leftBy(ctx context.Context, t terms) float64 {
	if !s.elastic.minimize(ctx, t) {
		return math.NaN()
	}
	s.linearise(s.linear)
	return s.violation(s.linear)
}
