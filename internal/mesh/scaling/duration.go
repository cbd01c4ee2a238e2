package scaling

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
)

// Duration returns about how long a phase needs to move its states as far as a guess
// does, or zero if nothing says. It is the time in which the rates, with the controls
// at their limits and every coupling taken to help, would do so. The guess's own
// duration makes no difference but to formulas of time.
func Duration(probes *probe.Set, t *trajectory.Trajectory, phase int) float64 {
	const terms, widest = 12, 30 // of the series, and in powers of ten
	e, n := newEstimator(probes, t), probes.Form.States
	params, ph := len(e.form.Params), probes.Phases[phase]
	for j, move := range e.moves {
		e.sizes[j] = move
		if j >= params+n {
			e.sizes[j] = e.authority(phase, j-params)
		}
	}
	s, _ := e.look(phase)
	rates, needs := slices.Clone(s.rows[:n]), make([]float64, n)
	for k, entry := range ph.Slopes {
		if int(entry.Row) < n && int(entry.Col) >= params+n {
			rates[entry.Row] += s.slopes[k] * e.sizes[entry.Col]
		}
	}
	for i, curve := range t.Arcs[phase].Signals[:n] {
		needs[i] = slices.Max(curve) - slices.Min(curve)
	}
	// reached returns how far each state can get in a time.
	reached := func(time float64) []float64 {
		term := floats.ScaleTo(make([]float64, n), time, rates)
		sum := slices.Clone(term)
		for order := 2; order <= terms; order++ {
			next := make([]float64, n)
			for k, entry := range ph.Slopes {
				if j := int(entry.Col); int(entry.Row) < n && e.isState(j) && j-params != int(entry.Row) {
					next[entry.Row] += s.slopes[k] * term[j-params] * time / float64(order)
				}
			}
			term = next
			floats.Add(sum, term)
		}
		return sum
	}
	movable := reached(1)
	enough := func(power float64) bool {
		for i, far := range reached(math.Pow(10, power)) {
			if movable[i] > 0 && far < needs[i] {
				return false
			}
		}
		return true
	}
	if enough(-widest) {
		return e.timeConstant(s)
	}
	const perDecade = 8
	return math.Pow(10, float64(sort.Search(2*widest*perDecade, func(k int) bool { return enough(float64(k)/perDecade - widest) }))/perDecade-widest)
}

// timeConstant returns the least time in which a state's own rate would stop or double it.
func (e *estimator) timeConstant(s survey) float64 {
	least := math.Inf(1)
	for i, rate := range s.rows[:e.form.States] {
		if time := e.t.Size(i) / rate; time > 0 {
			least = min(least, time)
		}
	}
	return finite.Or(least, 0)
}

// authority returns how far a control can move from the guess: until it meets a
// bound, breaks a limit, or costs as much as time does. It is zero if nothing holds it.
func (e *estimator) authority(phase, control int) float64 {
	ph, a := e.probes.Phases[phase], &e.t.Arcs[phase]
	middle := len(a.Tau) / 2
	u, limits := a.Signals[control][middle], &ph.Form.Ranges[control]
	held := func(m *tape.Machine, values *tape.Lanes) { runMidway(m, a, control, values) }
	var still tape.Lanes
	still.Fill(u)
	held(ph.Rates, &still)
	held(ph.Limits, &still)
	cost, before := ph.Rates.Out(e.form.States)[0], make([]float64, len(ph.Form.Paths))
	for i := range before {
		before[i] = ph.Limits.Out(i)[0]
	}
	price := math.Abs(cost) + e.probes.TimePrice(e.t)
	var furthest float64
	for _, side := range []float64{-1, 1} {
		reach := max(side*(limits.Lo-u), side*(limits.Hi-u))
		for power := float64(lowest); power < highest && math.Pow(10, power) < reach; power += tape.Width / 2 {
			var values tape.Lanes
			for lane := range values {
				values[lane] = u + side*math.Pow(10, power+float64(lane)/2)
			}
			held(ph.Rates, &values)
			held(ph.Limits, &values)
			for lane, value := range values {
				stopped := price > 0 && ph.Rates.Out(e.form.States)[lane]-cost > room*price
				for i, c := range ph.Form.Paths {
					x := ph.Limits.Out(i)[lane]
					stopped = stopped || !c.Internal && !c.Equation() && (x > max(c.Hi, before[i]) || x < min(c.Lo, before[i]))
				}
				if stopped {
					reach = min(reach, math.Abs(value-u)/2)
				}
			}
		}
		furthest = max(furthest, finite.Or(reach, 0))
	}
	return cmp.Or(furthest, math.Abs(u))
}

// A control is tried at each half power of ten between these.
const lowest, highest = -24, 24

// runMidway runs a probe in the middle of an arc, with other values for one control.
func runMidway(m *tape.Machine, a *trajectory.Arc, control int, values *tape.Lanes) {
	probe.Fill(m, a, len(a.Tau)/2)
	*m.In(control) = *values
	m.Run(tape.Width)
}

// firstEffect returns the least value at which a control changes a rate by a good share of
// what that is at zero, or else 0. It sizes one whose slopes all vanish, as an angle's may.
func (e *estimator) firstEffect(control int) float64 {
	const share = 0.25
	for power := float64(lowest); power < highest; power += (tape.Width - 1) / 2 {
		var values tape.Lanes
		for lane := range values[1:] {
			values[lane+1] = math.Pow(10, power+float64(lane)/2)
		}
		first := tape.Width
		for phase, ph := range e.probes.Phases {
			runMidway(ph.Rates, &e.t.Arcs[phase], control, &values)
			for i := range e.form.States {
				rates := ph.Rates.Out(i)
				if lane := slices.IndexFunc(rates[:first], func(x float64) bool { return math.Abs(x-rates[0]) > share*math.Abs(rates[0]) }); lane > 0 && rates[0] != 0 {
					first = lane
				}
			}
		}
		if first < tape.Width {
			return values[first]
		}
	}
	return 0
}
