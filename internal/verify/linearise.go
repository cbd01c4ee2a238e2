package verify

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// linearised is the second-order model of the continuous problem about a solution.
//
// A change of a state is linear in each step, and that of a control constant, so the
// model is richer than any scheme's mesh. Its gradient is the Lagrangian's, which the
// sweep has integrated exactly. Along the linearised dynamics that does not depend on
// the costates, so an error in them misleads nothing.
type linearised struct {
	problem *quadratic
	phases  []phaseUnknowns
	// slots holds the unknown of each, or -1. integrals holds the equation of a coupled one.
	slots, integrals []int
}

// phaseUnknowns says where the unknowns of a phase are.
type phaseUnknowns struct {
	// states holds the first at each node; controls and dynamics the first in each step.
	states, controls, dynamics []int
	// shifts holds the switching time at each node, or -1.
	shifts []int
	// sliding holds the side of a surface in a step, where that is free.
	sliding map[[2]int]int
}

// linearise builds the model, once.
func (t *trial) linearise() *linearised {
	if t.linear != nil {
		return t.linear
	}
	s, lin := t.statement, &linearised{problem: &t.memory.problem, phases: make([]phaseUnknowns, len(t.grids))}
	t.linear, lin.problem.objective = lin, cmp.Or(t.report.Size, 1)
	lin.problem.stop = func() bool { return t.ctx.Err() != nil }
	t.reserve(lin.problem)
	for k, g := range t.grids {
		t.addUnknowns(g, &lin.phases[k])
	}
	q, slopes := lin.problem, t.slotSlopes()
	lin.slots, lin.integrals = slices.Repeat([]int{-1}, len(s.slots)), make([]int, len(s.slots))
	for i, slot := range s.slots {
		switch {
		case slot.kind == model.Param:
			lin.slots[i] = q.add(unknown{inputRole, 1, nowhere}, t.sizes.slotReaches[i])
		case slot.kind == model.Point:
			at := &lin.phases[t.places[i].phase]
			node := t.grids[t.places[i].phase].nodeAt(t.places[i].tau)
			lin.slots[i] = at.states[node] + slot.signal
			if slot.signal >= s.states {
				lin.slots[i] = at.controls[max(node-1, 0)] + slot.signal - s.states
			}
		case slot.coupled:
			lin.slots[i] = q.add(unknown{followerRole, 0, nowhere}, t.sizes.slots[i])
			lin.integrals[i] = q.add(unknown{equationRole, 0, nowhere}, t.sizes.slots[i])
			q.link(lin.integrals[i], -1, term{lin.slots[i], 1})
		}
		if slot.kind != model.Integral {
			q.addSlope(lin.slots[i], slopes[i])
		}
	}
	builders := make([]*builder, len(t.grids))
	for k, g := range t.grids {
		builders[k] = &builder{t: t, lin: lin, q: q, g: g, p: g.phase, at: &lin.phases[k], theta: make([]float64, s.states)}
		builders[k].addSteps()
	}
	t.addBoundary()
	for _, b := range builders {
		b.addLimits()
	}
	return lin
}

// reserve makes room for about all that the steps will add.
func (t *trial) reserve(q *quadratic) {
	var unknowns, slopes, curvatures int
	for _, g := range t.grids {
		p := g.phase
		unknowns += (len(g.steps) + 1) * (p.signals + p.states)
		slopes += len(g.steps) * 2 * (p.states + p.rowStart[p.flows()]) // a state stands at both ends of a step
		curvatures += len(g.steps) * (3*p.states + 4*len(p.hessian))
	}
	q.unknowns, q.scale = slices.Grow(q.unknowns, unknowns), slices.Grow(q.scale, unknowns)
	q.gradient, q.defect = slices.Grow(q.gradient, unknowns), slices.Grow(q.defect, unknowns)
	q.jacobian.grow(slopes)
	q.hessian.grow(curvatures)
}

func (t *trial) addUnknowns(g *grid, at *phaseUnknowns) {
	q, p, reaches := t.linear.problem, g.phase, t.sizes.reaches
	at.sliding = map[[2]int]int{}
	for j := range len(g.steps) + 1 {
		here := owner{int32(g.index), int32(g.intervalOf(j))}
		share := (g.steps[max(j-1, 0)].h + g.steps[min(j, len(g.steps)-1)].h) / 2
		at.states, at.shifts = append(at.states, q.add(unknown{stateRole, share, here}, reaches[:p.states]...)), append(at.shifts, -1)
		if j == len(g.steps) {
			break
		}
		if t.switchesAt(g, j) {
			at.shifts[j] = q.add(unknown{inputRole, 1, here}, 1)
		}
		h := g.steps[j].h
		at.controls = append(at.controls, q.add(unknown{inputRole, h, here}, reaches[p.states:]...))
		for i, f := range p.scope.surfaces {
			if side := g.middles.row(j)[p.signals+i]; f.jumps && side > 0 && side < 1 {
				at.sliding[[2]int{j, i}] = q.add(unknown{followerRole, h, here}, 1)
			}
		}
		at.dynamics = append(at.dynamics, q.add(unknown{equationRole, h, here}, reaches[:p.states]...))
	}
}

