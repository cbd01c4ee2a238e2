// Package refine solves optimal-control problems, and verifies the answer.
//
// It transcribes a problem on a coarse mesh, solves it, estimates the error
// with an independent integrator, refines the mesh where the error is large and
// solves again from the last solution, until the tolerance is met (Buchanan,
// 2007, algorithm 7.1). Only then is the status optimal. Any other outcome
// comes with notes that say why, in the problem's own names.
//
// A Solver, like the Problem that it solves, serves one goroutine at a time.
// Different problems may be solved at once.
package refine

import (
	"context"
	"slices"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/mesh/guess"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/verify"
	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine/internal/recast"
)

// Solve finds a local optimum of p. The error is for a mistake in the problem or
// the options. A solve that fails or is cancelled says so in the Status of its
// solution, which holds the best trajectory so far.
func Solve(ctx context.Context, p *ocp.Problem, opts Options) (*ocp.Solution, error) {
	s, err := New(p, opts)
	if err != nil {
		return nil, err
	}
	return s.Solve(ctx)
}

// Solver solves one problem again and again as its consts change. It
// differentiates the problem once, and starts each solve from the last that
// succeeded. While the mesh stays the same, it allocates little but its results.
type Solver struct {
	// model is the source, unless that must be restated. recast then does so.
	source, model *model.Model
	recast        *recast.Problem
	// hasty says that the source is one of many, and not worth a second start.
	hasty bool
	// stalls, if not zero, is for a solution that only leads to another. It is the number of
	// meshes within which the error must halve, and the work is bounded too.
	stalls int

	opts   Options
	scheme *scheme.Scheme

	transcription
	given    []scheme.Mesh // the first or only mesh, if the options give one
	verifier *verify.Verifier
	built    time.Duration // since the last solution

	// last is the solve to start from. result belongs to the program current,
	// which the NLP solver has analysed.
	last    *round
	current *program.Program
	result  nlp.Result
	// previous is the last solution, for when the problem must be compiled anew.
	previous *ocp.Solution
}

// New checks and compiles a problem.
func New(p *ocp.Problem, opts Options) (*Solver, error) { return newSolver(model.From(p), opts) }

func newSolver(m *model.Model, opts Options) (*Solver, error) {
	scheme, err := opts.resolve()
	if err != nil {
		return nil, err
	}
	if opts.Solver == nil {
		opts.Solver = new(ipm.Solver)
	}
	opts.Threads = par.Threads(opts.Threads)
	s := &Solver{source: m, opts: opts, scheme: scheme, previous: opts.Warm}
	if err := s.build(); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Solver) build() error {
	start := time.Now()
	if err := s.stand(); err != nil {
		return err
	}
	form, err := s.lower()
	if err != nil {
		return err
	}
	if s.opts.Steps > 0 || len(s.opts.Meshes) > 0 {
		s.given, err = program.Meshes(form, s.scheme, s.opts.Meshes, s.opts.Steps)
		if err != nil {
			return err
		}
	}
	s.transcription, s.verifier = s.compile(form), verify.New(s.model)
	s.last, s.current = nil, nil
	s.built += time.Since(start)
	return nil
}

func (s *Solver) lower() (*canon.Problem, error) {
	_, interior := s.opts.Solver.(*ipm.Solver)
	opts := canon.Options{Tighten: !s.opts.fixed(), Modes: !s.opts.fixed() && s.scheme.Adaptive(), Cones: interior}
	if s.model.InPieces && opts.Modes {
		// Many pieces have many crossings, and modes pin each. They are worth that only where a formula jumps.
		rounded := opts
		rounded.Modes = false
		if form, err := canon.Lower(s.model, rounded); err != nil || !slices.ContainsFunc(form.Kinks, func(k canon.Kink) bool { return k.Jumps }) {
			return form, err
		}
	}
	return canon.Lower(s.model, opts)
}

func (s *Solver) compile(form *canon.Problem) transcription {
	probes := probe.New(form, s.scheme)
	return transcription{form, program.Compile(form, s.scheme, program.Options{Substeps: s.opts.Substeps, Threads: s.opts.Threads}), probes, guess.New(probes)}
}

// regularisation is the weight on the roughness of affine controls.
func (s *Solver) regularisation() float64 {
	if !s.scheme.Adaptive() || s.opts.fixed() {
		return 0
	}
	return min(100*s.opts.Tol, 1e-3)
}

// update takes over what has been done to the problem since the last solve.
func (s *Solver) update() error {
	if err := s.source.Check(); err != nil {
		return err
	}
	if s.recast != nil {
		return s.build()
	}
	current, err := s.form.Update()
	if err == nil && !current {
		return s.build()
	}
	return err
}

// StartFrom makes the next solve start from a solution of this or a neighbouring problem or,
// for nil or one that does not fit, from the guess. Earlier solves then have no bearing on it.
func (s *Solver) StartFrom(start *ocp.Solution) {
	s.previous, s.last, s.current = start, nil, nil
	s.verifier.Forget()
}

// Solve is the function Solve, for the present values of the problem's consts.
func (s *Solver) Solve(ctx context.Context) (*ocp.Solution, error) {
	if err := s.update(); err != nil {
		return nil, err
	}
	if s.recast != nil {
		return s.solveRestated(ctx)
	}
	start := time.Now()
	r := newRun(ctx, s)
	best, err := r.solve()
	if err != nil {
		return nil, err
	}
	out := r.solution(best)
	s.last = nil
	if !s.opts.Cold && (out.Status == ocp.Optimal || out.Status == ocp.Inaccurate) {
		s.last, s.previous = best, out
	}
	out.Seconds = ocp.Seconds{Build: s.built.Seconds(), Check: r.checking.Seconds(), Solve: (time.Since(start) - r.checking).Seconds()}
	s.built = 0
	return out, nil
}

// transcription is a problem as compiled for one scheme.
type transcription struct {
	form     *canon.Problem
	compiled *program.Compiled
	probes   *probe.Set
	guesser  *guess.Guesser
}
