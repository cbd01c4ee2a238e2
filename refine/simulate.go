package refine

import (
	"context"
	"slices"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/mesh/guess"
	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/solution"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Simulate integrates a problem forward from its first states, under its guessed
// controls and params, to debug the model or to make a guess. Of the options it
// heeds Guess, Tol, and Steps, the number of intervals on which the controls
// are sampled.
//
// The status is Optimal if the integration reaches the end, which says nothing
// of the constraints or the objective, and otherwise Failed. The notes name the
// limits and conditions that are missed.
func Simulate(ctx context.Context, p *ocp.Problem, opts Options) (*ocp.Solution, error) {
	const defaultSteps, degree, mostSteps = 50, 5, 5_000_000
	s, err := New(p, Options{Tol: opts.Tol, Steps: opts.Steps, Threads: opts.Threads})
	if err != nil {
		return nil, err
	}
	start, r := time.Now(), newRun(ctx, s)
	if r.hint, err = guess.FromTable(r.form, opts.Guess); err != nil {
		return nil, err
	}
	if opts.Steps == 0 {
		opts.Steps = defaultSteps
	}
	meshes, err := r.marching(program.Uniform(r.form, opts.Steps, degree))
	if err != nil {
		return nil, err
	}
	t, guess := r.guess(meshes), r.guess(meshes)
	if s.recast != nil {
		s.guesser.Feed = s.recast.Feeder(solution.Describe(s.probes, t)) // which shares the signals
	}
	failure := s.guesser.Simulate(ctx, t, s.opts.Tol/100, mostSteps)
	out := solution.Describe(s.probes, t)
	if s.recast != nil {
		s.recast.AddDelayed(out)
		if strays := s.recast.Strays(out); strays != nil {
			r.note("The guess for %s takes values that are not in its set.", list(strays))
		}
	}
	out.Attach(p)
	switch {
	case failure == nil:
		out.Status = ocp.Optimal
		r.noteBroken(out)
	case ctx.Err() != nil:
		out.Status = ocp.Limit
		r.note("%s at t = %.6g.", capital(whyStopped(ctx)), r.time(failure.Place))
	case failure.Exhausted:
		out.Status = ocp.Limit
		r.note("The simulation ran out of steps at t = %.6g, after %d. The motion is too fast for its time span, or chatters.", r.time(failure.Place), mostSteps)
	default:
		r.noteBreakdown(t, guess, failure.Place)
	}
	r.noteUnsolved()
	out.Notes, out.Seconds = r.notes, ocp.Seconds{Build: s.built.Seconds(), Solve: time.Since(start).Seconds()}
	return out, nil
}

// marching returns some meshes with the points that the delays need, if there are any.
func (r *run) marching(meshes []scheme.Mesh) ([]scheme.Mesh, error) {
	if r.recast == nil {
		return meshes, nil
	}
	r.probes.Load(r.guess(meshes))
	times, err := r.recast.Marching(r.time(canon.Place{}), r.time(canon.Place{Phase: len(meshes) - 1, Tau: 1}))
	for phase := range meshes {
		const edge = 1e-9
		var shares []float64
		start, duration := r.probes.Phases[phase].Span()
		for _, time := range times {
			if share := (time - start) / duration; share > edge && share < 1-edge {
				shares = append(shares, share)
			}
		}
		meshes[phase] = meshes[phase].Through(shares)
	}
	return meshes, err
}

// noteUnsolved names the algebraic variables that a simulation leaves at their guesses.
func (r *run) noteUnsolved() {
	for phase, ph := range r.form.Phases {
		solved, _ := r.guesser.Determined(phase)
		for i, v := range r.form.Signals {
			if v.Kind == model.Algebraic && !v.Internal && ph.Ranges[i].Lo < ph.Ranges[i].Hi && !slices.Contains(solved, i) {
				r.note("%s follows its guess, since the algebraic variables and their equations are not as many.", v.Name)
			}
		}
	}
}

func (r *run) noteBreakdown(t, guess *trajectory.Trajectory, at canon.Place) {
	r.note("The simulation breaks down at t = %.6g: a state blows up there, or its rate has no value.", r.time(at))
	if at == (canon.Place{}) {
		if fault := r.findFault(guess); fault != "" {
			r.note("%s.", fault)
		}
		return
	}
	a := &t.Arcs[at.Phase]
	last := 0
	for s, tau := range a.Tau {
		if tau <= at.Tau {
			last = s
		}
	}
	var states []string
	for i, v := range r.form.Signals[:r.form.States] {
		states = append(states, formatValue(v.Name, a.Signals[i][max(last-1, 0)]))
	}
	r.note("Just before, %s.", list(states))
}

// noteBroken names the bounds, path constraints and conditions that a trajectory misses.
func (r *run) noteBroken(s *ocp.Solution) {
	const slack = 1e-6
	misses := func(lo, value, hi float64) bool {
		return value < lo-slack*max(-lo, lo, 1e-3) || value > hi+slack*max(-hi, hi, 1e-3)
	}
	for _, phase := range s.Phases {
		for _, curve := range phase.Curves {
			for i, value := range curve.Values {
				if !misses(curve.Lower, value, curve.Upper) || curve.Internal {
					continue
				}
				if curve.Kind == ocp.Constraint {
					r.note("%s is first missed at t = %.6g.", curve.Name, phase.Time[i])
				} else {
					r.note("%s is first out of its bounds [%g, %g] at t = %.6g.", curve.Name, curve.Lower, curve.Upper, phase.Time[i])
				}
				break
			}
		}
	}
	for _, c := range s.Conditions {
		if misses(c.Lower, c.Value, c.Upper) {
			r.note("%s is missed by %.4g.", c.Text, max(c.Lower-c.Value, c.Value-c.Upper))
		}
	}
}
