package qp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// direct is the primal-dual active-set method for a problem in which only bounds on the controls bind.
// It works on the recursion of the last Sweep, in which a control is held exactly, and so needs neither
// scales nor Load. A change in the set costs only the stages before it, which in a closed loop are few.
type direct struct {
	// fit says that no entry of H joins two nodes, and that the last node has no control.
	fit bool
	// held has the bound at which each control is held, or NaN, and before the multipliers that it came from.
	held, before []float64
	scratch      []float64
}

func (s *Solver) allocateDirect() {
	last := s.kinds[s.Variables()-s.Controls : s.Variables()]
	s.direct = direct{
		fit:  s.Controls == s.Inputs && !slices.Contains(s.places, -1) && !slices.Contains(last, control),
		held: make([]float64, s.Variables()), before: make([]float64, len(s.Y)), scratch: make([]float64, s.Width()),
	}
}

// Anticipate does all that SolveDirectly can before Start is known. It follows a Sweep of Values, and
// takes the signs of Y as a guess at the bounds that bind. It reports whether the method applies.
func (s *Solver) Anticipate() bool {
	if !s.fit || !s.convex {
		return false
	}
	for j, y := range s.Y[:s.Items()] {
		if s.kinds[j] != control {
			if y != 0 && s.kinds[j] != absent {
				return false
			}
			continue
		}
		bound := math.NaN()
		switch {
		case y > 0 && !math.IsInf(s.Upper[j], 1), s.Lower[j] == s.Upper[j]:
			bound = s.Upper[j]
		case y < 0 && !math.IsInf(s.Lower[j], -1):
			bound = s.Lower[j]
		}
		s.holdAt(j, bound)
	}
	if !s.refactor() {
		return false
	}
	s.riccati.Backward(s.Steps, s.Gradient, s.Drift, s.held)
	return true
}

// holdAt holds a control at a bound, or frees it for NaN.
func (s *Solver) holdAt(j int, bound float64) {
	k := j / s.Width()
	held := &s.riccati.Held[j-(k+1)*s.States]
	s.held[j] = bound
	if *held == math.IsNaN(bound) {
		*held, s.stale = !*held, max(s.stale, k)
	}
}

// freeAll makes the recursion that of the problem without limits, and reports whether that has an optimum.
func (s *Solver) freeAll() bool {
	for k := range s.Steps {
		for j := k*s.Width() + s.States; j < (k+1)*s.Width(); j++ {
			s.holdAt(j, math.NaN())
		}
	}
	return s.refactor()
}

// refactor renews the stale stages. It reports whether the recursion can be trusted: where held controls
// let a mode grow, the cost to go dwarfs the rest, which is then lost in its rounding.
func (s *Solver) refactor() bool {
	const mostGrowth = 1e5
	if s.riccati.Factor(s.stale) >= 0 || s.riccati.Flat() {
		return false
	}
	for k := range s.stale + 1 {
		s.riccati.Curvatures(s.scratch, k)
		for i, free := range s.curvature[k*s.Width():][:s.Width()] {
			if !(s.scratch[i] <= mostGrowth*math.Abs(free)) {
				return false
			}
		}
	}
	s.stale = -1
	return true
}

// SolveDirectly follows Anticipate, and tries a few sets of bounds. It is Solve, except that on the status
// Failed it leaves Y as it was, and the problem for Solve.
func (s *Solver) SolveDirectly(ctx context.Context, opts Options) nlp.Status {
	const mostGuesses = 10
	s.opts, s.Iterations = opts, 0
	copy(s.before, s.Y)
	for s.Iterations < mostGuesses {
		s.Iterations++
		s.forward(s.Start, s.Drift)
		last, changes := s.reviseHeld()
		if opts.Log != nil {
			fmt.Fprintf(opts.Log, "%4d  %-10s  changes %d\n", s.Iterations, "direct", changes)
		}
		meets := s.meetsTheRest()
		if meets && changes == 0 {
			return nlp.Optimal
		}
		if s.halted(ctx) {
			s.clipControls()
			return nlp.Limit
		}
		if !meets || !s.refactor() {
			break
		}
		s.riccati.Backward(last, s.Gradient, s.Drift, s.held)
	}
	copy(s.Y, s.before)
	return nlp.Failed
}

// forward sets X and Y. Nil stands for zeros.
func (s *Solver) forward(start, drift []float64) {
	clear(s.X)
	clear(s.Y)
	copy(s.X, start)
	s.riccati.Forward(s.X, s.Y, s.Y[s.Items():], drift)
	s.fillRows(s.X)
}

// fillRows completes the values of the items from those of the variables.
func (s *Solver) fillRows(items []float64) {
	rows := items[s.Variables():]
	clear(rows)
	for k, e := range s.Limits {
		rows[e.Row] += s.Values.Limits[k] * items[e.Col]
	}
}

// reviseHeld frees the controls that pull, and holds those that cross a bound. It returns the last stage with a change.
func (s *Solver) reviseHeld() (last, changes int) {
	for k := range s.Steps {
		for j := k*s.Width() + s.States; j < (k+1)*s.Width(); j++ {
			x, y, held := s.X[j], s.Y[j], s.held[j]
			switch {
			case x > s.Upper[j]:
				s.holdAt(j, s.Upper[j])
			case x < s.Lower[j]:
				s.holdAt(j, s.Lower[j])
			case y < 0 && held > s.Lower[j], y > 0 && held < s.Upper[j]:
				s.holdAt(j, math.NaN())
			default:
				continue
			}
			last, changes = k, changes+1
		}
	}
	return last, changes
}

// meetsTheRest reports whether X is finite, and within the limits that have been left out.
func (s *Solver) meetsTheRest() bool {
	for j, x := range s.X {
		if (x < s.Lower[j] || x > s.Upper[j]) && s.kinds[j] != absent && s.kinds[j] != control {
			return false
		}
	}
	return !math.IsNaN(0*dense.Dot(s.X, s.X) + 0*dense.Dot(s.Y, s.Y))
}

func (s *Solver) clipControls() {
	for j, kind := range s.kinds {
		if kind == control {
			s.X[j] = min(max(s.X[j], s.Lower[j]), s.Upper[j])
		}
	}
}

// Correct follows a SolveDirectly that was Optimal. With the same factors, it sets X and Y to the step
// for another Gradient, from a first state of zero, with no drift, and with the held controls still.
func (s *Solver) Correct() {
	for j, bound := range s.held {
		s.held[j] = 0 * bound
	}
	s.riccati.Backward(s.Steps, s.Gradient, nil, s.held)
	s.forward(nil, nil)
}

// DirectObjective is Objective after SolveDirectly. The conditions for an optimum spare it the product with H.
func (s *Solver) DirectObjective() float64 {
	variables, first := s.Variables(), s.scratch[:s.States]
	s.riccati.Costate(first, s.X[:s.States], 0)
	return (dense.Dot(s.Gradient, s.X) - dense.Dot(s.Y[:variables], s.X) + dense.Dot(s.Drift, s.Y[s.Items():]) + dense.Dot(first, s.X)) / 2
}
