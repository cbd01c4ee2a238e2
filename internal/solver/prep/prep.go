// Package prep is what every solver does before and after its own method:
// checking the problem, presolve, scaling, the test for optimality, and
// giving the result back in the problem's own terms. It also holds what their
// logs, restorations and tests for a saddle have in common.
//
// The presolve keeps every index. A fixed variable or a row that has been
// dealt with is merely marked absent, so nothing is copied or renumbered.
package prep

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Problem is an nlp.Problem as the solvers see it. The zero value is ready
// for Load, and keeps its memory from one solve to the next.
type Problem struct {
	// Structure has an empty Hessian for a problem that supplies none.
	kkt.Structure
	HasHessian bool
	Policy     Policy
	// Doubt is that of an Approximation, and otherwise zero.
	Doubt float64
	// Lower and Upper bound the variables and then the scaled rows.
	Lower, Upper []float64
	// Bounded lists the variables and rows that have a bound, and room within it.
	// They have so many Bounds.
	Bounded []int32
	Bounds  int
	// Present is 0 for a fixed variable, and 1 for any other.
	Present []float64
	// VariableWeight and RowWeight are the sums of the weights.
	VariableWeight, RowWeight float64
	// Options are those of the solve, with the defaults filled in.
	Options nlp.Options
	// Scatter, if set between Load and Start, moves the start at random by up to so
	// much, relative to its size.
	Scatter float64

	user  nlp.Problem
	shape *nlp.Shape

	presolved
	scaling

	parts          parts
	products       *kkt.Products
	perWeight      []float64 // what Measure multiplies errors by; zero for a fixed variable
	inequalities   []int32   // the rows that are no equations
	scratch        []float64 // for the rows, in the unscaled test
	extra          Point
	net            Point     // see netOfRounding
	change, effect []float64 // for it
	evaluations    int
	nudged         bool
	logged         int // lines
	nextLogged     int // the least count that has had none
}

// Point is an iterate with the problem's values and derivatives there, scaled.
type Point struct {
	nlp.Point
	F float64
	C []float64
	nlp.Derivatives
	// Stationarity is the gradient of f + y·c.
	Stationarity []float64
}

// NewPoint returns a Point of the problem's sizes. Its Hessian is nil unless wanted.
func (p *Problem) NewPoint(hessian bool) Point {
	zeros := simd.Floats
	at := Point{
		Point:        nlp.Point{X: zeros(p.N), Y: zeros(p.M), Z: zeros(p.N)},
		C:            zeros(p.M),
		Derivatives:  nlp.Derivatives{Gradient: zeros(p.N), Jacobian: simd.Floats(len(p.Jacobian))},
		Stationarity: zeros(p.N),
	}
	if hessian && p.HasHessian {
		at.Hessian = simd.Floats(len(p.Hessian))
	}
	return at
}

// Load checks and presolves a problem. It reports whether the Structure
// differs from that of the last solve, so that the solver must analyse it anew.
func (p *Problem) Load(user nlp.Problem, opts nlp.Options) (changed bool, err error) {
	if err := checkOptions(user, &opts); err != nil {
		return false, err
	}
	shape := user.Shape()
	opts.Threads = par.Threads(opts.Threads)
	changed = shape == nil || shape != p.shape || opts.Threads != p.Options.Threads
	p.user, p.Options, p.evaluations, p.logged, p.nudged, p.Scatter = user, opts, 0, 0, false, 0
	p.nextLogged = 0
	if changed {
		p.shape = nil
		if shape == nil {
			return false, errNoShape
		}
		var own kkt.Structure
		if chained, ok := user.(kkt.Chained); ok {
			own.Chains = chained.Chains()
		}
		if err := checkStructure(shape, &own); err != nil {
			return false, err
		}
		p.allocate(shape, own.Chains)
	}
	if err := p.loadBounds(); err != nil {
		p.shape = nil
		return false, err
	}
	p.Doubt = 0
	if a, ok := user.(Approximation); ok {
		p.Doubt = a.Doubt()
	}
	p.presolve()
	return p.markAbsent() || changed, nil
}

func (p *Problem) allocate(shape *nlp.Shape, chains []kkt.Chain) {
	n, m := len(shape.Start), len(shape.RowLower)
	*p = Problem{
		user: p.user, Options: p.Options, shape: shape, HasHessian: shape.Hessian != nil, Policy: policyFor(shape),
		Structure: kkt.Structure{
			N: n, M: m, Jacobian: shape.Jacobian, Hessian: shape.Hessian, Stages: shape.Stages, Chains: chains, Library: cmp.Or(p.Library, new(kkt.Library)),
			Absent: simd.Aligned[bool](n + m), Equation: simd.Aligned[bool](n + m), Weight: simd.Floats(n + m),
		},
		Lower: simd.Floats(n + m), Upper: simd.Floats(n + m),
	}
	stages := cmp.Or(shape.Stages, new(nlp.Stages))
	copyOrOnes(p.Weight[:n], stages.Weight)
	copyOrOnes(p.Weight[n:], stages.RowWeight)
	p.free, p.Bounded = simd.Aligned[int32](m), simd.Aligned[int32](n)
	p.parts.loop = par.NewLoop(p.Options.Threads, p.parts.test)
	p.products = kkt.NewProducts(&p.Structure, p.Options.Threads)
	p.perWeight, p.Present = simd.Floats(n+m), simd.Floats(n)
	p.VariableWeight, p.RowWeight = floats.Sum(p.Weight[:n]), floats.Sum(p.Weight[n:])
}

func copyOrOnes(dst, weights []float64) {
	for i := copy(dst, weights); i < len(dst); i++ {
		dst[i] = 1
	}
}

// Values sets c to the scaled rows at x and returns the scaled objective,
// which is NaN if any of them is not finite.
func (p *Problem) Values(c, x []float64) float64 {
	p.evaluations++
	f := p.user.Values(c, x) * p.objective
	for _, i := range p.ignored {
		c[i] = 0
	}
	for i, scale := range p.rows {
		c[i] *= scale
	}
	if !finite(c) || math.IsInf(f, 0) {
		return math.NaN()
	}
	return f
}

// Differentiate sets the derivatives and the Stationarity of a point, for the
// Lagrangian sigma f + y·c, and reports whether they are finite.
func (p *Problem) Differentiate(at *Point, sigma float64) bool {
	p.user.Derivatives(at.Derivatives, at.X, sigma*p.objective, p.userMultipliers(at.Y))
	p.scale(&at.Derivatives)
	p.tame(&at.Derivatives)
	p.Restate(at, sigma)
	return finite(at.Stationarity) && p.finiteInParts(at.Hessian)
}

// Restate sets the Stationarity of a point after its Y has changed.
func (p *Problem) Restate(at *Point, sigma float64) {
	vector.Scale(at.Stationarity, sigma, at.Gradient)
	p.products.AddTransposed(at.Stationarity, at.Jacobian, at.Y)
}
