package verify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// input is a control or a param: a signal or a slot. The other is -1.
type input struct{ signal, slot int }

// column returns that of an input in a phase, or -1.
func (in input) column(p *phase) int {
	if j := slices.Index(p.scope.slots, in.slot); j >= 0 {
		return p.tau() + 1 + j
	}
	return in.signal
}

// displacement is a change of the whole trajectory.
type displacement struct {
	// signals holds that in the middle of each step of each phase.
	signals []table
	slots   []float64
}

// displace moves an input by its own size. The states respond through the linearised
// dynamics, but no further than they move, and no more than the exact rates bear out.
func (t *trial) displace(in input) displacement {
	s := t.statement
	d := displacement{slots: make([]float64, len(s.slots))}
	push := t.sizeOf(in)
	if in.slot >= 0 {
		d.slots[in.slot] = push
		push *= t.exactShare(in.slot)
	}
	stepper, response, forcing := t.newStepper(), make([]float64, s.states), make([]float64, s.states)
	for _, g := range t.grids {
		p, column, moves := g.phase, in.column(g.phase), t.memory.table(len(g.steps)+1, g.phase.signals)
		for j, st := range g.steps {
			clear(forcing)
			for k, e := range p.jacobian[:p.rowStart[p.states]] {
				if int(e.Col) == column {
					forcing[e.Row] = st.h * push * g.slopes.row(j)[k]
				}
			}
			stepper.enter(g, j)
			stepper.advance(response, forcing)
			for i, x := range response {
				moves.row(j)[i] = math.Copysign(relative(x, t.sizes.signals[i])*t.sizes.signals[i], x)
			}
			if in.signal >= 0 {
				moves.row(j)[in.signal] = push
			}
		}
		for i, slot := range s.slots {
			if slot.kind == model.Point && t.places[i].phase == g.index && t.places[i] != (place{}) {
				d.slots[i] = moves.row(max(g.nodeAt(t.places[i].tau)-1, 0))[slot.signal]
			}
		}
		d.signals = append(d.signals, moves)
	}
	return d
}

// sizeOf returns an input's own size. That of a control is its mean magnitude: a spike, which
// may grow without end as the mesh is refined, says nothing about the rest of the time.
func (t *trial) sizeOf(in input) float64 {
	if in.slot >= 0 {
		return t.sizes.slots[in.slot]
	}
	size := t.sizes.signals[in.signal]
	if size != t.sizes.magnitudes[in.signal] { // it rests, and is sized by what would matter
		return size
	}
	var mean float64
	for _, g := range t.grids {
		var sum float64
		for j, s := range g.steps {
			sum += s.h * math.Abs(g.middles.row(j)[in.signal])
		}
		mean = max(mean, sum)
	}
	return mean
}

// priceOf returns the terms that the rates and the conditions add to the Lagrangian's
// slope in an input, times its size. None is allowed to cancel another.
func (t *trial) priceOf(in input) (sum float64) {
	for _, g := range t.grids {
		p := g.phase
		for k, e := range p.jacobian[:p.rowStart[p.states]] {
			for j := 0; j < len(g.steps) && int(e.Col) == in.column(p); j++ {
				sum += g.steps[j].h * math.Abs(g.slopes.row(j)[k]*g.middles.row(j)[p.costateIn(int(e.Row))])
			}
		}
	}
	ends := t.statement.ends
	for k, e := range ends.jacobian {
		if e.Row > 0 && int(e.Col) == in.slot {
			sum += math.Abs(t.multipliers[e.Row-1] * ends.slope(k))
		}
	}
	return sum * t.sizeOf(in)
}

