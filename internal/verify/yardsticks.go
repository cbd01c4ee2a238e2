package verify

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/interval"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

const (
	// roundings is how many units in the last place of a number count as its rounding.
	roundings = 4
	// restShare is the share of its natural size below which a variable rests but for noise.
	restShare = 1e-4
	// onSurfaceShare is the share of the tolerance within which a point is on a surface.
	onSurfaceShare = 0.1
	// timeShare makes the time count for so little beside the states in that, since
	// it has no error of its own.
	timeShare = 1e-2
)

// yardsticks are the sizes that errors are measured against.
type yardsticks struct {
	// signals holds how far each state moves, and the size of each control. reaches
	// holds how far a variable might move: no less, and enough to matter.
	signals, reaches []float64
	magnitudes       []float64
	slots            []float64
	slotReaches      []float64
	// terms holds, for each phase and limit, how far its terms move, and spreads its mean spread.
	terms, spreads [][]float64
	// resting lists the inputs that are sized by what would matter, and not by themselves.
	resting []input
}

// survey is the mean magnitudes of a phase's rates and slopes, and of its integrands' curvatures.
type survey struct {
	rates, slopes, curvatures []float64
	// bends holds the curvatures of the sum of the rates, each relative to how far its state moves.
	bends []float64
	// terms holds the magnitude of each limit's largest term or bound.
	terms []float64
}

// measure finds the yardsticks.
//
// A state is measured against how far it moves, and a control or a param against
// its own size. One that rests but for noise has no size of its own. It gets the size
// at which it would matter to the objective, the limits or the states that move.
func (t *trial) measure() {
	s, y := t.statement, &t.sizes
	y.signals, y.magnitudes = make([]float64, len(s.signals)), make([]float64, len(s.signals))
	for i := range s.signals {
		lo, hi := math.Inf(1), math.Inf(-1)
		for _, a := range t.arcs {
			lo, hi = min(lo, slices.Min(a.signals[i])), max(hi, slices.Max(a.signals[i]))
		}
		y.magnitudes[i] = finite.Or(max(hi, -lo), 0)
		y.signals[i] = y.magnitudes[i]
		if i < s.states {
			y.signals[i] = finite.Or(hi-lo, 0)
		}
	}
	t.joinStretches()
	t.sides = s.ends.exactSides(t.slots)
	t.weighIntegrals()
	surveys := make([]survey, len(s.phases))
	y.terms = make([][]float64, len(s.phases))
	for k, p := range s.phases {
		p.load(t.slots, t.weights, nil)
		surveys[k] = t.survey(k)
	}
	signals, slots := t.sizesThatMatter(surveys)
	t.sizeInputs(surveys, signals, slots)
	t.sizeRestingStates(surveys, signals)
	for i := range s.states {
		y.signals[i] += roundings * epsilon * y.magnitudes[i] / t.tol
		y.reaches[i] = y.signals[i]
	}
	for i, slot := range s.slots {
		if slot.kind == model.Point {
			y.slots[i], y.slotReaches[i] = y.signals[slot.signal], y.reaches[slot.signal]
		}
	}
	for k, p := range s.phases {
		sizes, spreads := t.columnSizes(p), make([]float64, len(p.limits))
		for j := p.rowStart[p.flows()]; j < len(p.jacobian); j++ {
			if e := p.jacobian[j]; !p.isSide(int(e.Col)) {
				spreads[int(e.Row)-p.flows()] += surveys[k].slopes[j] * sizes[e.Col]
			}
		}
		y.spreads = append(y.spreads, spreads)
	}
	t.joinPieces()
}

