package refine

import (
	"cmp"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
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
	closest, miss, least := r.approach(start)
	// A finer mesh that gets much nearer shows that the mesh was in the way.
	stalled := false
	for factor := 6.0; least && miss > metMiss && r.given == nil && !stalled && factor < 60 && !r.stopped(); factor *= 3 {
		finer, less, settled := r.approach(r.resampled(closest.trajectory, r.firstMesh(factor, closest.trajectory)))
		if !finer.solved() {
			break
		}
		closest, miss, least, stalled = finer, less, settled, settled && less > miss/2
	}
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

// approach comes as close to the conditions and limits as the dynamics and the bounds
// allow, and returns the miss that is left. It reports whether that is the least, and
// not just where its effort ran out. Durations may only grow on the way.
func (r *run) approach(start *trajectory.Trajectory) (closest *round, miss float64, least bool) {
	const stalled, tol = 0.9, 1e-9
	t := r.coldTask(start.Meshes(), start)
	sizes := t.scales
	form, err := r.form.Elastic(canon.Misses{Conditions: sizes.Conditions, Paths: sizes.Paths})
	if err != nil {
		return &round{}, math.NaN(), false
	}
	elastic := r.compile(form)
	closest, miss = &round{}, math.Inf(1)
	latest := miss    // that of the last step, which a longer duration may have raised
	hindered := false // a step has failed
	sized := t.start  // the tilt must set no scale
	t.start, t.nearness, t.tol = r.tilted(t.start, 1), firstNearness/nearnessRatio, tol
	for last, growths := r.iterations+continuationLimit, 0; r.iterations < last && t.nearness <= mostNearness && !r.stopped() && !r.effort.exhausted(); {
		t.scales, t.durations = scaling.ForGuess(elastic.probes, sized, true), r.trustRegions(t.start)
		t.scales.Cost = min(max(latest*latest, metMiss), 1)
		for k := range t.durations {
			t.durations[k].Lo *= trustRatio * stalled
		}
		next := r.attemptOn(&elastic, t)
		if !next.solved() {
			t.nearness, hindered = t.nearness*nearnessRatio, true
			continue
		}
		next.trajectory = next.trajectory.WithoutMultipliers()
		before, best := latest, miss
		latest = math.Sqrt(next.trajectory.Objective)
		if latest <= miss {
			closest, miss = next, latest
		}
		t.start, sized, t.near, least = next.trajectory, next.trajectory, true, least && miss >= stalled*best
		if miss <= metMiss {
			return closest, miss, true
		}
		// A step gains in inverse proportion to its weight, which tells what the least would gain.
		gains := latest < (1-(1-stalled)*leastNearness/t.nearness)*before
		if gains || t.nearness > leastNearness && !hindered {
			t.nearness = max(t.nearness/nearnessRatio, leastNearness)
			continue
		}
		least = true
		// A miss may have to grow with a duration before it can fall.
		if t.durations == nil || growths == 3 {
			break
		}
		growths++
		sized = r.guesser.Lengthened(t.start, math.Pow(1.5, float64(growths)))
		if sized == nil {
			break
		}
		t.start = sized
	}
	return closest, miss, least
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
