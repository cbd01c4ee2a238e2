// Package scaling measures a problem along a trajectory: the sizes of its variables
// and rows, the pace of its dynamics, and how nearly linear its controls are.
package scaling

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Scales are the typical sizes by which a program divides. They come from what the
// model does, so the program is much the same in any units, from any origin, and
// under any bounds that do not bind.
type Scales struct {
	Params, Signals []float64
	// ParamOrigins and Origins hold what is taken off each first, or are nil. That is
	// zero but for a time or a state that varies little about a large value.
	ParamOrigins, Origins []float64
	// Envelopes holds those of the states that span decades.
	Envelopes  []Envelope
	Paths      [][]float64
	Conditions []float64
	Cost       float64
	// Terms is the change that the variables can make in the objective. Cost
	// starts as that, and may be refined.
	Terms float64
}

// Origin returns what is taken off a signal before it is divided by its scale.
func (s *Scales) Origin(signal int) float64 {
	if s.Origins == nil {
		return 0
	}
	return s.Origins[signal]
}

// ParamOrigin is Origin for a param.
func (s *Scales) ParamOrigin(j int) float64 {
	if s.ParamOrigins == nil {
		return 0
	}
	return s.ParamOrigins[j]
}

// Variable returns the program's variable for a value of a signal.
func (s *Scales) Variable(signal int, value float64) float64 {
	return (value - s.Origin(signal)) / s.Signals[signal]
}

// Value undoes Variable.
func (s *Scales) Value(signal int, x float64) float64 { return s.Origin(signal) + s.Signals[signal]*x }

// ParamVariable is Variable for a param.
func (s *Scales) ParamVariable(j int, value float64) float64 {
	return (value - s.ParamOrigin(j)) / s.Params[j]
}

// Noise returns the rounding error of the variables, relative to their scales.
func (s *Scales) Noise() (noise float64) {
	for i, origin := range s.Origins {
		noise = max(noise, math.Abs(origin)/s.Signals[i])
	}
	for j, origin := range s.ParamOrigins {
		noise = max(noise, math.Abs(origin)/s.Params[j])
	}
	return noise * 0x1p-52
}

// Ratio returns the largest factor by which two sets of scales differ in a variable or in the cost.
func (s *Scales) Ratio(other *Scales) float64 {
	ratio := max(s.Cost/other.Cost, other.Cost/s.Cost)
	ours, theirs := slices.Concat(s.Params, s.Signals), slices.Concat(other.Params, other.Signals)
	for j, size := range ours {
		ratio = max(ratio, size/theirs[j], theirs[j]/size)
	}
	return ratio
}

// Ones returns the scales that leave a problem in its own units.
func Ones(form *canon.Problem) Scales {
	ones := func(n int) []float64 { return slices.Repeat([]float64{1}, n) }
	s := Scales{Params: ones(len(form.Params)), Signals: ones(len(form.Signals)), Conditions: ones(len(form.Conditions)), Cost: 1, Terms: 1}
	for _, ph := range form.Phases {
		s.Paths = append(s.Paths, ones(len(ph.Paths)))
	}
	return s
}

const (
	// Negligible is the share of its old scale below which a quantity is taken to
	// be zero, and so says nothing of its size.
	Negligible = 1e-6
	// room is how many times its own move a state's scale may be. One whose values are
	// larger still is centred.
	room = 10
)

// ForGuess takes the scales from what a model would do about a guess. Unless centred
// is set, there are no origins and no envelopes.
func ForGuess(probes *probe.Set, t *trajectory.Trajectory, centred bool) Scales {
	e := newEstimator(probes, t)
	e.estimate()
	if !centred {
		for j, magnitude := range e.magnitudes {
			e.sizes[j], e.origins[j] = max(e.sizes[j], magnitude), 0
		}
	}
	s := e.scales()
	if centred {
		s.Envelopes = e.envelopes(&s)
	}
	return s
}

