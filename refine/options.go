package refine

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/transcribe"
)

// Scheme names a way to discretise the dynamics.
type Scheme string

// The schemes.
const (
	// Radau is collocation at Radau's points, with a degree for each interval.
	Radau Scheme = "radau"
	// HermiteSimpson is collocation of order 4, with continuous controls.
	HermiteSimpson Scheme = "hermite-simpson"
	// Trapezoid is collocation of order 2, with continuous controls.
	Trapezoid Scheme = "trapezoid"
	// RK4 takes classical Runge-Kutta steps under a constant control.
	RK4 Scheme = "rk4"
	// Euler takes explicit Euler steps under a constant control.
	Euler Scheme = "euler"
)

// Options control a solve. The zero value is a good default.
type Options struct {
	// Scheme is the discretisation. Empty means Radau.
	Scheme Scheme
	// Tol is the relative error allowed to the states, the path constraints
	// and the objective. Zero means 1e-6, or 1e-4 for RK4 and 1e-3 for Euler.
	Tol float64
	// Steps, if not zero, fixes the mesh at so many equal intervals in each
	// phase. The error is then reported but not enforced.
	Steps int
	// Meshes, if not nil, is the first mesh of each phase, or one for all. With
	// Fixed it is the only one, as under Steps.
	Meshes []transcribe.Mesh
	Fixed  bool
	// Substeps is the number of steps that RK4 or Euler takes in one interval.
	// Zero means 1.
	Substeps int

	// Warm, if not nil, is a solution of this or a neighbouring problem to start
	// from, with its multipliers and its mesh.
	Warm *ocp.Solution
	// Guess, if not nil, overrides the problem's guesses.
	Guess *ocp.Guess
	// Cold starts every mesh from the guess, for comparison.
	Cold bool

	// Sensitivity asks for the slope of the best objective in each const.
	Sensitivity bool

	// Solver solves the nonlinear programs. Nil means a new ipm.Solver.
	Solver nlp.Solver
	// Threads bounds the threads in use, which never change the result. Zero
	// means all.
	Threads int
	// Log gets the solver's iterations on every mesh. Nil means silence.
	Log io.Writer
	// Progress, if not nil, is called at each iteration.
	Progress func(Progress)
}

// Progress is the state of a solve under way.
type Progress struct {
	Mesh       int // counts from 1
	Intervals  int
	Iterations int // on all meshes so far
	Objective  float64
	// ErrorEstimate is that of the last mesh to be checked, or NaN.
	ErrorEstimate float64
}

// mostRefined bounds the unknowns of a mesh that refinement makes.
const mostRefined = 600_000

// fixed reports whether the mesh is not to be refined.
func (o *Options) fixed() bool { return o.Steps > 0 || o.Fixed }

// resolve checks the options, fills in their defaults and returns the scheme.
func (o *Options) resolve() (*scheme.Scheme, error) {
	o.Scheme = cmp.Or(o.Scheme, Radau)
	chosen, err := scheme.Choose(string(o.Scheme), o.Steps, o.Substeps)
	if err != nil {
		return nil, err
	}
	switch {
	case !(o.Tol >= 0 && o.Tol < 1):
		return nil, fmt.Errorf("the tolerance is %g; it is a relative error, between 0 and 1", o.Tol)
	case o.Steps > 0 && len(o.Meshes) > 0:
		return nil, errors.New("give either a number of steps or the meshes, not both")
	case o.Fixed && o.Steps == 0 && len(o.Meshes) == 0:
		return nil, errors.New("a fixed mesh needs Meshes or Steps")
	case o.Threads < 0:
		return nil, fmt.Errorf("the number of threads is %d; it must be positive", o.Threads)
	case o.Warm != nil && (o.Cold || o.Guess != nil):
		return nil, errors.New("a warm start goes with neither a cold start nor a guess")
	}
	o.Substeps = max(o.Substeps, 1)
	o.Tol = cmp.Or(o.Tol, defaultTol(o.Scheme))
	return chosen, nil
}

func defaultTol(s Scheme) float64 { return cmp.Or(map[Scheme]float64{Euler: 1e-3, RK4: 1e-4}[s], 1e-6) }
