// Package qp solves the quadratic programs of model predictive control,
//
//	minimize ½ zᵀH z + gᵀz  subject to  x[k+1] = A[k] x[k] + B[k] u[k] + c[k],  Lower ≤ (z, C z) ≤ Upper,
//
// where z holds the nodes (x[k], u[k]) for k from 0 to N, and x[0] is given. The
// cost must be convex where the dynamics hold.
//
// The method is Mehrotra's predictor and corrector (Rao, Wright and Rawlings,
// 1998), and package kkt takes its steps in time linear in N. Once it is known
// which limits bind, one step solves the problem exactly. So a warm start, and
// the end of an interior-point solve, first try a few guesses at those limits.
// While few bind, a dual active-set method is faster from cold, and so goes before.
// Where only bounds on the controls do, [Solver.SolveDirectly] is faster still.
package qp

import (
	"context"
	"io"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Shape is what stays the same from one problem to the next.
type Shape struct {
	Steps, States, Controls int
	// Inputs counts the first of the controls, which drive the dynamics. The others,
	// and all those of the last node, are slacks.
	Inputs int
	// Rows counts those of C. Limits lists its entries, and Hessian those of one
	// triangle of H. A control of the last node that no row mentions is zero.
	Rows            int
	Limits, Hessian []nlp.Entry
}

// Width returns the number of variables in a node.
func (s *Shape) Width() int { return s.States + s.Controls }

// Variables returns the length of z.
func (s *Shape) Variables() int { return (s.Steps + 1) * s.Width() }

// Items returns the number of variables and rows, which is what may be limited.
func (s *Shape) Items() int { return s.Variables() + s.Rows }

// Matrices holds the values of the entries that a Shape lists.
type Matrices struct {
	// Dynamics holds each [A B], by rows.
	Dynamics, Limits, Hessian []float64
}

// Options control a solve.
type Options struct {
	// Tol bounds the error in the optimality conditions, relative to the size of
	// the solution. Each variable is measured by its effect on the cost.
	Tol           float64
	MaxIterations int
	// Warm says that the signs of Y are a guess at the limits that bind.
	Warm bool
	// Yield replaces the limits that involve states by steep quadratic penalties.
	Yield bool
	Log   io.Writer
}

// Solver holds a problem and its solution. Only New allocates.
type Solver struct {
	Shape
	// Values is for the caller to fill before Load.
	Values Matrices
	// These are for the caller to fill before Solve: x[0], g, each c[k], and the
	// bounds of each item. Those of x[0] are ignored.
	Start, Gradient, Drift, Lower, Upper []float64

	// X holds the value of each item. Y holds its multiplier, which is positive
	// at an upper bound, and then those of A x + B u + c - x⁺.
	X, Y []float64
	// Iterations counts the Newton steps of the last Solve.
	Iterations int

	sweep
	direct
	dual dual
	scaled
	newton
	active   activeSet
	interior interior

	opts  Options
	kinds []kind // of each item
}

// kind says how the bounds of an item are treated.
type kind uint8

const (
	absent    kind = iota // it is given
	control               // a control, which any weight holds without harm
	onControl             // a row of controls
	onState               // a state, or a row that involves one
)

// New analyses a shape.
func New(shape Shape) *Solver {
	n, items := shape.States, shape.Items()
	floats := func(n int) []float64 { return make([]float64, n) }
	s := &Solver{
		Shape:  shape,
		Values: Matrices{floats(shape.Steps * n * shape.Width()), floats(len(shape.Limits)), floats(len(shape.Hessian))},
		Start:  floats(n), Gradient: floats(shape.Variables()), Drift: floats(shape.Steps * n),
		Lower: slices.Repeat([]float64{math.Inf(-1)}, items), Upper: slices.Repeat([]float64{math.Inf(1)}, items),
		X: floats(items), Y: floats(items + shape.Steps*n),
	}
	s.classify()
	s.allocateSweep()
	s.allocateDirect()
	s.allocateDual()
	s.allocateScaled()
	s.allocateNewton()
	s.active.point, s.interior.point = s.newPoint(), s.newPoint()
	s.active.sides, s.interior.sides = make([]int8, items), make([]side, 0, 2*items)
	s.limited, s.equations = make([]int32, 0, items), make([]int32, 0, items)
	s.rehearse()
	return s
}

func (s *Solver) classify() {
	n, w, variables := s.States, s.Width(), s.Variables()
	s.kinds = slices.Repeat([]kind{onControl}, s.Items())
	for j := range variables {
		switch {
		case j < n || j >= variables-s.Controls:
			s.kinds[j] = absent
		case j%w < n:
			s.kinds[j] = onState
		default:
			s.kinds[j] = control
		}
	}
	for _, e := range s.Limits {
		if int(e.Col)%w < n {
			s.kinds[variables+int(e.Row)] = onState
		} else {
			s.kinds[e.Col] = control
		}
	}
}

// structure describes the Newton systems. Their rows are those of C and then the
// dynamics, and their Jacobian holds each [A B], then C, then the -1 of each x⁺.
func (s *Solver) structure() kkt.Structure {
	n, w, variables, size := s.States, s.Width(), s.Variables(), len(s.Y)
	st := kkt.Structure{
		N: variables, M: size - variables, Hessian: s.Hessian,
		Absent: make([]bool, size), Equation: make([]bool, size), Weight: slices.Repeat([]float64{1}, size),
		Stages: &nlp.Stages{Of: make([]int32, variables), Defines: slices.Repeat([]int32{-1}, size-variables)},
	}
	for j := range variables { // a control shares its stage with the state that it leads to
		st.Absent[j], st.Stages.Of[j] = s.kinds[j] == absent, int32((j+s.Controls)/w)
	}
	var next []nlp.Entry
	for i := range s.Steps * n {
		row, node := int32(s.Rows+i), i/n*w
		for j := range w {
			st.Jacobian = append(st.Jacobian, nlp.Entry{Row: row, Col: int32(node + j)})
		}
		st.Stages.Defines[row], st.Equation[s.Items()+i] = int32(node+w+i%n), true
		next = append(next, nlp.Entry{Row: row, Col: st.Stages.Defines[row]})
	}
	st.Jacobian = slices.Concat(st.Jacobian, s.Limits, next)
	return st
}

// Stage returns [A B] of stage k, as it stands in dynamics.
func (s *Shape) Stage(dynamics []float64, k int) dense.Mat {
	size := s.States * s.Width()
	return dense.Mat{Data: dynamics[k*size:][:size], Stride: s.Width()}
}

// Solve sets X and Y to the solution or, under any status but Optimal, to the
// last iterate. The last Sweep must have been of Values.
func (s *Solver) Solve(ctx context.Context, opts Options) nlp.Status {
	const warmGuesses = 8
	s.opts, s.Iterations = opts, 0
	s.scaleVectors()
	if opts.Warm {
		s.guessFrom(s.Y)
		if status := s.guess(ctx, warmGuesses); status != nlp.Failed {
			s.unscale(&s.active.point)
			return status
		}
	}
	if status := s.solveByDual(ctx); status != nlp.Failed {
		return status
	}
	at, status := s.mehrotra(ctx)
	s.unscale(at)
	return status
}

// halted reports whether no further step may be taken. The first always may.
func (s *Solver) halted(ctx context.Context) bool {
	return s.Iterations > 0 && (s.Iterations >= s.opts.MaxIterations || ctx.Err() != nil)
}

// Objective returns the cost at X.
func (s *Solver) Objective() float64 {
	sum := dense.Dot(s.Gradient, s.X)
	for k, e := range s.Hessian {
		term := s.Values.Hessian[k] * s.X[e.Row] * s.X[e.Col]
		if e.Row == e.Col {
			term /= 2
		}
		sum += term
	}
	return sum
}

// Worst returns the item that X holds furthest outside its bounds, as the cost
// measures distance, and by how much in its own units.
func (s *Solver) Worst() (item int, miss float64) {
	for _, j := range s.limited {
		if m := max(s.Lower[j]-s.X[j], s.X[j]-s.Upper[j]); m/s.units[j] > miss/s.units[item] {
			item, miss = int(j), m
		}
	}
	return item, miss
}