// crossing returns a surface of the states on which a formula jumps at node j, or -1.
func (g *grid) crossing(j int) int {
	p := g.phase
	for i, f := range p.scope.surfaces {
		before, after := g.middles.row(j - 1)[p.signals+i], g.middles.row(j)[p.signals+i]
		if f.jumps && p.limits[p.surfaceOf[i]].onStates && before != after && (before == 0 || before == 1) {
			return i
		}
	}
	return -1
}

// switchesAt reports whether node j is a switching time, which may move: a control
// jumps there, or the states cross a surface.
func (t *trial) switchesAt(g *grid, j int) bool {
	const leastJump = 0.02 // of a control's size
	if j == 0 {
		return false
	}
	if g.crossing(j) >= 0 {
		return true
	}
	for i, size := range t.sizes.signals[g.phase.states:] {
		if math.Abs(g.controlsAt[0].row(j)[i]-g.controlsAt[1].row(j - 1)[i]) > leastJump*size {
			return !g.steps[j].pinned
		}
	}
	return false
}

// builder adds one phase to the model.
type builder struct {
	t   *trial
	lin *linearised
	q   *quadratic
	g   *grid
	p   *phase
	at  *phaseUnknowns

	theta []float64
	terms []term
}

// jumpIn returns how far a rate or an integrand falls at node j. To delay a switch
// there adds that much, times the delay.
func (b *builder) jumpIn(j, flow int) float64 {
	return b.g.flowsAt[1].row(j - 1)[flow] - b.g.flowsAt[0].row(j)[flow]
}

// appendStart appends the terms of a state's change at the start of step j.
func (b *builder) appendStart(dst []term, j, state int, times float64) []term {
	dst = append(dst, term{b.at.states[j] + state, times})
	if shift := b.at.shifts[j]; shift >= 0 {
		dst = append(dst, term{shift, times * b.jumpIn(j, state)})
	}
	return dst
}

// appendColumn appends the terms of a column's mean change in step j. theta must be that step's.
func (b *builder) appendColumn(dst []term, j, column int, times float64) []term {
	of, p := -1, b.p
	switch {
	case column < p.states:
		dst, of, times = b.appendStart(dst, j, column, times*(1-b.theta[column])), b.at.states[j+1]+column, times*b.theta[column]
	case column < p.signals:
		of = b.at.controls[j] + column - p.states
	case column < p.tau():
		if side, ok := b.at.sliding[[2]int{j, column - p.signals}]; ok {
			of = side
		}
	case column > p.tau():
		of = b.lin.slots[p.slotAt(column)]
	}
	if of < 0 {
		return dst
	}
	return append(dst, term{of, times})
}

func (b *builder) addSteps() {
	g, q, a := b.g, b.q, b.g.arc
	bending := make([]float64, b.p.states)
	for j, s := range g.steps {
		g.implicitness(b.theta, j)
		b.addDynamics(j)
		b.addCurvature(j, bending)
		for i := range b.p.states {
			for _, t := range b.appendStart(b.terms[:0], j, i, g.adjoint[0].row(j)[i]) {
				q.addSlope(t.of, t.times)
			}
			q.addSlope(b.at.states[j+1]+i, g.adjoint[1].row(j)[i])
			if costate := a.costates[i]; costate != nil && s.from == 0 { // what integration by parts leaves
				samples := a.in(costate, s.interval)
				q.addSlope(b.at.states[j]+i, samples[0])
				q.addSlope(b.at.states[g.firstStep[s.interval+1]]+i, -samples[len(samples)-1])
			}
		}
		for i, pull := range g.pull.row(j) {
			q.addSlope(b.at.controls[j]+i, pull)
		}
		if b.at.shifts[j] >= 0 {
			b.addSwitch(j)
		}
	}
}