// changeUnder returns how far the exact objective moves under a multiple of a
// displacement. Its integrals are sampled at every stride-th step, and no step's change
// is allowed to cancel another's.
func (t *trial) changeUnder(d displacement, times float64, stride func(steps int) int) float64 {
	s := t.statement
	slots := floats.AddScaledTo(make([]float64, len(t.slots)), t.slots, times, d.slots)
	for k, g := range t.grids {
		p, every := g.phase, stride(len(g.steps))
		if len(p.integrals) == 0 {
			continue
		}
		integrands := func(slots []float64, times float64) table {
			p.load(slots, t.weights, t.columnSizes(p))
			inputs := t.memory.table((len(g.steps)+every-1)/every, p.inputs())
			for j := 0; j < len(g.steps); j += every {
				row := inputs.row(j / every)
				copy(row, g.middles.row(j))
				floats.AddScaled(row[:p.signals], times, d.signals[k].row(j))
			}
			rows := len(inputs.data) / inputs.width
			heights := g.evaluate(p.gauges, inputs, rows, len(p.limits)+p.sides)
			for j := range rows {
				for i, f := range p.scope.surfaces {
					inputs.row(j)[p.signals+i] = sideOf(heights.row(j)[len(p.limits)+i], f.level)
				}
			}
			return g.evaluate(p.first, inputs, rows, p.flows())
		}
		moved, still := integrands(slots, times), integrands(t.slots, 0)
		for j := 0; j < len(g.steps); j += every {
			for i, slot := range p.integrals {
				slots[slot] += float64(every) * g.steps[j].h * math.Abs(moved.row(j / every)[p.states+i]-still.row(j / every)[p.states+i])
			}
		}
	}
	before := s.ends.objective()
	s.ends.run(slots, s.ends.exactSides(slots), t.multipliers)
	change := finite.Or(math.Abs(s.ends.objective()-before), 0)
	s.ends.run(t.slots, t.sides, t.multipliers)
	return change
}

// influence is the change in the objective that moving an input by its own size
// would make: the part that is linear in the move, and the rest.
type influence struct{ first, second float64 }

func everyStep(int) int { return 1 }

func (t *trial) influenceOf(d displacement) influence {
	const small = 1e-3
	whole := max(t.changeUnder(d, 1, everyStep), t.changeUnder(d, -1, everyStep))
	first := min(max(t.changeUnder(d, small, everyStep), t.changeUnder(d, -small, everyStep))/small, whole)
	if first < 10*small*whole { // that much is the curvature's
		first = 0
	}
	return influence{first, whole - first}
}

func (t *trial) inputs() (all []input) {
	for i := t.statement.states; i < len(t.statement.signals); i++ {
		all = append(all, input{i, -1})
	}
	for i := range t.statement.params {
		all = append(all, input{-1, i})
	}
	return all
}

// crudeInfluence is a cheap overestimate of that of all inputs: everything moves by about its size.
func (t *trial) crudeInfluence() (sum float64) {
	uneven := func(dst, sizes []float64) {
		for i, size := range sizes {
			dst[i] = size * (1 - 0.5*math.Sin(float64(i)))
		}
	}
	d := displacement{slots: make([]float64, len(t.slots))}
	uneven(d.slots, t.sizes.slots)
	oneBatch := func(steps int) int { return (steps + tape.Width - 1) / tape.Width }
	for _, g := range t.grids {
		moves := t.memory.table(len(g.steps), g.phase.signals)
		for j := 0; j < len(g.steps); j += oneBatch(len(g.steps)) {
			uneven(moves.row(j), t.sizes.signals)
		}
		d.signals = append(d.signals, moves)
	}
	for _, in := range t.inputs() {
		sum += t.priceOf(in)
	}
	return sum + t.changeUnder(d, 1, oneBatch) + t.variablePart()
}

