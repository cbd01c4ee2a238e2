package refine

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/model/canon"

	"github.com/ocpsolve/ocpsolve/internal/formula/interval"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/guess"
	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/verify"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// run is one call of Solve.
type run struct {
	*Solver
	ctx  context.Context
	hint guess.Hint
	slack
	affine [][]bool // the controls of each phase that are treated so

	implied [][]canon.Implied
	// kinkSizes holds the size of each kink's argument at the first solve.
	kinkSizes []float64
	// firstScales are those of that solve.
	firstScales *scaling.Scales
	// guarded keeps states off their poles. It costs iterations, so it waits for a failure.
	guarded bool
	// spuriousRounds counts those whose objective was grossly wrong.
	spuriousRounds int

	meshes         []ocp.Mesh
	strictness     float64 // a factor on the tolerance of the nonlinear programs
	iterations     int
	checking       time.Duration
	estimate       float64 // of the last check
	objectiveError float64 // its part
	effort         effort
	// redundant says which conditions the relaxation gives way on.
	redundant []string
	notes     []string
	err       error // from the NLP solver, which ends the run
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
	// solution and report are nil until it is judged.
	solution *ocp.Solution
	report   *verify.Report
}

func (r *round) solved() bool { return r.status == nlp.Optimal }

// task is a solve on one mesh.
type task struct {
	meshes []scheme.Mesh
	scales scaling.Scales
	// start is a guess or a solution. Its multipliers count only if warm is set. If near is
	// set without that, the solver still stays close to it.
	start      *trajectory.Trajectory
	warm, near bool
	guessed    bool // the start is the guess itself
	// modes, durations and nearness are those of program.Settings. The centre is the start.
	modes     [][]trajectory.Mode
	durations []interval.Interval
	nearness  float64

	tol   float64
	limit int // on iterations
}

// iterationLimit bounds one solve. One that takes longer has lost its way, and the
// continuation does better from where it has got to.
const iterationLimit = 150

func newRun(ctx context.Context, s *Solver) *run {
	return &run{Solver: s, ctx: ctx, affine: s.form.Affine(), estimate: math.NaN(), strictness: 1, slack: slack{rounding: firstRounding}}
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
	if !r.opts.fixed() {
		r.implied = r.form.ImpliedBounds()
	}
	first, err := r.startWarm()
	if err != nil {
		return nil, err
	}
	if first == nil {
		first = r.startCold()
		if first.solved() && r.guessWasStationary() {
			first = r.leaveInflection(first)
		}
	}
	switch {
	case !first.solved():
		r.explain(first)
	case r.opts.fixed():
		first = r.settle(first)
	default:
		first = r.refine(first)
	}
	return first, r.err
}

// finalTol is the tolerance of a nonlinear program whose solution may be the answer.
func (r *run) finalTol() float64 {
	const finest = 1e-12
	if r.opts.fixed() { // the mesh's own error is the larger by far
		return min(max(r.opts.Tol/10, finest), 1e-6)
	}
	return max(min(r.opts.Tol/100, 1e-8)*r.strictness, finest)
}

func intervals(meshes []scheme.Mesh) (n int) {
	for _, mesh := range meshes {
		n += len(mesh.Degrees)
	}
	return n
}

// attempt carries out a task.
//
// A solve that reaches its limit close to the dynamics has not lost its way. It has often
// outgrown its scales, so it goes on from there in new ones. One from a guess must
// be closer, since it may have strayed from the optimum that the guess is near.
func (r *run) attempt(t task) *round {
	const mostResumed = 3
	near := 1e-3
	if t.guessed {
		near *= near
	}
	for resumed := 0; ; resumed++ {
		latest := r.attemptOn(&r.transcription, t)
		if latest.status != nlp.Limit || latest.violation > near || resumed == mostResumed || t.limit < iterationLimit || r.stopped() || r.effort.exhausted() {
			return latest
		}
		t.start, t.scales, t.warm = latest.trajectory, r.rescale(latest), true
		t.meshes = t.start.MeshesLike(t.meshes)
	}
}

