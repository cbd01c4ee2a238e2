package refine

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// A default guess is often symmetric: a control at zero, or a path straight through the
// middle of an obstacle. That can be a stationary point which no derivative leads off.

// tilted returns a trajectory whose signals are each bowed a little, to one side or the other.
func (r *run) tilted(t *trajectory.Trajectory, side float64) *trajectory.Trajectory {
	const share = 0.02 // of each variable's scale
	scales, out := scaling.ForGuess(r.probes, t, true), r.resampled(t, t.Meshes())
	out.Params = slices.Clone(t.Params)
	for j, x := range t.Params {
		out.Params[j] = r.form.ParamRanges[j].Clip(x + uneven(j)*side*share*scales.Params[j])
	}
	for phase := range out.Arcs {
		for i, scale := range scales.Signals {
			r.bow(&out.Arcs[phase], phase, i, side*share*scale)
		}
	}
	return out
}

// uneven is a factor near 1 that differs between variables, so that a tilt has no symmetry of its own.
func uneven(i int) float64 { return 1 + math.Cos(float64(i))/2 }

func (r *run) bow(a *trajectory.Arc, phase, signal int, height float64) {
	for s, tau := range a.Tau {
		a.Signals[signal][s] = r.form.Phases[phase].Ranges[signal].Clip(a.Signals[signal][s] + uneven(signal)*height*math.Sin(math.Pi*tau))
	}
}

// offAxis returns a start in which no state rests on the axis of an obstacle. The solution may have
// yet to reach the obstacle, and would then meet it head on.
func (r *run) offAxis(start *trajectory.Trajectory, scales *scaling.Scales) *trajectory.Trajectory {
	const share = 1e-3 // of each state's scale
	out := *start
	out.Arcs = slices.Clone(start.Arcs)
	r.probes.Load(start)
	for phase := range out.Arcs {
		a := &out.Arcs[phase]
		for l, limit := range r.form.Phases[phase].Paths {
			for _, i := range limit.Obstacle {
				if slices.Min(a.Signals[i]) < slices.Max(a.Signals[i]) || !r.isEven(a, phase, l, i, share*scales.Signals[i]) {
					continue
				}
				a.Signals = slices.Clone(a.Signals)
				a.Signals[i] = slices.Clone(a.Signals[i])
				r.bow(a, phase, i, share*scales.Signals[i])
			}
		}
	}
	return &out
}

// leavesBehind reports whether a simulation leaves a state at rest that a condition wants elsewhere.
func (r *run) leavesBehind(simulation *trajectory.Trajectory) bool {
	return slices.ContainsFunc(r.form.Points, func(p canon.Point) bool {
		lo, hi := simulation.Range(p.Signal)
		return p.Signal < r.form.States && lo == hi && p.Clip(lo) != lo
	})
}

// excited returns the guess with each control swinging at a frequency of its own. A car at rest
// has no slope in going sideways, which takes its controls out of phase.
func (r *run) excited(meshes []scheme.Mesh) *trajectory.Trajectory {
	const share = 0.5 // of each control's scale
	t := r.guess(meshes)
	scales := scaling.ForGuess(r.probes, t, true)
	for phase, a := range t.Arcs {
		for i := r.form.States; i < len(a.Signals); i++ {
			for s := 0; s < len(a.Tau) && r.form.Phases[phase].Free[i]; s++ {
				swing := share * scales.Signals[i] * math.Cos(math.Pi*float64(1+(i-r.form.States)%4)*a.Tau[s])
				a.Signals[i][s] = r.form.Phases[phase].Ranges[i].Clip(a.Signals[i][s] + swing)
			}
		}
	}
	return t
}

// isEven reports whether a limit changes alike if a state steps either way, in the middle of an arc.
func (r *run) isEven(a *trajectory.Arc, phase, limit, state int, step float64) bool {
	m := r.probes.Phases[phase].Limits
	probe.Fill(m, a, len(a.Tau)/2)
	m.In(state)[1] += step
	m.In(state)[2] -= step
	m.Run(3)
	values := m.Out(limit)
	up, down := values[1]-values[0], values[2]-values[0]
	return math.Abs(up-down) <= math.Abs(up+down)
}

// guessWasStationary reports whether the only solve so far found nothing to do, to within
// rounding, though there is something to choose.
func (r *run) guessWasStationary() bool {
	const rounding = 1e-12
	choices := len(r.form.Params) + len(r.form.Signals) - r.form.States
	return r.iterations == 0 && r.result.Error <= rounding && r.model.Objective != sym.Zero && choices > 0
}

// leaveInflection follows a solve whose guess was stationary as it stood. If that is an
// inflection, as zero is for x^3, it returns the better round from a tilt to either side.
func (r *run) leaveInflection(still *round) *round {
	for _, side := range []float64{1, -1} {
		start := r.tilted(still.trajectory, side)
		t := r.coldTask(start.Meshes(), start)
		t.near = true
		next, objective := r.attemptTrusted(t), still.trajectory.Objective
		if r.stopped() {
			return next
		}
		gain := objective - next.trajectory.Objective
		if next.solved() && gain > r.opts.Tol*max(math.Abs(objective), next.program.Scales.Cost) || next.status == nlp.Unbounded {
			r.note("The guess is a stationary point but no minimum, so the solve went on from beside it.")
			return next
		}
	}
	// The solver's own result must again be that of the round that stands.
	t := r.coldTask(still.trajectory.Meshes(), still.trajectory)
	t.scales = still.program.Scales
	return r.attempt(t)
}
