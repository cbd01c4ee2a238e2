package scaling

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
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
func envelopes(form *canon.Problem, t *trajectory.Trajectory, s *Scales) (all []Envelope) {
	const decades, least = 1e-3, 1e-100
	for i := range form.States {
		lo, hi := t.Range(i)
		if s.Origin(i) != 0 || min(-lo, hi) > Negligible*s.Signals[i] {
			continue
		}
		e, lowest, risen, first := Envelope{State: i}, 1.0, false, t.Arcs[0].Signals[i]
		aim := s.Signals[i] // the least value but zero that it has to reach
		for _, p := range form.Points {
			if p.Signal == i && p.Tau == 1 && p.Lo == p.Hi && p.Lo != 0 {
				aim = min(aim, math.Abs(p.Lo))
			}
		}
		for _, a := range t.Arcs {
			tau, logs := a.Mesh.Breaks, make([]float64, len(a.Mesh.Breaks))
			for k := range tau {
				sample := min(a.Offsets[k], len(a.Tau)-1)
				size, next := math.Abs(a.Signals[i][sample]), math.Abs(a.Signals[i][min(sample+1, len(a.Tau)-1)])
				if size <= Negligible*next { // it starts from nothing
					size = next
				}
				risen = risen || size >= s.Signals[i]/room
				switch {
				case a.Costates != nil:
					size = max(size, finite.Or(math.Abs(t.Objective/a.Costates[i][sample])/room, s.Signals[i]))
				case risen:
					size = max(size, aim)
				case math.Abs(first[0]) <= Negligible*math.Abs(first[1]):
					size = s.Signals[i]
				}
				share := min(max(size/s.Signals[i], least), 1)
				logs[k], lowest = math.Log(share), min(lowest, share)
			}
			e.tau, e.logs = append(e.tau, tau), append(e.logs, logs)
		}
		if lowest < decades && lowest > least {
			all = append(all, e)
		}
	}
	return all
}
