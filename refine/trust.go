package refine

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/interval"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// A free duration is solved for within a trust region about its last value. The mesh
// and the scales then stay fit for it, and it cannot collapse to nothing, where the
// dynamics have no say and any problem looks infeasible.

const (
	// trustRatio is the factor by which a duration may change in one solve.
	trustRatio = 10
	// mostGrowths is how often one may grow by all of that before it counts as endless.
	mostGrowths = 9
	// mostShrinks is how often one may shrink by all of that before it may vanish.
	mostShrinks = 2
)

// endless is the message of a round whose durations grow without end.
const endless = "a duration grows without end"

// durationsOf returns that of each phase.
func (r *run) durationsOf(t *trajectory.Trajectory) []float64 {
	r.probes.Load(t)
	durations := make([]float64, len(r.probes.Phases))
	for k, ph := range r.probes.Phases {
		_, durations[k] = ph.Span()
	}
	return durations
}

// trustRegions returns those about a trajectory, or nil if no duration is free.
func (r *run) trustRegions(t *trajectory.Trajectory) []interval.Interval {
	if !r.probes.HasFreeTime() {
		return nil
	}
	durations := r.durationsOf(t)
	regions, longest := make([]interval.Interval, len(durations)), slices.Max(durations)
	for k, d := range durations {
		regions[k] = interval.Interval{Lo: d / trustRatio, Hi: max(d*trustRatio, longest)}
		if !(longest > 0) || r.model.InPieces {
			regions[k] = interval.Interval{Hi: math.Inf(1)}
		}
	}
	return regions
}

// edges reports for each phase whether its duration has ended on the lower edge of its
// trust region, and whether any has on the upper one.
func (r *run) edges(solved *round) (shrunk []bool, grown bool) {
	const near = 1.01
	shrunk = make([]bool, len(solved.program.Durations))
	if len(shrunk) == 0 {
		return nil, false
	}
	for k, d := range r.durationsOf(solved.trajectory) {
		region := solved.program.Durations[k]
		shrunk[k], grown = region.Lo > 0 && d < near*region.Lo, grown || d*near > region.Hi
	}
	return shrunk, grown
}

// attemptTrusted carries out a task within trust regions, and moves them on for as
// long as the solution lies on their edges.
func (r *run) attemptTrusted(t task) *round {
	t.durations = r.trustRegions(t.start)
	shrinks := make([]int, len(t.durations))
	for growths := 0; ; {
		latest := r.attempt(t)
		if !latest.solved() && latest.status != nlp.Infeasible && latest.status != nlp.Limit || r.stopped() {
			return latest
		}
		shrunk, grown := r.edges(latest)
		if !latest.solved() { // it may only have needed more time than its region gave
			longer := r.guesser.Lengthened(t.start, trustRatio)
			if growths++; !grown || longer == nil || growths > mostShrinks {
				return latest
			}
			t.start, t.scales, t.durations = longer, scaling.ForGuess(r.probes, longer, true), r.trustRegions(longer)
			continue
		}
		if !grown && !slices.Contains(shrunk, true) {
			return latest
		}
		if grown {
			growths++
		}
		if growths > mostGrowths {
			latest.status, latest.message = nlp.Unbounded, endless
			return latest
		}
		t.guessed = false
		t.start, t.scales, t.warm, t.durations = latest.trajectory, r.rescale(latest), true, r.trustRegions(latest.trajectory)
		for k := range shrinks {
			if shrunk[k] {
				shrinks[k]++
			}
			if shrinks[k] >= mostShrinks {
				t.durations[k].Lo = 0
			}
		}
	}
}
