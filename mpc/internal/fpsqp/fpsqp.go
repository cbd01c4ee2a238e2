// Package fpsqp solves the problems of nonlinear model predictive control by
// trust-region SQP with feasible iterates (Tenny, Wright and Rawlings, 2004).
//
// Each step solves a linear problem of the same kind, and is then perturbed to
// obey the dynamics exactly: the model is simulated under feedback that tracks
// the step. So the cost itself judges steps, and a solve may stop at any time.
// The problem may limit its inputs, but its states only softly.
package fpsqp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/mpc/internal/qp"
	"github.com/ocpsolve/ocpsolve/mpc/internal/sampled"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Solver solves one horizon again and again. Only New allocates.
type Solver struct {
	h     *sampled.Horizon
	shape *nlp.Shape
	qp    *qp.Solver

	now, trial iterate
	// y and z are the multipliers, as in nlp.Point. They are zero unless estimated.
	y, z      []float64
	estimated bool
	// target is the plan that the feedback of gains is to track.
	target, gains []float64
	// following says that the gains and the Hessian belong to the plan to start from.
	following bool

	subproblem
	curvature
}

// iterate is a feasible point, with its rows and its objective.
type iterate struct {
	x, c []float64
	f    float64
}

// New returns a solver for a horizon with no params. Solve needs one that is Soft.
func New(h *sampled.Horizon, hessian Hessian) *Solver {
	shape := h.Shape()
	n, m := len(shape.Start), len(shape.RowLower)
	s := &Solver{
		h: h, shape: shape, now: iterate{x: floats(n), c: floats(m)}, trial: iterate{x: floats(n), c: floats(m)},
		y: floats(m), z: floats(n), target: floats(n), gains: floats(h.Steps * h.Form.States * (len(h.Form.Signals) - h.Form.States)),
	}
	s.allocateSubproblem()
	s.allocateCurvature(hessian)
	// Each order of derivatives gets its machines when it is first asked for, which must not be in a later step.
	h.Values(s.trial.c, h.Guess.X)
	h.Derivatives(s.there, h.Guess.X, 1, nil)
	s.exactBlocks(h.Guess.X, s.zeros)
	return s
}

func floats(n int) []float64 { return make([]float64, n) }

// Shift moves what the last solve learnt on by a sample. Unless the next solve
// starts from its result, shifted likewise, call Forget instead.
func (s *Solver) Shift() {
	copy(s.gains, s.gains[len(s.gains)/s.h.Steps:])
	s.shiftBlocks()
}

// Forget makes the next solve learn about its start anew.
func (s *Solver) Forget() { s.following = false }

// Rescale must be called when the horizon's Weight has been multiplied by a factor.
func (s *Solver) Rescale(factor float64) {
	for _, curvatures := range [...][]float64{s.typical, s.blocks} {
		for i := range curvatures {
			curvatures[i] *= factor
		}
	}
}

// Outcome is how a solve ended.
type Outcome int

// The outcomes. All but NoStart leave a feasible plan.
const (
	Converged Outcome = iota
	Halted            // by time or iterations
	Stalled           // no step gains, though the model of the cost says that one should
	Stuck             // at a saddle, or where a derivative is not finite
	NoStart           // no simulation stays finite and within the limits
)

// Solve writes a plan, its multipliers, its objective and the iterations to dst. Of
// the options it heeds Tol, which is relative to the objective, MaxIterations, Warm,
// Log and Progress.
func (s *Solver) Solve(ctx context.Context, dst *nlp.Result, opts nlp.Options) Outcome {
	dst.Iterations = 0
	s.following = s.start(opts.Warm)
	if !s.following {
		return NoStart
	}
	outcome := s.iterate(ctx, &dst.Iterations, &opts)
	s.following = outcome != Stuck
	dst.X, dst.Y, dst.Z = append(dst.X[:0], s.now.x...), append(dst.Y[:0], s.y...), append(dst.Z[:0], s.z...)
	dst.Objective = s.now.f
	return outcome
}

