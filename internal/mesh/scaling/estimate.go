package scaling

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/interval"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// estimator sizes the params and then the signals, about a trajectory.
type estimator struct {
	form   *canon.Problem
	probes *probe.Set
	t      *trajectory.Trajectory
	// magnitudes holds the largest of each. moves holds how far a state moves, how
	// long a time lasts, and the magnitude of any other; middles is halfway along that move.
	magnitudes, moves, middles []float64
	// sizes is zero while it is not known.
	sizes, origins []float64
	stretches      map[string][]int
	// ranges holds that of each signal on the trajectory.
	ranges []interval.Interval
	// along holds the survey of each phase on the trajectory, once it has been made.
	along []survey
}

func newEstimator(probes *probe.Set, t *trajectory.Trajectory) *estimator {
	form := probes.Form
	n := len(form.Params) + len(form.Signals)
	e := &estimator{form: form, probes: probes, t: t, stretches: stretches(form)}
	e.ranges, e.along = make([]interval.Interval, len(form.Signals)), make([]survey, len(form.Phases))
	for _, list := range []*[]float64{&e.magnitudes, &e.moves, &e.middles, &e.sizes, &e.origins} {
		*list = make([]float64, n)
	}
	probes.Load(t)
	var span float64
	for _, ph := range probes.Phases {
		_, duration := ph.Span()
		span += finite.Or(math.Abs(duration), 0)
	}
	for j, value := range t.Params {
		e.magnitudes[j], e.moves[j] = math.Abs(value), math.Abs(value)
		if slope := probes.TimeSlope(t, j); slope > 0 {
			e.moves[j], e.middles[j] = span/slope, value
		}
	}
	for i := range form.Signals {
		j := len(form.Params) + i
		lo, hi := t.Range(i)
		e.ranges[i] = interval.Interval{Lo: lo, Hi: hi}
		e.magnitudes[j] = max(hi, -lo)
		e.moves[j] = e.magnitudes[j]
		if i < form.States {
			for _, x := range e.givenValues(i) { // a simulation may never get there
				lo, hi = min(lo, x), max(hi, x)
			}
			e.magnitudes[j], e.moves[j], e.middles[j] = max(hi, -lo), hi-lo, (lo+hi)/2
		}
	}
	e.joinRanges()
	return e
}

func (e *estimator) isState(j int) bool { return uint(j-len(e.form.Params)) < uint(e.form.States) }

// settle sizes a variable that moves so far. Its magnitude serves, unless that is far off.
func (e *estimator) settle(j int, move float64) {
	const finest = 1e-13 // of its magnitude
	e.sizes[j], e.origins[j] = max(cmp.Or(e.magnitudes[j], move), move/room), 0
	if e.middles[j] != 0 && e.magnitudes[j] > room*move {
		e.sizes[j], e.origins[j] = max(room*move, finest*e.magnitudes[j]), e.middles[j]
	}
}

// Reaches returns, for the params and then the signals, how far each would have to move
// from a guess to matter, whatever its bounds. It is zero where nothing says.
func Reaches(probes *probe.Set, t *trajectory.Trajectory) []float64 {
	e := newEstimator(probes, t)
	e.spread(func(int) float64 { return math.Inf(1) })
	return e.sizes
}

// estimate finds the sizes about a guess.
func (e *estimator) estimate() {
	const vast = 1e6 // a bound that is the only clue, and beyond this, stands for none
	e.spread(e.width)
	for j := len(e.sizes) - 1; j >= 0; j-- { // from the last control
		if e.sizes[j] > 0 {
			continue
		}
		e.moves[j] = cmp.Or(e.magnitudes[j], 1)
		if width := e.width(j); width > 0 && width < vast && e.magnitudes[j] == 0 {
			e.moves[j] = width
		} else if signal := j - len(e.form.Params); signal >= e.form.States && e.magnitudes[j] == 0 {
			e.moves[j] = cmp.Or(min(e.firstEffect(signal), width), 1)
		}
		e.spread(e.width)
		e.sizes[j] = cmp.Or(e.sizes[j], e.moves[j])
	}
}

// width returns the larger bound of a variable, which may be infinite.
func (e *estimator) width(j int) (width float64) {
	of := func(r *canon.Range) float64 { return max(math.Abs(r.Lo), math.Abs(r.Hi)) }
	if j < len(e.form.Params) {
		return of(&e.form.ParamRanges[j])
	}
	for _, ph := range e.form.Phases {
		width = max(width, of(&ph.Ranges[j-len(e.form.Params)]))
	}
	return cmp.Or(width, 1)
}

