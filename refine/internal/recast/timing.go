package recast

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Timing says when everything happens.
type Timing struct {
	// Params holds those of the model.
	Params map[string]float64
	// Holds lists those of each control from a set.
	Holds [][]Hold
}

// Hold is a stretch in which a control keeps one value.
type Hold struct {
	// From is the time since the start. Level is the value's place in the set.
	From  float64
	Level int
}

func (t Timing) clone() Timing {
	own := Timing{Params: maps.Clone(t.Params)}
	for _, holds := range t.Holds {
		own.Holds = append(own.Holds, slices.Clone(holds))
	}
	return own
}

// Switches returns their number.
func (t Timing) Switches() (n int) {
	for _, holds := range t.Holds {
		n += len(holds) - 1
	}
	return n
}

// Order returns a text that two timings share if their controls take the same values in turn.
func (t Timing) Order() string {
	levels := make([][]int, len(t.Holds))
	for i, holds := range t.Holds {
		for _, h := range holds {
			levels[i] = append(levels[i], h.Level)
		}
	}
	return fmt.Sprint(levels)
}

// extended returns some holds with another, unless that changes nothing.
func extended(holds []Hold, next Hold) []Hold {
	switch {
	case len(holds) == 0:
		return []Hold{{Level: next.Level}}
	case holds[len(holds)-1].Level == next.Level:
		return holds
	}
	return append(holds, next)
}

// withoutBrief returns a timing with no hold that lasts less than some time, unless it has a dwell.
func (p *Problem) withoutBrief(t Timing, least float64) Timing {
	t, span := t.clone(), p.span(t)
	for i, holds := range t.Holds {
		var kept []Hold
		for k, h := range holds {
			if until(holds, k, span)-h.From >= least || p.model.ValueOf(p.choices[i].Choice.Dwell) > 0 {
				kept = extended(kept, h)
			}
		}
		if kept != nil {
			t.Holds[i] = kept
		}
	}
	return t
}

// until returns the end of hold k.
func until(holds []Hold, k int, span float64) float64 {
	if k+1 < len(holds) {
		return holds[k+1].From
	}
	return span
}

func (p *Problem) span(t Timing) float64 {
	return valueOf(p.model, endOf(p.model), t.Params) - valueOf(p.model, startOf(p.model), t.Params)
}

// TimingOf returns that of a solution. A control from a set is taken to have, in each
// interval, the value that is nearest. The error is for a solution that does not fit.
func (p *Problem) TimingOf(s *ocp.Solution) (Timing, error) {
	m := p.model
	t, err := p.paramsOf(s)
	if err != nil {
		return t, err
	}
	origin := valueOf(m, startOf(m), t.Params)
	for _, choice := range p.choices {
		var holds []Hold
		values := levelsOf(m, choice)
		for k, phase := range m.Phases {
			from := &s.Phases[k]
			curve := signalOf(from, choice.Name)
			if curve == nil {
				return t, fmt.Errorf("it has no curve for the control %s", choice.Name)
			}
			start, end := valueOf(m, phase.Start, t.Params), valueOf(m, phase.End, t.Params)
			for _, sample := range from.Offsets[:len(from.Offsets)-1] {
				holds = extended(holds, Hold{start - origin + from.Fraction[sample]*(end-start), nearest(values, curve.Values[sample])})
			}
		}
		t.Holds = append(t.Holds, holds)
	}
	return t, nil
}

// paramsOf is TimingOf without the holds.
func (p *Problem) paramsOf(s *ocp.Solution) (Timing, error) {
	t := Timing{Params: map[string]float64{}}
	if err := s.Validate(); err != nil {
		return t, err
	}
	if len(s.Phases) != len(p.model.Phases) {
		return t, fmt.Errorf("it has %d phases, and the model has %d", len(s.Phases), len(p.model.Phases))
	}
	for _, param := range ofKind(p.model, model.Param) {
		value, ok := s.Params[param.Name]
		if !ok || finite.Not(value) {
			return t, fmt.Errorf("it has no value for the param %s", param.Name)
		}
		t.Params[param.Name] = value
	}
	return t, nil
}

// levelsOf returns the values of a control from a set.
func levelsOf(m *model.Model, choice *model.Symbol) []float64 {
	values := make([]float64, len(choice.Choice.Values))
	for i, v := range choice.Choice.Values {
		values[i] = m.ValueOf(v)
	}
	return values
}

// nearest returns the place of the first value that is nearest x.
func nearest(values []float64, x float64) (best int) {
	for i, v := range values {
		if math.Abs(v-x) < math.Abs(values[best]-x) {
			best = i
		}
	}
	return best
}

// Postponed returns a timing whose free end, if it has one, comes later by the longest delay.
// What lags reach in some time, a dead time may reach only in that much more.
func (p *Problem) Postponed(t Timing) Timing {
	m := p.model
	param, slope := lever(m, m.Graph.Sub(endOf(m), startOf(m)), t.Params)
	if param == nil {
		return t
	}
	var longest float64
	for _, s := range p.delays {
		longest = max(longest, m.ValueOf(s.Formula))
	}
	const inside = 0.99 // of the way to a bound, so that the end is tied to nothing there
	t, now := t.clone(), t.Params[param.Name]
	t.Params[param.Name] += min(max(longest/slope, inside*(m.ValueOf(param.Lower)-now)), inside*(m.ValueOf(param.Upper)-now))
	return t
}
