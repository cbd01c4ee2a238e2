package refine

import (
	"cmp"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// A problem that Newton's method cannot solve from its guess is reached by
// continuation, along trajectories that follow the dynamics.
//
// It starts from a simulation. Then come steps of the proximal-point method:
// each minimises an objective plus a weight times the distance from
// the last trajectory, in scales taken from that trajectory. The weight falls while steps
// succeed and rises when one fails. The first objective is the sum of the squared misses
// of the conditions and limits. Where that stalls above zero is the explanation of
// infeasibility. Once it is zero, the problem's own objective takes over.

const (
	// The proximal weight is relative to an objective of order one. It changes by
	// nearnessRatio, and below leastNearness it is dropped.
	firstNearness, nearnessRatio, leastNearness, mostNearness = 1.0, 30.0, 1e-5, 1e4
	// continuationLimit bounds the iterations spent on one objective.
	continuationLimit = 8 * iterationLimit
	// metMiss is the miss, in units of the scales, below which the conditions count as met.
	metMiss = 1e-5
)

// continuation solves on a first mesh after direct attempts have failed.
func (r *run) continuation(failed *round, start *trajectory.Trajectory) *round {
	r.effort = effort{}
	best := r.approach(start)
	// A finer mesh that gets much nearer shows that the mesh was in the way.
	stalled := false
	for factor := 6.0; best.least && best.miss > metMiss && r.given == nil && !stalled && factor < 60 && !r.stopped(); factor *= 3 {
		finer := r.approach(r.resampled(best.trajectory, r.firstMesh(factor, best.trajectory)))
		if !finer.solved() {
			break
		}
		best, stalled = finer, finer.least && finer.miss > best.miss/2
	}
	closest, miss, least := best.round, best.miss, best.least
	switch {
	case r.stopped():
		return failed
	case least && (stalled || miss > firstRelaxation):
		return r.infeasible(closest, failed)
	case closest.solved():
		start = closest.trajectory
		if least && miss > metMiss {
			r.relaxation, r.redundant = max(r.relaxation, 3*miss), r.missTexts(start, &failed.program.Scales)
		}
	}
	t := r.coldTask(start.Meshes(), start)
	t.near, t.nearness = closest.solved(), firstNearness
	found := r.descend(t, r.attemptTrusted)
	switch {
	case found.solved() || r.stopped() || found.status == nlp.Unbounded || !closest.solved():
	case miss > firstRelaxation:
		r.note("The search for a feasible trajectory ran out of iterations while it still gained: %s.", list(r.missTexts(start, &failed.program.Scales)))
		found.status, found.message = nlp.Limit, "try a better guess, above all for any free time"
	case found.status == nlp.Infeasible:
		found.status, found.message = nlp.Failed, "a feasible trajectory exists, but no optimum was found from it; try a better guess"
	}
	return found
}

// resampled returns the signals of a trajectory on other meshes.
func (r *run) resampled(t *trajectory.Trajectory, meshes []scheme.Mesh) *trajectory.Trajectory {
	out := &trajectory.Trajectory{Params: t.Params, Widths: t.Widths}
	for phase, mesh := range meshes {
		out.Arcs = append(out.Arcs, t.Arcs[phase].Resampled(r.scheme, mesh))
	}
	return out
}

// infeasible returns the closest trajectory as the outcome.
func (r *run) infeasible(closest, failed *round) *round {
	r.noteMisses(closest.trajectory, &failed.program.Scales)
	r.noteSingularities(closest.trajectory)
	r.noteHighIndex()
	closest.program, closest.status, closest.message = failed.program, nlp.Infeasible, ""
	closest.trajectory.Objective = math.NaN()
	return closest
}

// descend takes proximal steps on the problem's own objective, from the task's weight
// down to none. If that last fails, the step before it stands, for the verifier to judge.
func (r *run) descend(t task, attempt func(task) *round) *round {
	var best, next *round
	for last := r.iterations + continuationLimit; ; {
		next = attempt(t)
		switch {
		case next.solved() && t.nearness == 0, r.stopped() && best == nil, next.status == nlp.Unbounded:
			return next
		case next.solved():
			best, t.start, t.scales, t.warm = next, next.trajectory, r.rescale(next), true
			t.meshes = t.start.MeshesLike(t.meshes)
			t.nearness /= nearnessRatio
			if t.nearness < leastNearness {
				t.nearness = 0
			}
		case t.nearness == 0 && best != nil:
			return best
		default:
			t.nearness, t.warm, t.near = max(t.nearness, leastNearness)*nearnessRatio*nearnessRatio, false, best != nil
		}
		if r.iterations >= last || t.nearness > mostNearness || r.stopped() || r.effort.exhausted() {
			return cmp.Or(best, next)
		}
	}
}