// ForSolution takes the scales from a solution that was found in the old ones. A
// variable that is all but zero keeps its scale, unless matters says that it is no noise.
// The objective's scale is its own size, unless the costates show that to be an accident.
func ForSolution(probes *probe.Set, t *trajectory.Trajectory, old *Scales, matters func(name string) bool) Scales {
	const steepestFall = 1e-4 // of a scale from one solve to the next; below that is the solver's noise
	e, form := newEstimator(probes, t), probes.Form
	variables := slices.Concat(form.Params, form.Signals)
	for j, scale := range slices.Concat(old.Params, old.Signals) {
		switch {
		case variables[j].Pure:
			e.sizes[j] = 1
		case e.moves[j] >= Negligible*scale:
			e.settle(j, e.moves[j])
		case e.moves[j] > 0 && matters != nil && matters(variables[j].Name):
			e.settle(j, max(e.moves[j], Negligible*steepestFall*scale))
		default:
			e.settle(j, scale/room)
			e.sizes[j] = scale
		}
	}
	s := e.scales()
	if s.Terms < Negligible*old.Terms && s.Terms < Negligible*math.Abs(t.Objective) { // its slopes vanish at the optimum
		s.Cost, s.Terms = old.Terms, old.Terms
	}
	s.Envelopes = e.envelopes(&s)
	if size := max(math.Abs(t.Objective), s.pull(t)/100, steepestFall*min(old.Cost, s.Cost)); size > 0 {
		s.Cost = min(s.Cost, size)
	}
	return s
}

// pull returns the most that any state is worth, if it moves by its scale.
func (s *Scales) pull(t *trajectory.Trajectory) (pull float64) {
	for phase, a := range t.Arcs {
		for i, costate := range a.Costates {
			e := slices.IndexFunc(s.Envelopes, func(e Envelope) bool { return e.State == i })
			if most := s.Signals[i] * vector.MaxAbs(costate); e < 0 && finite.Is(most) {
				pull = max(pull, most)
				continue
			}
			for sample, value := range costate {
				size := s.Signals[i]
				if e >= 0 {
					size *= s.Envelopes[e].At(phase, a.Tau[sample])
				}
				pull = max(pull, finite.Or(size*math.Abs(value), 0))
			}
		}
	}
	return pull
}

// scales completes the sizes with those of the rows: the change that the variables
// can make in each constraint, and in the objective.
func (e *estimator) scales() Scales {
	const cancelled = 1e-13 // of the objective: slopes that make so little are the rounding of zero
	params := len(e.form.Params)
	s := Scales{Params: e.sizes[:params], Signals: e.sizes[params:], ParamOrigins: e.origins[:params], Origins: e.origins[params:]}
	var integral, value float64
	for phase, ph := range e.form.Phases {
		on, beside := e.look(phase)
		reach, further := e.reach(phase, on), e.reach(phase, beside)
		cost := max(reach[e.form.States], on.swing/4)
		if cost < further[e.form.States]/room { // its slopes all but vanish on the trajectory
			cost = further[e.form.States]
		}
		integral += cost * on.duration
		value += on.rows[e.form.States] * on.duration
		paths := reach[e.form.States+1:]
		for i, c := range ph.Paths {
			paths[i] = cmp.Or(max(paths[i], min(further[e.form.States+1+i], on.rows[e.form.States+1+i])), on.rows[e.form.States+1+i], 1)
			if j := slices.Index(canon.IDs(e.form.Signals), c.ConeOf); j >= 0 {
				paths[i] = s.Signals[j]
			}
		}
		s.Paths = append(s.Paths, paths)
	}
	reach, _ := e.boundaryReach()
	s.Cost, s.Conditions = cmp.Or(finite.Or(reach[0]+integral, 0), 1), reach[1:]
	if value += math.Abs(e.probes.Boundary.Out(0)[0]); s.Cost < cancelled*value && finite.Is(value) {
		s.Cost = value
	}
	s.Terms = s.Cost
	for i, c := range e.form.Conditions {
		s.Conditions[i] = cmp.Or(s.Conditions[i], 1)
		if c.Defines >= 0 {
			s.Conditions[i] = s.Signals[e.form.Points[c.Defines].Signal]
		}
		if j := slices.Index(canon.IDs(e.form.Params), c.ConeOf); j >= 0 {
			s.Conditions[i] = s.Params[j]
		}
	}
	return s
}
