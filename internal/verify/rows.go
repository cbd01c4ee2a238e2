package verify

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// limitAt is a limit at one site or a condition, in the model's units.
type limitAt struct {
	kind          limitKind
	terms         []term
	lo, value, hi float64
	claimed       float64 // the mass of its multiplier
	active        bool
	onControls    bool
	link          bool
	share         float64
	owner         owner
	equationHolds holding
	// least and most bound the multiplier of an active surface.
	least, most float64
}

// addLimit adds the row of a limit. One that binds is held, and its multiplier is
// tested afterwards. Any other is a spring, as in an interior-point method, which
// lets a step close the gap to it but not overshoot.
func (t *trial) addLimit(l limitAt) {
	q := t.linear.problem
	r, norm := q.newRow(l.terms)
	if !(norm > 0) || finite.Not(norm) || math.IsNaN(l.value) {
		q.terms = q.terms[:r.from]
		return
	}
	r.share, r.owner, r.active = l.share, l.owner, l.active
	r.below, r.above, r.multiplier = max(l.value-l.lo, 0)/norm, max(l.hi-l.value, 0)/norm, l.claimed*norm/q.objective
	r.gap = min(r.below, r.above)
	if l.kind == onSurface {
		r.gap = math.Abs(l.value) / norm
	}
	gap, force := r.gap, r.multiplier+q.balance(&r, l.onControls)
	pressed := force > 0 == (r.above < r.below) || l.lo == l.hi
	if l.kind == bound && l.onControls && !pressed {
		r.active = false
	}
	if r.active {
		t.hold(&r, &l, force, norm)
		if l.claimed == 0 && l.lo != l.hi { // what it would gain by closing the gap
			t.charge(l.owner, math.Abs(force)*gap*q.objective)
		}
	} else {
		if l.claimed != 0 || !l.onControls {
			force = r.multiplier
		}
		q.push(&r, -r.multiplier)
		room := r.below
		if force > 0 {
			room = r.above
		}
		if l.kind == bound && l.onControls {
			room = min(room, 1)
		}
		// A spring far weaker than the regularisation is left out of the matrix.
		if weight := math.Abs(force) / max(room, 1/firm); weight > t.tol*l.share/100 {
			r.weight = weight
		}
		if gap > 2 && r.weight == 0 {
			q.terms = q.terms[:r.from]
			return
		}
	}
	q.rows = append(q.rows, r)
}

// hold makes a row rigid, and gives it the multiplier that balances the gradient best.
func (t *trial) hold(r *row, l *limitAt, force, norm float64) {
	q := t.linear.problem
	r.weight, r.least, r.most = firm, math.Inf(-1), math.Inf(1)
	if r.to-r.from == 1 && l.lo == l.hi && l.owner == nowhere && l.equationHolds == firmly {
		r.weight = rigid
	}
	if l.link { // as in the dynamics, an amplified state may have less play
		r.weight *= max(1, r.multiplier*r.multiplier)
	}
	if l.claimed == 0 {
		q.push(r, force)
	}
	if l.onControls || l.owner == nowhere && l.equationHolds == firmly {
		r.holds = firmly
	}
	switch {
	case l.kind == onSurface:
		r.least, r.most, r.holds = l.least*norm/q.objective, l.most*norm/q.objective, firmly
	case l.lo == l.hi:
		r.holds, r.miss = l.equationHolds, (l.value-l.lo)/norm
	case r.above < r.below:
		r.least = 0
	default:
		r.most = 0
	}
}

// charge adds to the gain, and to that of an interval.
func (t *trial) charge(o owner, gain float64) {
	if t.scope > Refinement || t.statement.model.Objective == sym.Zero {
		return
	}
	t.gain += gain
	if o != nowhere {
		t.grids[o.phase].gain[o.interval] += gain
	}
}

// addBoundary adds the curvature and the rows of the formulas outside the phases.
func (t *trial) addBoundary() {
	lin, ends := t.linear, t.statement.ends
	for k, e := range ends.hessian {
		if a, b := lin.slots[e.Row], lin.slots[e.Col]; a >= 0 && b >= 0 {
			lin.problem.curve(ends.curvature(k), []term{{a, 1}}, []term{{b, 1}}, e.Row == e.Col)
		}
	}
	for i, c := range ends.conditions {
		l := limitAt{kind: c.kind, link: c.link, claimed: t.multipliers[i], share: 1, owner: nowhere, equationHolds: firmly, least: math.Inf(-1), most: math.Inf(1)}
		l.lo, l.value, l.hi = ends.condition(i)
		for k := ends.rowStart[1+i]; k < ends.rowStart[2+i]; k++ {
			slot := ends.jacobian[k].Col
			l.terms = append(l.terms, term{lin.slots[slot], ends.slope(k)})
			if !c.link && t.places[slot] != (place{}) {
				l.equationHolds = softly
			}
		}
		gap := min(l.value-l.lo, l.hi-l.value)
		if c.kind == onSurface {
			gap = math.Abs(l.value)
		}
		l.active = l.lo == l.hi || gap <= activeShare*t.conditionSize(i)
		if c.kind == onSurface && l.active {
			if rise := t.riseAcross(i); rise != 0 { // else the kink is in a condition whose multiplier is not claimed
				l.least, l.most = ends.scope.surfaces[c.index].subgradients(t.sides[c.index], rise)
			}
		}
		if c.kind != onSurface || l.active {
			t.addLimit(l)
		}
	}
}

