package scaling

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Where time is folded for the delays, several signals are stretches of one. They share its
// scale, since a stretch may rest while the whole moves far.

// stretches returns the places of those of each signal among the estimator's variables, or nil if time is not folded.
func stretches(form *canon.Problem) map[string][]int {
	if !slices.ContainsFunc(form.Signals, func(v canon.Variable) bool { return v.StretchOf != "" }) {
		return nil
	}
	all := map[string][]int{}
	for i, v := range form.Signals {
		whole := cmp.Or(v.StretchOf, v.Name)
		all[whole] = append(all[whole], len(form.Params)+i)
	}
	return all
}

// joinRanges gives each stretch the range of the whole.
func (e *estimator) joinRanges() {
	for _, places := range e.stretches {
		lo, hi := e.middles[places[0]], e.middles[places[0]]
		for _, j := range places {
			lo, hi = min(lo, e.middles[j]-e.moves[j]/2), max(hi, e.middles[j]+e.moves[j]/2)
		}
		for _, j := range places {
			e.moves[j], e.middles[j] = hi-lo, (lo+hi)/2
		}
	}
	e.join(e.magnitudes, math.Max)
}

// join gives all the stretches of a signal one of their values, as pick chooses.
func (e *estimator) join(values []float64, pick func(a, b float64) float64) {
	for _, places := range e.stretches {
		picked := values[places[0]]
		for _, j := range places {
			picked = pick(picked, values[j])
		}
		for _, j := range places {
			values[j] = picked
		}
	}
}
