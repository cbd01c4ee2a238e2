package fpsqp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/mpc/internal/qp"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// subproblem is the memory for the quadratic model of the problem.
type subproblem struct {
	derivatives nlp.Derivatives
	// inDynamics and inLimits give the places of the Jacobian's entries. Those of
	// the latter are sorted by rows, which start at firstLimits.
	inDynamics  []move
	inLimits    []int32
	firstLimits []int

	// typical is the usual curvature of the cost to go in each signal.
	typical []float64
	// widths is the half width of the trust region in each input, for a unit radius, and else zero.
	widths []float64
	// shift is what was added to make the model convex, relative to typical, and
	// lastShift the last that was not zero. held says that the binding limits were
	// stiffened for it.
	shift, lastShift float64
	held             bool

	// swept says that the solver's last Sweep was of the model, and loaded that it has had Load since.
	// directly says that the direct method applies, or has solved the subproblem.
	swept, loaded, directly bool

	stiffened, scratch []float64
}

type move struct{ from, to int32 }

func (s *Solver) allocateSubproblem() {
	h, jacobian := s.h, s.shape.Jacobian
	n, w, dynamics := int32(h.Form.States), int32(len(h.Form.Signals)), int32(h.Steps*h.Form.States)
	shape := qp.Shape{Steps: h.Steps, States: h.Form.States, Controls: int(w - n), Inputs: h.Inputs(), Rows: len(s.y) - int(dynamics)}
	for k, e := range jacobian {
		if e.Row >= dynamics {
			s.inLimits = append(s.inLimits, int32(k))
		} else if e.Col/w == e.Row/n { // the others are the -1 of the next state
			s.inDynamics = append(s.inDynamics, move{int32(k), e.Row*w + e.Col%w})
		}
	}
	slices.SortStableFunc(s.inLimits, func(a, b int32) int { return cmp.Compare(jacobian[a].Row, jacobian[b].Row) })
	s.firstLimits = make([]int, shape.Rows+1)
	for _, k := range s.inLimits {
		e := nlp.Entry{Row: jacobian[k].Row - dynamics, Col: jacobian[k].Col}
		shape.Limits = append(shape.Limits, e)
		s.firstLimits[e.Row+1]++
	}
	for i := range shape.Rows {
		s.firstLimits[i+1] += s.firstLimits[i]
	}
	shape.Hessian = shape.Entries()
	s.qp = qp.New(shape)
	s.derivatives = s.newDerivatives()
	s.typical, s.widths = slices.Repeat([]float64{1 / float64(h.Steps)}, int(w)), floats(len(s.z))
	s.stiffened, s.scratch = floats(len(shape.Hessian)), floats(2*int(w))
}

func (s *Solver) newDerivatives() nlp.Derivatives {
	return nlp.Derivatives{Gradient: floats(len(s.z)), Jacobian: floats(len(s.shape.Jacobian))}
}

// model loads the subproblem for the derivatives, and reports whether they are finite.
func (s *Solver) model() bool {
	d, values := &s.derivatives, &s.qp.Values
	if sum := dense.Dot(d.Gradient, d.Gradient) + dense.Dot(d.Jacobian, d.Jacobian) + dense.Dot(s.blocks, s.blocks); !(sum < math.Inf(1)) {
		s.seeded = false
		return false
	}
	copy(s.qp.Gradient, d.Gradient)
	clear(values.Dynamics)
	for _, m := range s.inDynamics {
		values.Dynamics[m.to] += d.Jacobian[m.from]
	}
	for i, k := range s.inLimits {
		values.Limits[i] = d.Jacobian[k]
	}
	s.guessLimits()
	if !s.convexify() {
		return false
	}
	s.swept, s.loaded, s.directly = true, false, false
	s.measureWidths()
	return true
}

func (s *Solver) measureWidths() {
	for first := 0; first < len(s.widths); first += len(s.typical) {
		for i := s.qp.States; i < s.qp.States+s.qp.Inputs; i++ {
			s.widths[first+i] = 1 / math.Sqrt(max(s.qp.Curvature(first+i), 1e-6*s.typical[i]))
		}
	}
}

const subproblemTol = 1e-7

// anticipate readies the subproblem for its first state, once its bounds are set.
func (s *Solver) anticipate() {
	if !s.swept {
		s.swept = s.qp.Sweep(s.qp.Values.Hessian) // as it has before
	}
	if s.directly = s.qp.Anticipate(); !s.directly {
		s.load()
	}
}

func (s *Solver) load() {
	if !s.loaded {
		s.qp.Load()
		s.loaded = true
	}
}

// solveSubproblem follows anticipate.
func (s *Solver) solveSubproblem(ctx context.Context, opts qp.Options) nlp.Status {
	if s.directly {
		if status := s.qp.SolveDirectly(ctx, opts); status != nlp.Failed {
			return status
		}
	}
	s.directly = false
	s.load()
	return s.qp.Solve(ctx, opts)
}

func (s *Solver) subproblemObjective() float64 {
	if s.directly {
		return s.qp.DirectObjective()
	}
	return s.qp.Objective()
}

// guessLimits tells the subproblem which limits the multipliers take to bind.
func (s *Solver) guessLimits() {
	for j, z := range s.z {
		s.qp.Y[j] = -z
	}
	copy(s.qp.Y[len(s.z):], s.y[len(s.qp.Drift):])
}

// adoptMultipliers takes over those of the subproblem.
func (s *Solver) adoptMultipliers() {
	for j := range s.z {
		s.z[j] = -s.qp.Y[j]
	}
	copy(s.y[copy(s.y, s.qp.Y[s.qp.Items():]):], s.qp.Y[len(s.z):])
	s.estimated = true
}