// survey looks at a phase at its samples.
func (t *trial) survey(phase int) survey {
	const batches = 2
	p, a := t.statement.phases[phase], t.arcs[phase]
	s := survey{
		rates: make([]float64, p.states), slopes: make([]float64, len(p.jacobian)),
		curvatures: make([]float64, len(p.hessian)), bends: make([]float64, len(p.hessian)), terms: make([]float64, len(p.limits)),
	}
	for batch := range batches {
		for lane := range tape.Width {
			k := a.find((float64(batch*tape.Width+lane)+0.5)/(batches*tape.Width), false)
			a.put(p.gauges, lane, a.from.Offsets[k]+lane%a.samples(k), p.tau())
		}
		p.gauges.Run(tape.Width)
		for i, f := range p.scope.surfaces {
			for lane, height := range p.gauges.Out(len(p.limits) + i) {
				p.gauges.In(p.signals + i)[lane] = sideOf(height, f.level)
			}
		}
		average := func(means []float64, m *tape.Machine) {
			for i := range p.inputs() {
				*m.In(i) = tape.Lanes{}
				if i <= p.tau() {
					*m.In(i) = *p.gauges.In(i)
				}
			}
			m.Run(tape.Width)
			for e := range means {
				for _, x := range m.Out(e) {
					means[e] += finite.Or(math.Abs(x), 0) / (batches * tape.Width)
				}
			}
		}
		if p.sides > 0 {
			average(s.rates, p.first)
		}
		average(s.slopes, p.slopes)
		average(s.curvatures, p.curvatures)
		t.addBends(s.bends, p, 1./(batches*tape.Width))
	}
	t.sizes.terms[phase] = t.surveyTerms(phase, s.terms)
	return s
}

// addBends adds those at the points on which the phase's curvatures have just been run, with no costates.
func (t *trial) addBends(bends []float64, p *phase, weight float64) {
	m, plain := p.curvatures, t.memory.table(len(bends), tape.Width)
	for e := range bends {
		copy(plain.row(e), m.Out(e)[:])
	}
	for i, move := range t.sizes.signals[:p.states] {
		m.In(p.costateIn(i)).Fill(finite.Or(1/move, 0))
	}
	m.Run(tape.Width)
	for e := range bends {
		for lane, x := range m.Out(e) {
			bends[e] += weight * finite.Or(math.Abs(x-plain.row(e)[lane]), 0)
		}
	}
}

// put loads the signals and tau at a sample into a lane.
func (a *arc) put(m *tape.Machine, lane, sample, tau int) {
	for i, curve := range a.signals {
		m.In(i)[lane] = a.clip(i, curve[sample])
	}
	m.In(tau)[lane] = a.from.Fraction[sample]
}

// surveyTerms returns how far the terms of each limit move, and sets their magnitudes.
func (t *trial) surveyTerms(phase int, magnitudes []float64) []float64 {
	p, a := t.statement.phases[phase], t.arcs[phase]
	ranges := slices.Repeat([]interval.Interval{{Lo: math.Inf(1), Hi: math.Inf(-1)}}, len(p.termOf))
	for first := 0; first < len(a.from.Fraction) && len(ranges) > 0; first += tape.Width {
		n := min(tape.Width, len(a.from.Fraction)-first)
		for lane := range n {
			a.put(p.terms, lane, first+lane, p.tau())
		}
		p.terms.Run(n)
		for i := range ranges {
			for _, x := range p.terms.Out(i)[:n] {
				if finite.Is(x) {
					ranges[i] = ranges[i].Join(interval.Point(x))
				}
			}
		}
	}
	moves := make([]float64, len(p.limits))
	for i, l := range p.termOf {
		moves[l], magnitudes[l] = max(moves[l], ranges[i].Width()), max(magnitudes[l], ranges[i].Most())
	}
	for l := range magnitudes {
		lo, hi := p.bounds(l)
		magnitudes[l] = max(magnitudes[l], finite.Or(min(math.Abs(lo), math.Abs(hi)), 0))
	}
	return moves
}