// iterate is the method's main loop. However late it is, it takes one step, or else
// the plan would never be renewed.
func (s *Solver) iterate(ctx context.Context, count *int, opts *nlp.Options) Outcome {
	const narrowest, widest = 1e-14, 1e6
	const asForeseen = 0.02 // a step whose gain is so near the predicted one may have left nothing
	radius := widest
	s.report(opts, 0, math.NaN(), radius)
	for moved := true; *count == 0 || (*count < opts.MaxIterations && ctx.Err() == nil); {
		if moved {
			s.differentiate(s.now.x)
			if !s.model() {
				return Stuck
			}
		}
		trusted := s.estimated // or else the Hessian lacks the curvature of the dynamics
		step, ok := s.propose(radius)
		if !ok {
			return Stuck
		}
		*count++
		noise := s.noise(opts.Tol)
		negligible := opts.Tol*math.Abs(s.now.f) + noise
		slight, confined := step.gain <= negligible, step.length >= 0.999*radius

		ratio := math.Inf(-1)
		if s.perturb() {
			ratio = (s.now.f - s.trial.f + noise) / (max(step.gain, 0) + noise)
		}
		if ratio < 0.25 && (confined || !slight) {
			radius = step.length / 2
		} else if ratio > 0.75 && confined {
			radius = min(2*radius, widest)
		}
		moved = ratio > 0
		if moved || !trusted {
			s.adoptMultipliers()
		}
		if moved {
			s.now, s.trial = s.trial, s.now
		}
		s.report(opts, *count, step.gain, radius)
		switch {
		case confined && ratio < 0.25 && (slight || radius < narrowest):
			return Stalled
		case confined:
		case !slight:
			newton := moved && trusted && s.directly && s.method == Exact && s.shift == 0 && s.qp.Rows == 0 && math.Abs(ratio-1) < asForeseen
			if !newton || *count >= opts.MaxIterations {
				break
			}
			if gain, done := s.finish(opts.Tol*math.Abs(s.now.f) + noise); done {
				*count++
				s.report(opts, *count, gain, radius)
				return Converged
			}
		case !trusted || (step.hindered && step.gain*convexStiffness > negligible):
			s.adoptMultipliers()
			moved = true
		case s.saddle():
			return Stuck
		default:
			return Converged
		}
	}
	return Halted
}

// noise returns the change in the objective that rounding could make, or that is
// too small to matter beside its scale.
func (s *Solver) noise(tol float64) float64 {
	size := math.Abs(s.now.f)
	for j, g := range s.derivatives.Gradient {
		size += math.Abs(g * s.now.x[j])
	}
	return 2e-15*size + 1e-4*tol*tol
}

func (s *Solver) report(opts *nlp.Options, count int, gain, radius float64) {
	if opts.Log == nil && opts.Progress == nil {
		return
	}
	it := nlp.Iteration{Count: count, Objective: s.now.f, Error: math.Abs(gain / s.now.f)}
	for i, c := range s.now.c {
		it.Violation = max(it.Violation, s.shape.RowLower[i]-c, c-s.shape.RowUpper[i])
	}
	if opts.Progress != nil {
		opts.Progress(it)
	}
	if opts.Log != nil {
		fmt.Fprintf(opts.Log, "%4d  objective %-18.12g gain %8.2e  radius %8.2e  shift %.1e\n", count, s.h.Form.Sign*s.h.CostScale()*it.Objective, it.Error, radius, s.shift)
	}
}

// start finds the first iterate, by tracking the given plan or the model's guess.
func (s *Solver) start(warm *nlp.Point) bool {
	const surprise = 0.05 // of a state's scale: beyond it, the plan may have lost its point
	s.now.f = math.Inf(1)
	if warm != nil && s.track(warm, !s.following) {
		n := s.h.Form.States
		if !slices.ContainsFunc(s.difference(s.now.x[:n], warm.X), func(d float64) bool { return math.Abs(d) > surprise }) {
			return true
		}
	}
	if !s.track(s.h.Guess, true) && s.now.f == math.Inf(1) {
		clear(s.gains) // feedback from a poor guess may do more harm than good
		s.track(s.h.Guess, false)
	}
	return s.now.f < math.Inf(1)
}

// track simulates a plan under feedback, and takes the result as the iterate if it
// is better.
func (s *Solver) track(plan *nlp.Point, learn bool) bool {
	if learn && !s.learn(plan) {
		clear(s.gains)
	}
	copy(s.target, plan.X)
	if !s.simulate() || s.trial.f >= s.now.f {
		return false
	}
	s.now, s.trial = s.trial, s.now
	s.setMultipliers(plan)
	s.remembered = false
	return true
}

// learn finds the gains about a plan, from the objective's Hessian.
func (s *Solver) learn(plan *nlp.Point) bool {
	s.setMultipliers(plan)
	s.exactBlocks(plan.X, s.zeros)
	s.seeded = false
	return s.model() && s.findGains()
}

func (s *Solver) setMultipliers(from *nlp.Point) {
	clear(s.y[copy(s.y, from.Y):])
	clear(s.z[copy(s.z, from.Z):])
	s.estimated = len(from.Y) > 0 && dense.Dot(s.y, s.y) > 0
}