// addLimits adds the rows of a phase. Bounds on controls come last, since they take
// up what the others leave of the gradient.
func (b *builder) addLimits() {
	g, p := b.g, b.p
	var atNodes table
	if slices.ContainsFunc(p.limits, func(l limit) bool { return l.onStates && l.kind != bound }) {
		atNodes = g.evaluate(p.slopes, g.nodes, len(g.steps)+1, len(p.jacobian))
	}
	b.addTangents()
	for j := 1; j < len(g.steps); j++ {
		if b.at.shifts[j] >= 0 && g.crossing(j) >= 0 {
			b.addCrossing(j, atNodes.row(j))
		}
	}
	for _, last := range []bool{false, true} {
		for l, limit := range p.limits {
			if limit.watched || last != (limit.kind == bound && !limit.onStates) {
				continue
			}
			if limit.kind == stated && limit.onStates {
				b.addSag(l, atNodes)
			}
			for site := range g.sites(l) {
				b.addSite(site, l, atNodes)
			}
		}
	}
}

// addSag charges a change of the states for what it does to a curved limit between the nodes.
// The rows hold it at the nodes alone, so a straight step would otherwise gain by cutting the
// corner. The charge is the multiplier times the sag, by Simpson's rule.
func (b *builder) addSag(l int, atNodes table) {
	g, row := b.g, b.p.flows()+l
	for j := 1; j < len(g.steps); j++ {
		before, after := g.density(j, l), g.density(j+1, l)
		if !(before*after > 0) {
			continue
		}
		// The harmonic mean is that of a smooth multiplier, and leaves an impulse out.
		mass := g.steps[j].h * 2 * before * after / (before + after)
		for node := j; node <= j+1; node++ {
			for k := b.p.rowStart[row]; k < b.p.rowStart[row+1]; k++ {
				if column := int(b.p.jacobian[k].Col); column < b.p.states {
					b.q.addSlope(b.at.states[node]+column, mass*(g.slopes.row(j)[k]-atNodes.row(node)[k])/3)
				}
			}
		}
	}
}

func (b *builder) addSite(site, index int, atNodes table) {
	g, p, limit := b.g, b.p, &b.p.limits[index]
	k, j := g.intervalOf(site), min(site, len(g.steps)-1)
	l := limitAt{
		kind: limit.kind, value: g.value.row(site)[index], claimed: g.mass.row(site)[index], onControls: !limit.onStates,
		share: g.steps[j].h, owner: owner{int32(g.index), int32(k)}, equationHolds: firmly,
	}
	l.lo, l.hi = p.bounds(index)
	_, l.active = g.active(site, index)
	l.active = l.active || l.lo == l.hi
	if limit.onStates {
		l.equationHolds = never
		if l.lo == l.hi && l.claimed == 0 { // it is claimed to follow from the dynamics
			return
		}
	}
	if limit.kind == onSurface {
		if limit.onTime || !b.restsOn(site, index) {
			return
		}
		l.active = true
		l.least, l.most = b.subgradients(site, index)
	}
	switch row := p.flows() + index; {
	case limit.kind == bound && limit.onStates:
		b.terms = append(b.terms[:0], term{b.at.states[site] + limit.index, 1})
	case limit.onStates:
		b.terms = b.appendNodeRow(b.terms[:0], site, row, atNodes.row(site))
	default:
		b.terms = b.terms[:0]
		if limit.kind != bound {
			g.implicitness(b.theta, j)
		}
		for k := p.rowStart[row]; k < p.rowStart[row+1]; k++ {
			b.terms = b.appendColumn(b.terms, j, int(p.jacobian[k].Col), g.slopes.row(j)[k])
		}
	}
	l.terms = b.terms
	b.t.addLimit(l)
}

// appendNodeRow appends the terms of a row on the states at a node.
func (b *builder) appendNodeRow(dst []term, node, row int, slopes []float64) []term {
	p := b.p
	for k := p.rowStart[row]; k < p.rowStart[row+1]; k++ {
		if column := int(p.jacobian[k].Col); column < p.states {
			dst = append(dst, term{b.at.states[node] + column, slopes[k]})
		} else if column > p.tau() {
			dst = b.appendColumn(dst, node, column, slopes[k])
		}
	}
	return dst
}

// restsOn reports whether the solution stays on a surface at a site, and does not just cross it.
func (b *builder) restsOn(site, l int) bool {
	g := b.g
	on := func(site int) bool {
		return site >= 0 && site < g.sites(l) && math.Abs(g.value.row(site)[l]) <= activeShare*g.spread.row(site)[l]
	}
	return on(site) && (on(site-1) || on(site+1) && (!b.p.limits[l].onStates || site == 0))
}

