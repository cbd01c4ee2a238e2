// Package kkt solves the linear systems of Newton's method on a nonlinear
// program,
//
//	[ H + diag(Primal)        Jᵀ     ] [dx]
//	[        J          -diag(Dual)  ] [dy] = rhs.
//
// A problem with stages is eliminated stage by stage, after its chains of like stages have
// been cut into pieces that are eliminated all at once. Any other problem, and any
// matrix on which that fails or would lose its accuracy, goes to the general sparse factorisation.
package kkt

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/linalg/ldl"
	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Structure is what stays the same from one matrix to the next. Its slices
// index the variables and then the rows.
type Structure struct {
	N, M              int
	Jacobian, Hessian []nlp.Entry
	// Absent marks fixed variables and ignored rows. Their part of a solution is zero.
	Absent []bool
	// Equation marks the rows whose Dual is usually zero.
	Equation []bool
	Stages   *nlp.Stages
	Chains   []Chain
	// Weight is the share of the horizon of each variable and row.
	Weight []float64
	// Library may be nil.
	Library *Library
}

// Matrix holds the values. Dual is not negative.
type Matrix struct {
	Hessian, Jacobian []float64
	// Diagonal holds Primal and then Dual.
	Diagonal []float64
}

// Verdict is what a factorisation found.
type Verdict int

// The verdicts.
const (
	// Convex says that the inertia is (n, m, 0): the step leads to a minimum.
	Convex Verdict = iota
	// Indefinite says that the Hessian is not positive definite on the null
	// space of the rows, and that the system cannot be solved as it is.
	Indefinite
	// Singular says that the rows may be dependent.
	Singular
	// Cancelled says that the context of the solve has ended.
	Cancelled
)

// method is a way to factor the matrix.
type method interface {
	// factor may keep its work on the Jacobian unless fresh is set.
	factor(m *Matrix, fresh bool) Verdict
	// estimate sets dst to an approximate solution, in which it may leave the
	// multipliers of defining rows for complete. Absent parts may stay as they are.
	estimate(dst, rhs []float64)
	complete(dst []float64)
	// suits reports whether the defining rows are equations under this Diagonal.
	suits(diagonal []float64) bool
	// bias returns the square of what the rows are known to miss in the last estimate,
	// as soft equations do since they are regularised.
	bias(solution []float64) float64
	// cost returns about how many nanoseconds a factorisation and its solves take.
	cost() int
}

// newByStages returns nil if no such method is fit for the structure.
func newByStages(s *Structure, defines []int32, threads int) method {
	if len(s.Chains) > 0 && defines != nil {
		if w := newPartitioned(s, threads); w != nil {
			return w
		}
	}
	if w := newStagewise(s, defines, threads); w != nil {
		return w
	}
	return nil
}

// System factors and solves matrices of one Structure. Once each method that
// it needs has run, it does not allocate.
type System struct {
	Structure
	// Matrix is for the caller to fill before Factor.
	Matrix

	ctx     context.Context // of the solve under way, or nil
	stopped bool            // the last factorisation gave up
	threads int
	absent  []int32

	// staged eliminates through the rows that define variables; relaxed, for
	// when those rows have a Dual, does not.
	staged, relaxed method
	general         *general
	current         method
	loaded          method // the one that has seen the present Jacobian

	planning sync.WaitGroup // of staged

	products *Products
	refiner
}

// worthAThread is the number of entries from which planning goes on in the background.
const worthAThread = 5_000

// New analyses a structure. The Matrix must be set before use.
func New(structure Structure, threads int) *System {
	if structure.Hessian == nil {
		structure.Chains = withoutHessians(structure.Chains)
	}
	s := &System{Structure: structure, threads: threads}
	for i, absent := range s.Absent {
		if absent {
			s.absent = append(s.absent, int32(i))
		}
	}
	switch {
	case s.Stages == nil:
	case threads > 1 && len(s.Structure.Jacobian) > worthAThread: // the caller has its first point to evaluate
		structure.Absent, structure.Equation = slices.Clone(s.Absent), slices.Clone(s.Equation)
		s.planning.Go(func() { s.staged = newByStages(&structure, structure.Stages.Defines, threads) })
	default:
		s.staged = newByStages(&s.Structure, s.Stages.Defines, threads)
	}
	return s
}

// Renew says that the Jacobian has changed since the last Factor.
func (s *System) Renew() { s.loaded = nil }

// Reset begins a solve, which a context may cancel in the middle of a long
// factorisation. It forgets what earlier matrices taught about pivoting.
func (s *System) Reset(ctx context.Context) {
	s.ctx = ctx
	if s.general != nil {
		s.general.ldl.Loosen()
	}
}

