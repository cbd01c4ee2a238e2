package refine

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/mesh/guess"
	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/solution"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine/internal/recast"
)

// A model with delays, or with controls from a set, is solved through ordinary ones: see
// package recast. Each of those is a solve of its own.

// restated is one solve or check of such a model.
type restated struct {
	*recast.Problem
	ctx   context.Context
	model *model.Model
	opts  Options
	*tally
}

// tally sums up the solves on the way.
type tally struct {
	phases, meshes, iterations int
	seconds                    ocp.Seconds
}

func newRestated(ctx context.Context, m *model.Model, opts Options, total *tally) (*restated, error) {
	p, err := recast.New(m, opts.Tol)
	return &restated{p, ctx, m, opts, total}, err
}

// stand gives the solver the ordinary model that it compiles: its source or, for one that
// must be restated, the plain one, which shows the source's mistakes and serves where the controls are given.
func (s *Solver) stand() (err error) {
	s.model, s.recast = s.source, nil
	if err := s.source.Check(); err != nil || s.source.IsOrdinary() {
		return err
	}
	if len(s.opts.Meshes) > 0 {
		return fmt.Errorf("%w; give a number of steps", s.source.Ordinary("a solve on given meshes"))
	}
	s.recast, err = recast.New(s.source, s.opts.Tol)
	if err == nil {
		s.model, err = s.recast.Plain()
	}
	return err
}

// solveRestated is Solve for a model that is not ordinary.
func (s *Solver) solveRestated(ctx context.Context) (*ocp.Solution, error) {
	began, r := time.Now(), &restated{s.recast, ctx, s.source, s.opts, new(tally)}
	if _, err := guess.FromTable(s.form, s.opts.Guess); err != nil {
		return nil, err
	}
	warm := s.previous
	if warm != nil {
		if _, err := r.TimingOf(warm); err != nil && warm == s.opts.Warm {
			return nil, fmt.Errorf("the warm start does not fit: %w", err)
		} else if err != nil {
			warm = nil
		}
	}
	out, err := r.solve(warm)
	if err != nil {
		return nil, err
	}
	out.Model, out.Views, out.Iterations = s.source.Source, s.viewsOf(out), r.iterations
	solution.Finish(out, s.source)
	if !s.opts.Cold && isUsable(out) {
		s.previous = out
	}
	out.Seconds = ocp.Seconds{Build: s.built.Seconds() + r.seconds.Build, Check: r.seconds.Check, Solve: time.Since(began).Seconds() - r.seconds.Build - r.seconds.Check}
	s.built = 0
	return out, nil
}

// viewsOf returns the plan views about a solution of the source.
func (s *Solver) viewsOf(out *ocp.Solution) []ocp.View {
	if len(s.form.Views) == 0 {
		return nil
	}
	t, err := solution.Read(s.probes, out, s.guesser.On(program.Uniform(s.form, 1, program.FixedDegree), guess.Hint{}))
	if err != nil {
		return nil
	}
	return solution.Describe(s.probes, t.WithoutMultipliers()).Views
}

func isUsable(s *ocp.Solution) bool {
	return s != nil && (s.Status == ocp.Optimal || s.Status == ocp.Inaccurate)
}

// solve returns the solution with its verdict, from a start that may be nil.
func (r *restated) solve(warm *ocp.Solution) (*ocp.Solution, error) {
	search := r.solveDelays
	if len(r.model.Choices()) > 0 {
		search = r.solveSets
	}
	out, err := search(warm)
	if err == nil && isUsable(out) {
		out.Notes = slices.Concat(out.Notes, r.freeStarts(), reductions(r.model))
	}
	return out, err
}

func (r *restated) log(format string, args ...any) {
	if r.opts.Log != nil {
		fmt.Fprintf(r.opts.Log, "\nsolving "+format+"\n", args...)
	}
}

// shared returns some options with those that all the solves on the way have in common.
func (r *restated) shared(opts Options) Options {
	opts.Solver, opts.Threads, opts.Log = r.opts.Solver, r.opts.Threads, r.opts.Log
	return opts
}

// The meshes within which the error must halve, in a solve that is one of many, and in one that the others start from.
const hastyStalls, leadingStalls = 2, 3

// start is where the solve of an ordinary model begins, and how hard it tries.
type start struct {
	// from is a solution that is near, or nil. It is rough if it is of another problem.
	from  *ocp.Solution
	rough bool
	// These are the Solver's.
	hasty  bool
	stalls int
}

// run solves an ordinary model. If its start fails, the options' guess serves.
func (r *restated) run(m *model.Model, opts Options, at start) (*ocp.Solution, error) {
	opts = r.shared(opts)
	if progress := r.opts.Progress; progress != nil {
		opts.Progress = func(p Progress) {
			p.Mesh, p.Iterations = p.Mesh+r.meshes, p.Iterations+r.iterations
			progress(p)
		}
	}
	s, err := newSolver(m, opts)
	if err != nil {
		return nil, err
	}
	s.previous, s.hasty, s.stalls = at.from, at.hasty, at.stalls
	if at.hasty {
		s.stalls = hastyStalls
	}
	out, err := s.Solve(r.ctx)
	if err != nil {
		return nil, err
	}
	r.phases, r.meshes, r.iterations = r.phases+len(m.Phases), r.meshes+len(out.Meshes), r.iterations+out.Iterations
	r.seconds.Build, r.seconds.Check = r.seconds.Build+out.Seconds.Build, r.seconds.Check+out.Seconds.Check
	return out, nil
}

// own returns the options of a solve whose solution may be the answer.
func (r *restated) own() Options {
	return Options{Scheme: r.opts.Scheme, Tol: r.opts.Tol, Steps: r.opts.Steps, Substeps: r.opts.Substeps, Cold: r.opts.Cold, Sensitivity: r.opts.Sensitivity}
}