// subgradients returns the range of the multiplier of a kink of the states at a node. That
// of a control is left to the test of the minimum principle.
func (b *builder) subgradients(node, l int) (least, most float64) {
	p, limit, j := b.p, &b.p.limits[l], min(node, len(b.g.steps)-1)
	if !limit.onStates {
		return math.Inf(-1), math.Inf(1)
	}
	// The Lagrangian's slope in the side is some multiple of the surface's height.
	var along, length float64
	for k := p.rowStart[p.flows()+l]; k < p.rowStart[p.flows()+l+1]; k++ {
		if column := p.jacobian[k].Col; int(column) < p.states {
			size, slope := b.t.sizes.signals[column], b.g.slopes.row(j)[k]
			length += slope * slope * size * size
			if e := slices.IndexFunc(p.hessian, func(e sym.Entry) bool { return int(e.Row) == p.signals+limit.index && e.Col == column }); e >= 0 {
				along += b.g.curvatures.row(j)[e] * slope * size * size
			}
		}
	}
	var share float64 // of the phase, that the node stands for
	for _, s := range b.g.steps[max(node-1, 0) : j+1] {
		share += s.h / 2
	}
	return p.scope.surfaces[limit.index].subgradients(b.g.middles.row(j)[p.signals+limit.index], finite.Or(along/length, 0)*share)
}

// subgradients returns the range of a surface's multiplier: what a change of its side can add,
// given how far the Lagrangian's slope rises across it. Where that falls the range is empty, for
// no minimum rests there. Where a formula jumps, the surface can only push towards the side taken.
func (f *surface) subgradients(side, rise float64) (least, most float64) {
	switch {
	case !f.jumps:
		return -side * rise, (1 - side) * rise
	case side == 1:
		return math.Inf(-1), 0
	case side == 0:
		return 0, math.Inf(1)
	}
	return math.Inf(-1), math.Inf(1)
}

// riseAcross returns how far the Lagrangian's slope rises across the surface of condition i.
func (t *trial) riseAcross(i int) float64 {
	ends := t.statement.ends
	below, above := t.slopesAcross(ends.conditions[i].index)
	var along, length float64
	for k := ends.rowStart[1+i]; k < ends.rowStart[2+i]; k++ {
		slot := ends.jacobian[k].Col
		size, slope := t.sizes.slots[slot], ends.slope(k)
		along, length = along+(above[slot]-below[slot])*slope*size*size, length+slope*slope*size*size
	}
	return finite.Or(along/length, 0)
}

// addCrossing ties the switching time at node j to the surface that is crossed there.
func (b *builder) addCrossing(j int, slopes []float64) {
	p := b.p
	row, rate := p.flows()+p.surfaceOf[b.g.crossing(j)], 0.0
	for k := p.rowStart[row]; k < p.rowStart[row+1]; k++ {
		if column := int(p.jacobian[k].Col); column < p.states {
			rate += slopes[k] * b.g.flowsAt[1].row(j - 1)[column]
		} else if column == p.tau() {
			rate += slopes[k]
		}
	}
	b.terms = append(b.appendNodeRow(b.terms[:0], j, row, slopes), term{b.at.shifts[j], rate})
	b.t.addLimit(limitAt{
		terms: b.terms, active: true, equationHolds: firmly, share: 1,
		onControls: p.limits[row-p.flows()].onTime, owner: owner{int32(b.g.index), int32(b.g.steps[j].interval)},
	})
}

// addTangents adds what follows where a state is fixed on its own bound at an end of the
// phase: its rate cannot point outwards. No finite set of rows on the state says that.
func (b *builder) addTangents() {
	g, p, ends := b.g, b.p, b.t.statement.ends
	for i := range ends.conditions {
		lo, value, hi := ends.condition(i)
		if lo != hi || ends.rowStart[2+i] != ends.rowStart[1+i]+1 {
			continue
		}
		index := ends.jacobian[ends.rowStart[1+i]].Col
		slot, at := b.t.statement.slots[index], b.t.places[index]
		if slot.kind != model.Point || slot.signal >= p.states || at.phase != g.index || at.tau != 0 && at.tau != 1 || p.boundOf[slot.signal] < 0 {
			continue
		}
		end, entries := int(at.tau), p.jacobian[p.rowStart[slot.signal]:p.rowStart[slot.signal+1]]
		node, j := end*len(g.steps), end*(len(g.steps)-1)
		bound, active := g.active(node, p.boundOf[slot.signal])
		if !active || finite.Not(value) || slices.ContainsFunc(entries, func(e sym.Entry) bool { return int(e.Col) >= p.states && int(e.Col) < p.tau() }) {
			continue
		}
		l := limitAt{lo: 0, value: g.flowsAt[end].row(j)[slot.signal], hi: math.Inf(1), share: 1, owner: nowhere}
		if lower, _ := p.signalBounds(slot.signal); (bound == lower) == (end == 1) {
			l.lo, l.hi = math.Inf(-1), 0
		}
		l.terms = b.appendNodeRow(nil, node, slot.signal, g.slopes.row(j))
		l.active = math.Abs(l.value) <= activeShare*b.t.sizes.signals[slot.signal]
		b.t.addLimit(l)
	}
}