func (r *run) attemptOn(c *transcription, t task) *round {
	s := program.Settings{
		Meshes: t.meshes, Scales: t.scales, Widths: r.widths(c.probes, t), Modes: t.modes, Durations: t.durations,
		Centre: t.start, Nearness: t.nearness, Relaxation: r.relaxation, Guarded: r.guarded, Implied: r.implied,
		Proximal: r.opts.Tol / 10, TangentRelaxation: r.opts.Tol / 200,
	}
	if c == &r.transcription {
		s.Affine, s.Regularisation, s.Saturation = r.affine, r.regularisation(), min(r.opts.Tol, 1e-5)/100
	}
	if !r.opts.fixed() {
		s.Error = finite.Or(r.estimate, 1)
		s.Proximal = max(s.Proximal, r.objectiveError/10) // it must outweigh what the scheme's errors offer
	}
	if math.IsNaN(r.estimate) && r.previous == nil { // from a guess they are only in the way
		s.TangentRelaxation = math.Inf(1)
	}
	p := c.compiled.On(c.probes, s)
	at := p.Sample(t.start)
	for _, v := range [][]float64{at.X, at.Y} {
		for i, x := range v { // the last point of a failed solve may be anything
			v[i] = min(max(finite.Or(x, 0), -1e100), 1e100)
		}
	}
	copy(p.Shape().Start, at.X)
	switch {
	case t.warm:
		at.Z = nil // the solver infers better multipliers for the bounds than interpolation gives
	case t.near:
		at.Y, at.Z = nil, nil
	default:
		at = nil
	}
	return r.optimise(p, at, t.tol, t.limit)
}

// optimise runs the NLP solver and records the mesh.
func (r *run) optimise(p *program.Program, warm *nlp.Point, tol float64, limit int) *round {
	const noisy = 10 // times the rounding of the variables is the least that a solver can reach
	count, sign := intervals(p.Meshes), p.Form().Sign
	opts := nlp.Options{Tol: max(tol, noisy*p.Scales.Noise()), MaxIterations: limit, Warm: warm, Threads: r.opts.Threads, Log: r.opts.Log}
	if log := r.opts.Log; log != nil {
		fmt.Fprintf(log, "\nmesh %d: %d intervals, %d variables%s\n", len(r.meshes)+1, count, p.Unknowns(), r.purpose(p))
	}
	if progress := r.opts.Progress; progress != nil {
		opts.Progress = func(it nlp.Iteration) {
			progress(Progress{len(r.meshes) + 1, count, r.iterations + it.Count, sign * p.Scales.Cost * it.Objective, r.estimate})
		}
	}
	r.current = p
	r.err = r.opts.Solver.Solve(r.ctx, &r.result, p, opts)
	if r.err == nil {
		r.err = r.completeResult(p)
	}
	if r.err != nil {
		return &round{program: p}
	}
	out := &round{program: p, trajectory: p.Trajectory(&r.result.Point), status: r.result.Status, message: r.result.Message, slack: r.slack}
	out.violation, out.faults = r.result.Violation, slices.Clone(r.result.Faults)
	if r.ctx.Err() == nil && r.isNearEnough(out.status) {
		out.status = nlp.Optimal
	}
	r.iterations += r.result.Iterations
	r.effort.spend(r.result.Iterations, p.Unknowns())
	r.meshes = append(r.meshes, ocp.Mesh{
		Intervals: count, Variables: p.Unknowns(), Iterations: r.result.Iterations,
		Objective: sign * out.trajectory.Objective, ErrorEstimate: math.NaN(),
	})
	if p.Form() != r.form {
		r.meshes[len(r.meshes)-1].Objective = math.NaN()
	} else if r.firstScales == nil {
		scales := p.Scales
		r.firstScales = &scales
	}
	return out
}

// isNearEnough reports whether a solve that fell short is worth judging. Under
// refinement the verifier has the last word, so the solver need not be sure.
func (r *run) isNearEnough(status nlp.Status) bool {
	switch {
	case r.opts.fixed():
		return status == nlp.Inaccurate && r.result.Error <= r.opts.Tol
	case status == nlp.Infeasible || status == nlp.Unbounded || r.result.Iterations == 0:
		return false
	}
	return status == nlp.Inaccurate || r.result.Error <= math.Sqrt(r.opts.Tol)/10
}

// purpose says for the log how a program differs from the problem.
func (r *run) purpose(p *program.Program) (text string) {
	if p.Form() != r.form {
		text += ", seeking a feasible trajectory"
	}
	if p.Nearness > 0 {
		text += fmt.Sprintf(", proximal weight %.0e", p.Nearness)
	}
	if p.Modes != nil {
		text += ", exact switches"
	}
	return text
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

func (r *run) guess(meshes []scheme.Mesh) *trajectory.Trajectory {
	return r.guesser.On(meshes, r.hint)
}
