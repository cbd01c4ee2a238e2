package scaling

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
)

// Envelope lets the scale of a state vary along the horizon, where that state keeps
// its sign and spans decades, as a population does. It is a share of the state's scale.
type Envelope struct {
	State int
	// tau and logs hold, for each phase, times and the logarithm of the share there.
	tau, logs [][]float64
}

// At returns the share at a time.
func (e *Envelope) At(phase int, tau float64) float64 {
	return math.Exp(poly.Linear(e.tau[phase], e.logs[phase], tau))
}

// envelopes finds those of a trajectory. A state's scale follows its magnitude only
// as far down as it matters: by its costate if there is one, and otherwise while it is
// yet to grow or has a small value to reach.
func (e *estimator) envelopes(s *Scales) (all []Envelope) {
	const decades = 1e-3
	var shares []float64
	for i, r := range e.ranges[:e.form.States] {
		if s.Origin(i) != 0 || min(-r.Lo, r.Hi) > Negligible*s.Signals[i] || r.Lo >= decades*s.Signals[i] {
			continue
		}
		shares = e.appendShares(shares[:0], i, s.Signals[i])
		if lowest := slices.Min(shares); !(lowest < decades && lowest > leastShare) {
			continue
		}
		envelope, logs := Envelope{State: i}, make([]float64, len(shares))
		for k, share := range shares {
			logs[k] = math.Log(share)
		}
		for _, a := range e.t.Arcs {
			n := len(a.Mesh.Breaks)
			envelope.tau, envelope.logs, logs = append(envelope.tau, a.Mesh.Breaks), append(envelope.logs, logs[:n]), logs[n:]
		}
		all = append(all, envelope)
	}
	return all
}

// leastShare stands for zero.
const leastShare = 1e-100

// appendShares appends the share of its scale that a state would have at each mesh point of each phase.
func (e *estimator) appendShares(shares []float64, state int, scale float64) []float64 {
	risen, first := false, e.t.Arcs[0].Signals[state]
	aim := scale // the least value but zero that it has to reach
	for _, p := range e.form.Points {
		if p.Signal == state && p.Tau == 1 && p.Lo == p.Hi && p.Lo != 0 {
			aim = min(aim, math.Abs(p.Lo))
		}
	}
	for _, a := range e.t.Arcs {
		curve := a.Signals[state]
		shares = slices.Grow(shares, len(a.Offsets))
		for _, sample := range a.Offsets {
			sample = min(sample, len(curve)-1)
			size, next := math.Abs(curve[sample]), math.Abs(curve[min(sample+1, len(curve)-1)])
			if size <= Negligible*next { // it starts from nothing
				size = next
			}
			risen = risen || size >= scale/room
			switch {
			case a.Costates != nil:
				size = max(size, finite.Or(math.Abs(e.t.Objective/a.Costates[state][sample])/room, scale))
			case risen:
				size = max(size, aim)
			case math.Abs(first[0]) <= Negligible*math.Abs(first[1]):
				size = scale
			}
			shares = append(shares, min(max(size/scale, leastShare), 1))
		}
	}
	return shares
}