// sizeObjective chooses what the objective is measured against: its own size, unless
// the optimum is zero. It is taken to be zero if it is no more than what the inputs
// would make of it if they were off by a millionth, or at first order by a hundredth of that.
func (t *trial) sizeObjective() {
	const first, second, crude = 1e-8, 1e-12, 1e-5
	r, own := t.report, math.Abs(t.solution.Objective)
	r.Size = own
	if t.statement.model.Objective == sym.Zero || t.scope >= Trajectory || !(own <= crude*t.crudeInfluence()) {
		return
	}
	var total influence
	for _, in := range t.inputs() {
		if own > 0 && slices.Contains(t.sizes.resting, in) {
			continue // its size comes from a slope, and may be vast where that vanishes
		}
		one := t.influenceOf(t.displace(in))
		total.first, total.second = total.first+max(one.first, t.priceOf(in)), total.second+one.second
	}
	zero := own <= first*total.first || own <= first*total.first+second*total.second && !t.hasPlainCost()
	if zero && total != (influence{}) {
		r.Size, r.Zero = total.first+total.second, true
	}
}

// hasPlainCost reports whether an integral makes up most of the objective, and is far from
// zero by its own measure. A vast penalty beside it then makes the objective no smaller.
func (t *trial) hasPlainCost() bool {
	const plain = 1e-3 // of what the signals can change in it
	for _, g := range t.grids {
		p := g.phase
		for i, slot := range p.integrals {
			if math.Abs(t.weights[slot]*t.slots[slot]) < math.Abs(t.solution.Objective)/2 {
				continue
			}
			sizes, reach := t.columnSizes(p), 0.0
			for j, s := range g.steps {
				for k, e := range p.hessian {
					reach += s.h * math.Abs(g.curvatures.row(j)[k]) * sizes[e.Row] * sizes[e.Col]
				}
				for k := p.rowStart[p.states+i]; k < p.rowStart[p.states+i+1]; k++ {
					reach += s.h * math.Abs(t.weights[slot]*g.slopes.row(j)[k]) * sizes[p.jacobian[k].Col]
				}
			}
			if math.Abs(t.solution.Objective) > plain*reach && t.slots[slot] != 0 {
				return true
			}
		}
	}
	return false
}

// rateChanges returns how far the exact rates move if a param moves down and up by its size:
// the integrals of the magnitudes of the changes, each times a weight.
func (t *trial) rateChanges(param int, weight func(g *grid, step, state int) float64) (changes [2]float64) {
	for _, g := range t.grids {
		p := g.phase
		if !slices.Contains(p.scope.slots, param) {
			continue
		}
		rates := func(times float64) table {
			slots := slices.Clone(t.slots)
			slots[param] += times * t.sizes.slots[param]
			p.load(slots, t.weights, t.columnSizes(p))
			return g.evaluate(p.first, g.middles, len(g.steps), p.states)
		}
		moved, still := [2]table{rates(-1), rates(1)}, rates(0)
		for j, s := range g.steps {
			for i, rate := range still.row(j) {
				for way := range changes {
					changes[way] += s.h * math.Abs(weight(g, j, i)*(moved[way].row(j)[i]-rate))
				}
			}
		}
	}
	return changes
}

// exactShare returns the share, up to 1, of what its slopes promise that a param truly does to
// the rates if it moves by its size. That is tiny for a divisor that has run off to infinity.
func (t *trial) exactShare(param int) float64 {
	weight := func(_ *grid, _, i int) float64 { return finite.Or(1/t.sizes.signals[i], 0) }
	var promised float64
	for _, g := range t.grids {
		p, column := g.phase, input{-1, param}.column(g.phase)
		for k, e := range p.jacobian[:p.rowStart[p.states]] {
			for j := 0; j < len(g.steps) && int(e.Col) == column; j++ {
				promised += g.steps[j].h * math.Abs(g.slopes.row(j)[k]) * t.sizes.slots[param] * weight(g, j, int(e.Row))
			}
		}
	}
	exact := t.rateChanges(param, weight)
	return min(finite.Or(max(exact[0], exact[1])/promised, 1), 1)
}

// variablePart returns how far the objective moves if each slot moves by its size.
func (t *trial) variablePart() float64 { return t.statement.ends.spread(0, t.sizes.slots) }