func (b *builder) addDynamics(j int) {
	p, q, h := b.p, b.q, b.g.steps[j].h
	for i, defect := range b.g.defect.row(j) {
		row := b.at.dynamics[j] + i
		b.terms = append(b.appendStart(b.terms[:0], j, i, 1), term{b.at.states[j+1] + i, -1})
		q.link(row, 1, b.terms...)
		q.defect[row] = defect * q.scale[row]
		costate := b.g.middles.row(j)[p.costateIn(i)] / (q.scale[row] * q.objective)
		q.unknowns[row].share /= max(1, costate*costate) // an amplified state may have less play
	}
	slopes := b.g.slopes.row(j)
	for k, e := range p.jacobian[:p.rowStart[p.flows()]] {
		row := b.at.dynamics[j] + int(e.Row)
		if int(e.Row) >= p.states {
			slot := p.integrals[int(e.Row)-p.states]
			if !b.t.statement.slots[slot].coupled {
				continue
			}
			row = b.lin.integrals[slot]
		}
		b.terms = b.appendColumn(b.terms[:0], j, int(e.Col), slopes[k])
		q.link(row, h, b.terms...)
	}
}

// addCurvature adds the Hessian at the middle of step j. That alone would let a
// state zigzag for nothing, so its slope is charged as the integral of its square would.
func (b *builder) addCurvature(j int, bending []float64) {
	p, q, h := b.p, b.q, b.g.steps[j].h
	clear(bending)
	for k, value := range b.g.curvatures.row(j) {
		e := p.hessian[k]
		b.terms = b.appendColumn(b.terms[:0], j, int(e.Row), 1)
		split := len(b.terms)
		b.terms = b.appendColumn(b.terms, j, int(e.Col), 1)
		q.curve(h*value, b.terms[:split], b.terms[split:], e.Row == e.Col)
		if reaches := b.t.sizes.reaches; int(e.Col) < p.states && int(e.Row) < p.signals {
			bending[e.Col] += math.Abs(value) * finite.Or(reaches[e.Row]/reaches[e.Col], 0)
		}
	}
	for i, value := range bending {
		if value > 0 {
			b.terms = append(b.appendStart(b.terms[:0], j, i, 1), term{b.at.states[j+1] + i, -1})
			q.curve(h*value/12, b.terms, b.terms, true)
		}
	}
}

// addSwitch gives the switching time at node j its slope, the jump in the
// Hamiltonian, and its curvature, the rate of the switching function.
func (b *builder) addSwitch(j int) {
	g, p, q, shift := b.g, b.p, b.q, b.at.shifts[j]
	var slope, rate float64
	for i := range p.states {
		slope += b.costateAfter(j, i) * b.jumpIn(j, i)
	}
	for i, slot := range p.integrals {
		slope += b.t.weights[slot] * b.jumpIn(j, p.states+i)
		if b.t.statement.slots[slot].coupled {
			q.link(b.lin.integrals[slot], b.jumpIn(j, p.states+i), term{shift, 1})
		}
	}
	before, after := g.steps[j-1], g.steps[j]
	for i, pull := range g.pull.row(j) {
		jump := g.controlsAt[1].row(j - 1)[i] - g.controlsAt[0].row(j)[i]
		rate += jump * (pull/after.h - g.pull.row(j - 1)[i]/before.h) / ((before.h + after.h) / 2)
	}
	q.addSlope(shift, slope)
	for k, e := range p.hessian { // the delay acts as an impulse of the controls would
		control, other := int(e.Row), int(e.Col)
		if !p.isControl(control) {
			control, other = other, control
		}
		if !p.isControl(control) || p.isControl(other) {
			continue
		}
		b.terms = b.appendColumn(b.terms[:0], j, other, 1)
		if other < p.states {
			b.terms = append(b.terms[:0], term{b.at.states[j] + other, 1}, term{shift, b.jumpIn(j, other) / 2})
		}
		jump := g.controlsAt[1].row(j - 1)[control-p.states] - g.controlsAt[0].row(j)[control-p.states]
		q.curve(jump*g.curvatures.row(j)[k], []term{{shift, 1}}, b.terms, false)
	}
	curvature := math.Abs(rate)
	if g.crossing(j) < 0 { // the model is good only as far as the intervals beside it reach
		curvature += math.Abs(slope) / (g.arc.width(before.interval) + g.arc.width(after.interval))
	}
	q.curve(curvature, []term{{shift, 1}}, []term{{shift, 1}}, true)
}

// costateAfter returns a costate just after node j.
func (b *builder) costateAfter(j, state int) float64 {
	s, a := b.g.steps[j], b.g.arc
	if s.from > 0 || a.costates[state] == nil {
		return b.g.nodes.row(j)[b.p.costateIn(state)]
	}
	return a.in(a.costates[state], s.interval)[0]
}