// Factor factors the matrix. Solve is valid after the verdict Convex.
func (s *System) Factor() Verdict {
	s.planning.Wait()
	if s.staged != nil {
		m := s.staged
		if !m.suits(s.Diagonal) {
			if s.relaxed == nil {
				s.relaxed = newByStages(&s.Structure, nil, s.threads)
			}
			m = s.relaxed
		}
		if m != nil && s.cheaper(m) {
			if verdict := s.factorBy(m); verdict != Singular {
				return verdict
			}
		}
	}
	return s.factorGeneral()
}

// cheaper reports whether eliminating by stages takes less time than the general
// method. That can cut across the stages, which pays where they are few and wide.
func (s *System) cheaper(w method) bool {
	return w.cost() <= leastGeneralCost(&s.Structure) || (s.analyse() && w.cost() <= s.general.cost())
}

// analyse prepares the general method, and reports false if it was cancelled.
func (s *System) analyse() bool {
	s.stopped = false
	if s.general == nil {
		g := newGeneral(&s.Structure, &s.Matrix, ldl.Options{Threads: s.threads, Stop: s.stop})
		if s.stopped { // its ordering may be poor
			return false
		}
		s.general = g
	}
	return true
}

func (s *System) factorGeneral() Verdict {
	if !s.analyse() {
		return Cancelled
	}
	verdict := s.factorBy(s.general)
	if s.stopped {
		return Cancelled
	}
	return verdict
}

// stop tells a long factorisation whether to give up.
func (s *System) stop() bool {
	s.stopped = s.ctx != nil && s.ctx.Err() != nil
	return s.stopped
}

func (s *System) factorBy(m method) Verdict {
	fresh := s.loaded != m
	s.current, s.loaded = m, m
	return m.factor(&s.Matrix, fresh)
}

// Estimate sets dst to a solution whose accuracy is not checked, and whose
// multipliers of the rows that define variables are missing. Further estimates
// are cheaper while those rows' part of rhs stays the same.
func (s *System) Estimate(dst, rhs []float64) {
	s.current.estimate(dst, rhs)
	s.clearAbsent(dst)
}

// Complete adds the missing multipliers to the last Estimate.
func (s *System) Complete(dst []float64) { s.current.complete(dst) }

// Solve is Estimate, Complete and Refine.
func (s *System) Solve(dst, rhs []float64) bool {
	s.solve(dst, rhs)
	return s.Refine(dst, rhs)
}

func (s *System) solve(dst, rhs []float64) {
	s.Estimate(dst, rhs)
	s.Complete(dst)
}

// Sound reports whether a completed estimate is likely to need no refinement,
// at a small part of the cost of making sure.
func (s *System) Sound(solution, rhs []float64) bool {
	const negligible = 1e-3 // of the rows' right-hand side
	return s.current != s.general && s.current.bias(solution) <= negligible*negligible*dense.Dot(rhs[s.N:], rhs[s.N:])+1e-24 && norm(solution) < math.Inf(1)
}

// Refine corrects a completed estimate until its residual is small beside rhs,
// whose absent parts it clears. Where that takes more careful pivoting it
// factors again. It reports whether the solution can be trusted.
func (s *System) Refine(dst, rhs []float64) bool {
	const (
		stagedTarget, generalTarget = 1e-6, 1e-10
		usable                      = 1e-3
	)
	s.clearAbsent(rhs)
	if staged := s.current; staged != s.general {
		if s.refine(dst, rhs, stagedTarget) <= usable {
			return true
		}
		if s.factorGeneral() != Convex {
			// The stagewise factors are those of a slightly regularised
			// matrix, which is the remedy for a singular one.
			s.current = staged
			s.solve(dst, rhs)
			return !math.IsNaN(norm(dst))
		}
		s.solve(dst, rhs)
	}
	for {
		residual := s.refine(dst, rhs, generalTarget)
		if residual <= usable*usable || !s.general.ldl.Tighten() {
			return residual <= usable
		}
		if s.factorGeneral() != Convex {
			return false
		}
		s.solve(dst, rhs)
	}
}

func (s *System) clearAbsent(v []float64) {
	for _, i := range s.absent {
		v[i] = 0
	}
}

// Mul sets dst to the matrix times v, whose absent parts must be zero.
func (s *System) Mul(dst, v []float64) {
	if s.products == nil {
		s.products = NewProducts(&s.Structure, s.threads)
	}
	vector.Mul(dst, s.Diagonal, v)
	vector.Scale(dst[s.N:], -1, dst[s.N:])
	s.products.add(dst, &s.Matrix, v)
	s.clearAbsent(dst)
}