// convexStiffness is the curvature, relative to typical, that convexify puts across a limit.
const convexStiffness = 1e3

// convexify gives the subproblem a Hessian that is convex where the dynamics hold.
// Near a minimum that takes no change, or one that leaves the step as it is: more
// curvature across the limits that bind. Elsewhere it takes a shift.
func (s *Solver) convexify() bool {
	const least, most = 1e-8, 1e12
	hessian := s.qp.Values.Hessian
	copy(hessian, s.blocks)
	s.shift, s.held = 0, false
	if s.qp.Sweep(hessian) {
		s.measureCurvature()
		return true
	}
	s.held = s.stiffen(hessian, convexStiffness)
	if s.held && s.qp.Sweep(hessian) {
		return true
	}
	for shift := max(least, s.lastShift/16); shift < most; shift *= 4 {
		for j := range s.z {
			weight := s.typical[j%len(s.typical)]
			if j%len(s.typical) < s.h.Form.States { // its curvature is that of many stages
				weight /= float64(s.h.Steps)
			}
			hessian[s.place(j, j)] += (shift - s.shift) * weight
		}
		s.shift = shift
		if s.qp.Sweep(hessian) {
			s.lastShift = shift
			return true
		}
	}
	s.lastShift = 0
	return false
}

// saddle reports whether the last model had negative curvature that is real.
func (s *Solver) saddle() bool {
	return s.shift > 1e-6 && (s.method == Exact || s.method == Differences)
}

// measureCurvature sets typical. Where the cost is flat, its slope stands in.
func (s *Solver) measureCurvature() {
	for i := range s.typical {
		var curvature, slope float64
		for j := i; j < s.h.Steps*len(s.typical); j += len(s.typical) {
			curvature, slope = curvature+math.Abs(s.qp.Curvature(j)), slope+math.Abs(s.qp.Gradient[j])
		}
		if size := max(curvature, slope) / float64(s.h.Steps); size > 1e-100 {
			s.typical[i] = size
		}
	}
}

// stiffen adds curvature across each limit that the subproblem's multipliers take
// to bind, and reports whether there is any.
func (s *Solver) stiffen(hessian []float64, stiffness float64) (binds bool) {
	q, w := s.qp, len(s.typical)
	for j, y := range q.Y[:len(s.z)-q.Controls] {
		if y != 0 && j%w >= q.States {
			hessian[s.place(j, j)] += stiffness * s.typical[j%w]
			binds = true
		}
	}
	for i, y := range q.Y[len(s.z):q.Items()] {
		if y == 0 {
			continue
		}
		entries, normal := q.Limits[s.firstLimits[i]:s.firstLimits[i+1]], q.Values.Limits[s.firstLimits[i]:]
		compliance := 1e-100
		for a, e := range entries {
			compliance += normal[a] * normal[a] / s.typical[int(e.Col)%w]
		}
		for a, e := range entries {
			for b, other := range entries[:a+1] {
				hessian[s.place(int(e.Col), int(other.Col))] += stiffness / compliance * normal[a] * normal[b]
			}
		}
		binds = true
	}
	return binds
}

// step describes a solution of the subproblem.
type step struct {
	// gain is the fall in the objective that the model predicts, and length the
	// radius that would just allow the step.
	gain, length float64
	// hindered says that it leaves a limit across which the model was stiffened.
	hindered bool
}

// propose solves the subproblem within the trust region
//
//	|Σ du|∞ ≤ radius,  Σ² = diag(R + BᵀPB),
//
// where P is the Hessian of the cost to go. It leaves no multiplier on the region's bounds.
func (s *Solver) propose(radius float64) (t step, ok bool) {
	q, dynamics := s.qp, len(s.qp.Drift)
	isInput := func(j int) bool { return s.widths[j] > 0 }
	clear(q.Start)
	clear(q.Drift)
	for j, x := range s.now.x {
		q.Lower[j], q.Upper[j] = s.shape.Lower[j]-x, s.shape.Upper[j]-x
		if isInput(j) {
			q.Lower[j], q.Upper[j] = max(q.Lower[j], -radius*s.widths[j]), min(q.Upper[j], radius*s.widths[j])
		}
	}
	for i, c := range s.now.c[dynamics:] { // a row may be missed by rounding, but zero must be allowed
		lo, hi := s.shape.RowLower[dynamics+i], s.shape.RowUpper[dynamics+i]
		c = min(max(c, lo), hi)
		q.Lower[len(s.z)+i], q.Upper[len(s.z)+i] = lo-c, hi-c
	}
	s.anticipate()
	status := s.solveSubproblem(context.Background(), qp.Options{Tol: subproblemTol, MaxIterations: 100, Warm: true})
	t.gain = -s.subproblemObjective()
	for j, x := range s.now.x {
		if !isInput(j) {
			continue
		}
		t.length = max(t.length, math.Abs(q.X[j])/s.widths[j])
		if (q.Y[j] > 0 && q.Upper[j] < s.shape.Upper[j]-x) || (q.Y[j] < 0 && q.Lower[j] > s.shape.Lower[j]-x) {
			q.Y[j], s.directly = 0, false // its gains are not those of the limits that bind
		}
	}
	t.hindered = s.held && s.released()
	return t, status == nlp.Optimal
}

// released reports whether the subproblem lets go of a limit that was taken to bind.
func (s *Solver) released() bool {
	for j, z := range s.z[:len(s.z)-s.qp.Controls] {
		if z != 0 && s.qp.Y[j] == 0 && j%len(s.typical) >= s.h.Form.States {
			return true
		}
	}
	for i, y := range s.y[len(s.qp.Drift):] {
		if y != 0 && s.qp.Y[len(s.z)+i] == 0 {
			return true
		}
	}
	return false
}