// spread finds what sizes it can, from the surest source to the least.
//
// A state moves as far as its guess does, or as the linearised dynamics would take it
// from there, by themselves and under the inputs of known size. An input gets the size
// at which it first moves a state that far, or matters to a limit. What is still
// unknown gets the size at which it matters to the objective.
func (e *estimator) spread(most func(j int) float64) {
	// A guess so small beside the size that matters says nothing of the size. A param
	// must be smaller than a control, since it often enters as a rate or a divisor.
	const noise, slightControl = 1e-5, 1e-3
	const rounding = 1e-10 // a size so far below a later offer came from forces that cancel
	for j, v := range slices.Concat(e.form.Params, e.form.Signals) {
		if v.Pure {
			e.moves[j] = 1
		}
	}
	guessed, own, sized := slices.Clone(e.moves), slices.Clone(e.moves), make([]bool, len(e.moves))
	resize := func() {
		for j, move := range e.moves {
			if move > 0 {
				e.settle(j, move)
			}
		}
	}
	for pass, settled := 0, false; !settled; pass++ {
		resize()
		surveys, responses := make([]survey, len(e.form.Phases)), make([]response, len(e.form.Phases))
		for phase := range surveys {
			surveys[phase], _ = e.look(phase)
			responses[phase] = e.respond(phase)
		}
		known := len(e.moves) - countZeros(e.moves)
		e.moveStates(own, responses)
		e.restrain(own, surveys, responses)
		e.join(e.moves, math.Max)
		resize()
		adopt := func(offers []float64, linear bool) (adopted bool) {
			e.join(offers, math.Min)
			for j, offer := range offers {
				slight := e.moves[j] < noise*offer && offer < most(j)
				if j >= len(e.form.Params) {
					slight = e.moves[j] < slightControl*min(offer, most(j))
				}
				if sized[j] && !linear { // two inputs that are squared in one row would raise each other without end
					slight = e.moves[j] < rounding*min(offer, most(j))
				}
				if offer > 0 && finite.Is(offer) && (e.moves[j] == 0 || !e.isState(j) && slight) {
					sized[j] = true
					e.moves[j], e.magnitudes[j], adopted = min(offer, most(j)), max(e.magnitudes[j], 0), true
					own[j] = e.moves[j]
					if !e.isState(j) {
						e.magnitudes[j] = 0
					}
				}
			}
			return adopted
		}
		adopted := adopt(e.fromEffects(guessed, surveys, responses), true) || adopt(e.fromRows(surveys), false)
		settled = !adopted && len(e.moves)-countZeros(e.moves) == known || !adopted && !slices.Contains(e.moves, 0) || pass > len(e.moves)
	}
	resize()
}

func countZeros(v []float64) (n int) {
	for _, x := range v {
		if x == 0 {
			n++
		}
	}
	return n
}

// moveStates sets how far the states move, given how far their own guesses do.
func (e *estimator) moveStates(own []float64, responses []response) {
	params := len(e.form.Params)
	for i := range e.form.States {
		var driven float64
		for _, r := range responses {
			driven += r.drift[i]
			for c, j := range r.inputs {
				if e.middles[j] == 0 {
					driven += r.gains[c][i] * e.moves[j]
				}
			}
		}
		j := params + i
		if own[j] < restShare*driven && !e.isSent(i) { // it only drifts, or is a rounded zero
			own[j] = 0
			if e.magnitudes[j] < restShare*driven && !e.startsAway(i) {
				e.magnitudes[j] = 0
			}
		}
		e.moves[j] = max(own[j], min(finite.Or(driven, 0), e.width(j)))
		if own[j] > 0 { // a guess that moves says more than rates on a path that breaks them
			e.moves[j] = min(e.moves[j], max(own[j], e.magnitudes[j]))
		}
	}
}

// restShare is the share of what drives it below which a state's guess counts as resting.
const restShare = 1e-4

// isSent reports whether conditions give a state different values.
func (e *estimator) isSent(state int) bool {
	values := e.givenValues(state)
	return len(values) > 1 && slices.Min(values) < slices.Max(values)
}

// startsAway reports whether a condition gives a state a value other than zero.
func (e *estimator) startsAway(state int) bool {
	return slices.ContainsFunc(e.givenValues(state), func(x float64) bool { return x != 0 })
}

func (e *estimator) givenValues(state int) (values []float64) {
	for _, point := range e.form.Points {
		if point.Signal == state && point.Lo == point.Hi {
			values = append(values, point.Lo)
		}
	}
	return values
}