// sizesThatMatter returns, for each signal and slot, the least change that would
// change the objective or a stated limit by its own size. It is infinite if none would.
func (t *trial) sizesThatMatter(surveys []survey) (signals, slots []float64) {
	s, objective := t.statement, math.Abs(t.solution.Objective)
	signals, slots = slices.Repeat([]float64{math.Inf(1)}, len(s.signals)), slices.Repeat([]float64{math.Inf(1)}, len(s.slots))
	offerSlot := func(slot int, size float64) {
		if size > 0 {
			slots[slot] = min(slots[slot], size)
			if s.slots[slot].kind == model.Point {
				signals[s.slots[slot].signal] = min(signals[s.slots[slot].signal], size)
			}
		}
	}
	for k, p := range s.phases {
		offer := func(column int, size float64) {
			if column > p.tau() {
				offerSlot(p.slotAt(column), size)
			} else if column < p.signals && size > 0 {
				signals[column] = min(signals[column], size)
			}
		}
		for j, e := range p.jacobian[p.rowStart[p.states]:] {
			slope := surveys[k].slopes[p.rowStart[p.states]+j]
			if l := int(e.Row) - p.flows(); l < 0 {
				offer(int(e.Col), objective/(slope*math.Abs(t.weights[p.integrals[int(e.Row)-p.states]])))
			} else if p.limits[l].kind == stated {
				offer(int(e.Col), surveys[k].terms[l]/slope)
			}
		}
		for j, e := range p.hessian {
			if e.Row == e.Col {
				offer(int(e.Col), math.Sqrt(objective/surveys[k].curvatures[j]))
			}
		}
	}
	for j, e := range s.ends.jacobian[:s.ends.rowStart[1]] {
		offerSlot(int(e.Col), objective/math.Abs(s.ends.slope(j)))
	}
	for j, e := range s.ends.hessian {
		if e.Row == e.Col {
			offerSlot(int(e.Col), math.Sqrt(objective/math.Abs(s.ends.curvature(j))))
		}
	}
	return signals, slots
}

// decays returns how fast each state forgets, per unit of tau, and at least 1.
func (p *phase) decays(s survey) []float64 {
	decays := slices.Repeat([]float64{1}, p.states)
	for j, e := range p.jacobian[:p.rowStart[p.states]] {
		if e.Row == e.Col {
			decays[e.Row] += s.slopes[j]
		}
	}
	return decays
}

// sizeInputs sizes the controls and the params. A param that sets a time is sized by
// the time span, whatever its origin.
func (t *trial) sizeInputs(surveys []survey, signals, slots []float64) {
	s, y := t.statement, &t.sizes
	y.reaches, y.slots, y.slotReaches = make([]float64, len(s.signals)), make([]float64, len(s.slots)), make([]float64, len(s.slots))
	// moving holds the least change that would move a state as far as it moves.
	movingSignals, movingSlots := slices.Clone(signals), slices.Clone(slots)
	var span float64
	for k, p := range s.phases {
		_, duration := p.span()
		decays := p.decays(surveys[k])
		span += math.Abs(duration)
		offer := func(column int, size float64) {
			switch {
			case !(size > 0):
			case column > p.tau():
				movingSlots[p.slotAt(column)] = min(movingSlots[p.slotAt(column)], size)
			case column < p.signals:
				movingSignals[column] = min(movingSignals[column], size)
			}
		}
		for j, e := range p.jacobian[:p.rowStart[p.states]] {
			offer(int(e.Col), y.signals[e.Row]*decays[e.Row]/surveys[k].slopes[j])
		}
		for j, e := range p.hessian { // at an optimum the slopes may vanish, as that of a speed in its heading
			if e.Row == e.Col {
				offer(int(e.Col), 1/math.Sqrt(surveys[k].bends[j]))
			}
		}
	}
	size := func(in input, own, matters, moving float64) (size, reach float64) {
		if finite.Not(matters) {
			matters = finite.Or(moving, own)
		} else if own < restShare*matters {
			y.resting = append(y.resting, in)
		}
		if own < restShare*matters {
			return matters, matters
		}
		return own, max(own, finite.Or(moving, 0))
	}
	for i := s.states; i < len(s.signals); i++ {
		y.signals[i], y.reaches[i] = size(input{i, -1}, y.signals[i], signals[i], movingSignals[i])
	}
	for i := range s.params {
		y.slots[i], y.slotReaches[i] = size(input{-1, i}, math.Abs(t.slots[i]), slots[i], movingSlots[i])
		if slope := s.timeSlope(i); slope > 0 && span > 0 {
			y.slots[i] = span/slope + roundings*epsilon*math.Abs(t.slots[i])/t.tol
			y.slotReaches[i] = y.slots[i]
		}
	}
}

