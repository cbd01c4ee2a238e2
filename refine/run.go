package refine

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/guess"
	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine/internal/check"
)

// run is one call of Solve.
type run struct {
	*Solver
	ctx  context.Context
	hint guess.Hint
	slack

	affine     [][]bool // the controls of each phase that are treated so
	meshes     []ocp.Mesh
	strictness float64 // a factor on finalTol
	probing    bool    // each check tries far-off controls too
	largest    int     // the most unknowns that refinement may make
	iterations int
	failures   int // of warm starts
	checking   time.Duration
	estimate   float64 // of the last check
	notes      []string
	err        error // from the NLP solver, which ends the run
}

// round is the outcome of a solve on one mesh.
type round struct {
	program    *program.Program
	trajectory *trajectory.Trajectory
	status     nlp.Status
	message    string
	violation  float64 // of the scaled rows
	faults     []int
	slack
	report *check.Report // nil until it is checked
	// better is the trajectory with the far-off controls that probe found, or nil.
	better *trajectory.Trajectory
}

func (r *round) solved() bool { return r.status == nlp.Optimal }

// task is a solve on one mesh.
type task struct {
	meshes []scheme.Mesh
	scales scaling.Scales
	// start is a guess or a solution. Unless warm is set, its multipliers are ignored.
	start *trajectory.Trajectory
	warm  bool
	tol   float64
	limit int // on iterations
}

// Limits on iterations. A warm start that takes longer has lost its advantage.
// A first try from the guess that takes longer is less promising than its remedies.
const warmLimit, firstLimit, coldLimit = 100, 120, 400

func newRun(ctx context.Context, s *Solver) *run {
	return &run{Solver: s, ctx: ctx, affine: s.form.Affine(), estimate: math.NaN(), strictness: 1, largest: mostRefined, slack: slack{rounding: firstRounding}}
}

func (r *run) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(r.notes, note) {
		r.notes = append(r.notes, note)
	}
}

// stopped reports whether nothing more may be tried.
func (r *run) stopped() bool { return r.err != nil || r.ctx.Err() != nil }

// solve returns the best round, with the status of the whole solve.
func (r *run) solve() (*round, error) {
	var err error
	if r.hint, err = guess.FromTable(r.form, r.opts.Guess); err != nil {
		return nil, err
	}
	first, trusted, err := r.startWarm()
	if err != nil {
		return nil, err
	}
	if first == nil {
		first = r.startCold()
	}
	switch {
	case !first.solved():
		r.explain(first)
	case r.opts.fixed():
		first = r.settle(first)
	default:
		first = r.deepen(r.refineOrRestart(first, trusted))
	}
	return first, r.err
}

// finalTol is the tolerance of a nonlinear program whose solution may be the answer.
func (r *run) finalTol() float64 {
	if r.opts.fixed() { // the mesh's own error is the larger by far
		return min(max(r.opts.Tol/10, 1e-12), 1e-6)
	}
	return max(min(r.opts.Tol/100, 1e-8)*r.strictness, 1e-12)
}

func intervals(meshes []scheme.Mesh) (n int) {
	for _, mesh := range meshes {
		n += len(mesh.Degrees)
	}
	return n
}

// attempt carries out a task.
func (r *run) attempt(t task) *round { return r.attemptOn(&r.transcription, t) }

func (r *run) attemptOn(c *transcription, t task) *round {
	s := program.Settings{
		Meshes: t.meshes, Scales: t.scales, Widths: scaling.Rounded(c.probes, t.start, r.rounding).Widths, Relaxation: r.relaxation,
		Proximal: r.opts.Tol / 10, TangentRelaxation: r.opts.Tol / 200, Regularisation: r.regularisation(),
	}
	if c == &r.transcription {
		s.Affine = r.affine
	}
	if tied := r.estimate / 1000; tied > s.Proximal { // it must outweigh what the scheme's errors offer
		s.Proximal = tied
	}
	if !t.warm && math.IsNaN(r.estimate) { // from a guess they are only in the way
		s.TangentRelaxation = math.Inf(1)
	}
	program := c.compiled.On(c.probes, s)
	at := program.Sample(t.start)
	for _, v := range [][]float64{at.X, at.Y} {
		if size := floats.Dot(v, v); size-size != 0 { // the last point of a failed solve may be anything
			for i, x := range v {
				v[i] = min(max(finite.Or(x, 0), -1e100), 1e100)
			}
		}
	}
	copy(program.Shape().Start, at.X)
	at.Z = nil
	if !t.warm { // the solver infers better multipliers for the bounds than interpolation gives
		at = nil
	}
	return r.optimise(program, at, t.tol, t.limit)
}

