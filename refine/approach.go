package refine

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// stalledMiss is the share of a miss that a step may leave, and still count as a gain.
const stalledMiss = 0.9

// nearest is the closest that the first stage of a continuation has come to the conditions and limits.
type nearest struct {
	*round
	miss float64
	// least says that the miss is a minimum, and not just where the effort ran out.
	least bool
}

// offer takes the outcome of a step, and keeps it if it is closer.
func (n *nearest) offer(step *round, miss float64) {
	if miss <= n.miss {
		n.least = n.least && miss >= stalledMiss*n.miss
		n.round, n.miss = step, miss
	}
}

// approach comes as close to the conditions and limits as the dynamics and the bounds allow.
func (r *run) approach(start *trajectory.Trajectory) nearest {
	const tol, mostGrowths, growth = 1e-9, 3, 1.5
	t := r.coldTask(start.Meshes(), start)
	form, err := r.form.Elastic(canon.Misses{Conditions: t.scales.Conditions, Paths: t.scales.Paths})
	if err != nil {
		return nearest{round: &round{}, miss: math.NaN()}
	}
	d := missDescent{run: r, elastic: r.compile(form), task: t, sized: t.start, latest: math.Inf(1), lastIteration: r.iterations + continuationLimit}
	d.best = nearest{round: &round{}, miss: d.latest}
	d.task.start, d.task.nearness, d.task.tol = r.tilted(t.start, 1), firstNearness/nearnessRatio, tol
	// A miss may have to grow with a duration before it can fall.
	for growths := 1; d.settle() && d.task.durations != nil && growths <= mostGrowths; growths++ {
		if d.sized = r.guesser.Lengthened(d.task.start, math.Pow(growth, float64(growths))); d.sized == nil {
			break
		}
		d.task.start = d.sized
	}
	return d.best
}

// missDescent takes proximal steps on the sum of the squared misses. Durations may only grow on the way.
type missDescent struct {
	run     *run
	elastic transcription
	task    task
	// sized gives the scales. It is the task's start, but for a tilt.
	sized *trajectory.Trajectory
	best  nearest
	// latest is the miss of the last step, which a longer duration may have raised.
	latest float64
	// hindered says that a step has failed.
	hindered      bool
	lastIteration int
}

// settle takes steps while they gain. It reports whether they have stalled with a miss left.
func (d *missDescent) settle() bool {
	r, t := d.run, &d.task
	for r.iterations < d.lastIteration && t.nearness <= mostNearness && !r.stopped() && !r.effort.exhausted() {
		before := d.latest
		if !d.step() {
			t.nearness, d.hindered = t.nearness*nearnessRatio, true
			continue
		}
		// A step gains in inverse proportion to its weight, which tells what the least would gain.
		gains := d.latest < (1-(1-stalledMiss)*leastNearness/t.nearness)*before
		met, mayGain := d.best.miss <= metMiss, t.nearness > leastNearness && !d.hindered
		if met || !gains && !mayGain {
			d.best.least = true
			return !met
		}
		t.nearness = max(t.nearness/nearnessRatio, leastNearness)
	}
	return false
}

// step solves the task and, if that succeeds, starts the next from there.
func (d *missDescent) step() bool {
	t := &d.task
	t.scales, t.durations = scaling.ForGuess(d.elastic.probes, d.sized, true), d.run.trustRegions(t.start)
	t.scales.Cost = min(max(d.latest*d.latest, metMiss), 1)
	for k := range t.durations {
		t.durations[k].Lo *= trustRatio * stalledMiss
	}
	next := d.run.attemptOn(&d.elastic, *t)
	if !next.solved() {
		return false
	}
	next.trajectory = next.trajectory.WithoutMultipliers()
	t.start, t.near, d.sized, d.latest = next.trajectory, true, next.trajectory, math.Sqrt(next.trajectory.Objective)
	d.best.offer(next, d.latest)
	return true
}