// timeSlope returns the largest slope of a duration in a param.
func (s *statement) timeSlope(param int) (slope float64) {
	for _, row := range s.ends.durations {
		for k := s.ends.rowStart[row]; k < s.ends.rowStart[row+1]; k++ {
			if int(s.ends.jacobian[k].Col) == param {
				slope = max(slope, math.Abs(s.ends.slope(k)))
			}
		}
	}
	return slope
}

// sizeRestingStates finds the states that move far less than what drives them could
// make them, and sizes them by their effects. Rest spreads along the dynamics.
func (t *trial) sizeRestingStates(surveys []survey, matters []float64) {
	s, y := t.statement, &t.sizes
	moves, driven := slices.Clone(y.signals[:s.states]), make([]float64, s.states)
	rests := func(i int) bool { return moves[i] < restShare*driven[i] }
	for changed := true; changed; {
		changed = false
		drive := make([]float64, s.states)
		for k, p := range s.phases {
			decays, sizes := p.decays(surveys[k]), t.columnSizes(p)
			for j, e := range p.jacobian[:p.rowStart[p.states]] {
				idle := p.isSide(int(e.Col)) && surveys[k].explains(int(e.Row), moves[e.Row])
				if e.Row != e.Col && int(e.Col) != p.tau() && !idle {
					drive[e.Row] += surveys[k].slopes[j] * sizes[e.Col] / decays[e.Row]
				}
			}
		}
		for i := range drive {
			if !rests(i) && moves[i] < restShare*drive[i] {
				driven[i], y.signals[i], changed = drive[i], drive[i], true
			}
		}
	}
	for k, p := range s.phases {
		decays := p.decays(surveys[k])
		for j, e := range p.jacobian[:p.rowStart[p.states]] {
			if size := moves[e.Row] * decays[e.Row] / surveys[k].slopes[j]; int(e.Col) < s.states && !rests(int(e.Row)) && size > 0 {
				matters[e.Col] = min(matters[e.Col], size)
			}
		}
	}
	for i := range moves {
		y.signals[i] = max(moves[i], min(y.signals[i], matters[i]))
	}
}

// explains reports whether a state moves about as far as its rate takes it, on the sides
// that it is on. That is no noise, however large its rate would be on other sides.
func (s survey) explains(state int, move float64) bool {
	const roughly = 10
	return move < roughly*s.rates[state] && move > restShare*s.rates[state]
}

// columnSizes returns the size of each column of a phase.
func (t *trial) columnSizes(p *phase) []float64 {
	start, duration := p.span()
	sizes := append(slices.Clone(t.sizes.signals), slices.Repeat([]float64{1}, p.sides)...)
	sizes = append(sizes, timeShare+finite.Or(roundings*epsilon*math.Abs(start/duration)/(onSurfaceShare*t.tol), 0))
	for _, slot := range p.scope.slots {
		sizes = append(sizes, t.sizes.slots[slot])
	}
	return sizes
}

// ofLimit returns the yardstick of a limit, given its spread at some time: how far
// its terms move, but no further than the variables move it there.
func (y *yardsticks) ofLimit(phase, l int, spread float64) float64 {
	// Terms may stay level while the variables move. They then count for a share of the
	// spread, but not of one that is large only here, as on the flank of a thin wall.
	const least = 1e-2
	terms, usual := y.terms[phase][l], min(spread, cmp.Or(y.spreads[phase][l], spread))
	return cmp.Or(min(spread, max(terms, least*usual)), terms)
}