// optimise runs the NLP solver and records the mesh.
func (r *run) optimise(program *program.Program, warm *nlp.Point, tol float64, limit int) *round {
	program.Update()
	count := intervals(program.Meshes)
	opts := nlp.Options{Tol: tol, MaxIterations: limit, Warm: warm, Threads: r.opts.Threads, Log: r.opts.Log}
	if log := r.opts.Log; log != nil {
		fmt.Fprintf(log, "\nmesh %d: %d intervals, %d variables\n", len(r.meshes)+1, count, program.Unknowns())
	}
	if progress := r.opts.Progress; progress != nil {
		opts.Progress = func(it nlp.Iteration) {
			progress(Progress{len(r.meshes) + 1, count, r.iterations + it.Count, program.Form().Sign * program.Scales.Cost * it.Objective, r.estimate})
		}
	}
	r.current = program
	r.err = r.opts.Solver.Solve(r.ctx, &r.result, program, opts)
	if r.err == nil {
		r.err = r.completeResult(program)
	}
	if r.err != nil {
		return &round{program: program}
	}
	out := &round{program: program, trajectory: program.Trajectory(&r.result.Point), status: r.result.Status, message: r.result.Message, slack: r.slack}
	out.violation, out.faults = r.result.Violation, slices.Clone(r.result.Faults)
	if out.status == nlp.Inaccurate && r.result.Error <= r.opts.Tol {
		out.status = nlp.Optimal // the check decides whether that is enough
	}
	r.iterations += r.result.Iterations
	r.meshes = append(r.meshes, ocp.Mesh{
		Intervals: count, Variables: program.Unknowns(), Iterations: r.result.Iterations,
		Objective: program.Form().Sign * out.trajectory.Objective, ErrorEstimate: math.NaN(),
	})
	return out
}

// check estimates the error of the latest round.
func (r *run) check(latest *round) {
	start := time.Now()
	latest.report = r.checker.Check(latest.trajectory, &latest.program.Scales, r.opts.Tol)
	r.checking += time.Since(start)
	if r.probing {
		r.probe(latest)
	}
	r.estimate = latest.report.Error
	r.meshes[len(r.meshes)-1].ErrorEstimate = r.estimate
	if log := r.opts.Log; log != nil {
		worst := latest.report.Worst()
		fmt.Fprintf(log, "estimated error %.2g in %s near t = %.6g; in the objective %.2g\n", worst.Error, worst.Subject, worst.Time, latest.report.Findings[0].Error)
	}
}

// continueOn solves on new meshes from an earlier round. If the warm start
// fails it starts afresh from the same trajectory, and then from the guess.
func (r *run) continueOn(meshes []scheme.Mesh, from *round) *round {
	t := task{meshes: meshes, scales: r.rescale(from), start: cmp.Or(from.better, from.trajectory), warm: true, tol: r.finalTol(), limit: warmLimit}
	var next *round
	if !r.opts.Cold {
		next = r.attempt(t)
		if next.solved() || r.stopped() {
			return next
		}
		r.failures++
		t.warm, t.limit = false, coldLimit
		next = r.attempt(t)
		if next.solved() || r.stopped() {
			return next
		}
	}
	t.start, t.warm, t.limit = r.guess(meshes), false, coldLimit
	return r.attempt(t)
}

func (r *run) guess(meshes []scheme.Mesh) *trajectory.Trajectory {
	return r.guesser.On(meshes, r.hint)
}

// completeResult gives zeros for the multipliers that a solver has left out.
func (r *run) completeResult(p *program.Program) error {
	if len(r.result.Y) == 0 {
		r.result.Y = make([]float64, len(p.Shape().RowLower))
	}
	if err := p.Complete(&r.result.Point); err != nil {
		return fmt.Errorf("the solver's result does not fit: %w", err)
	}
	return nil
}