// restrain cuts the moves of the states whose guesses rest. What every input at full size
// could do is often far more than any solution will. What it takes to matter, to a limit or
// to a state whose move is known, is as often far less. Their geometric mean serves.
func (e *estimator) restrain(own []float64, surveys []survey, responses []response) {
	params, n := len(e.form.Params), e.form.States
	known := func(i int) bool { return own[params+i] > 0 || e.moves[params+i] == e.width(params+i) }
	matters := slices.Repeat([]float64{math.Inf(1)}, n)
	for i := range matters {
		if known(i) {
			matters[i] = e.moves[params+i]
		}
	}
	for pass, changed := 0, true; changed && pass < n; pass++ {
		changed = false
		for phase, s := range surveys {
			slopes, decays := e.probes.Phases[phase].Slopes, slices.Repeat([]float64{responses[phase].haste / s.duration}, n)
			for k, entry := range slopes {
				if int(entry.Col)-params == int(entry.Row) && int(entry.Row) < n {
					decays[entry.Row] += s.slopes[k]
				}
			}
			for k, entry := range slopes {
				row, i := int(entry.Row), int(entry.Col)-params
				if !e.isState(int(entry.Col)) || known(i) || row == i || row == n {
					continue
				}
				need := s.rows[row]
				if row < n {
					need = max(need, matters[row]*decays[row])
				}
				// It takes its size from the nearest state, since a loop would compound its gain.
				if size := need / s.slopes[k]; size > 0 && size < matters[i] && (pass == 0 || math.IsInf(matters[i], 1)) {
					matters[i], changed = size, true
				}
			}
		}
	}
	for i, size := range matters {
		if move := &e.moves[params+i]; size < *move {
			*move = math.Sqrt(*move * size)
		}
	}
}

// fromEffects offers each input the size at which it first moves a state as far as that moves.
// That may be one that only drifts a little, so it is never far below what the states that the guess moves ask for.
func (e *estimator) fromEffects(guessed []float64, surveys []survey, responses []response) []float64 {
	offers := slices.Repeat([]float64{math.Inf(1)}, len(e.sizes))
	for phase, r := range responses {
		for c, j := range r.inputs {
			first, asked := math.Inf(1), math.Inf(1)
			for i, gain := range r.gains[c] {
				if move := e.moves[len(e.form.Params)+i]; move > 0 {
					first = min(first, move/gain)
					if guessed[len(e.form.Params)+i] >= restShare*move {
						asked = min(asked, move/gain)
					}
				}
			}
			offers[j] = min(offers[j], max(first, finite.Or(asked/room, 0)))
		}
		e.offerRows(offers, phase, surveys[phase], func(row, j int) bool { return row > e.form.States && !e.isState(j) })
	}
	return offers
}

// offerRows offers each variable the size at which it would take a row as far as
// that is from its bound, or as the others can move it.
func (e *estimator) offerRows(offers []float64, phase int, s survey, wanted func(row, j int) bool) {
	reach := e.reach(phase, s)
	for k, entry := range e.probes.Phases[phase].Slopes {
		if need := max(s.rows[entry.Row], reach[entry.Row]); need > 0 && wanted(int(entry.Row), int(entry.Col)) {
			offers[entry.Col] = min(offers[entry.Col], need/s.slopes[k])
		}
	}
}

// fromRows offers each variable the size at which it matters to the objective, a limit or a condition.
func (e *estimator) fromRows(surveys []survey) []float64 {
	offers, params := slices.Repeat([]float64{math.Inf(1)}, len(e.sizes)), len(e.form.Params)
	for phase, s := range surveys {
		e.offerRows(offers, phase, s, func(row, _ int) bool { return row >= e.form.States })
	}
	reach, slopes := e.boundaryReach()
	for k, entry := range e.probes.BoundarySlopes {
		need, j := math.Abs(e.probes.Boundary.Out(int(entry.Row))[0]), int(entry.Col)
		if entry.Row > 0 {
			c := e.form.Conditions[entry.Row-1]
			need = max(c.Lo-e.probes.Boundary.Out(int(entry.Row))[0], e.probes.Boundary.Out(int(entry.Row))[0]-c.Hi, 0)
			if c.Folded != nil {
				continue
			}
		}
		if j >= params {
			j = params + e.form.Points[j-params].Signal
		}
		if need = max(need, reach[entry.Row]); need > 0 {
			offers[j] = min(offers[j], need/slopes[k])
		}
	}
	return offers
}
