package verify

import (
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// phase is the compiled formulas of one phase. Rates and integrands are per unit of
// tau, the share of the phase that has passed.
//
// Its columns are the signals, the sides of its surfaces, tau, and the slots that
// it mentions. Its rows are the rates, the integrands and the limits. Its machines
// take the columns up to tau, then the costates, and then a multiplier for each limit.
type phase struct {
	scope *scope
	name  string

	signals, states, sides int
	// integrals lists the slots of those that run over the phase.
	integrals []int
	limits    []limit
	// boundOf gives the limit that bounds each signal, or -1.
	boundOf []int
	// surfaceOf gives the limit that stands for each surface.
	surfaceOf []int

	// numbers gives the start, the duration, and the two bounds of each limit.
	numbers *tape.Machine
	// gauges gives the spread of each limit, and the exact height of each surface.
	gauges *tape.Machine
	// terms gives those of the stated limits, of which termOf names the limit.
	terms  *tape.Machine
	termOf []int
	// first gives the rows, and then the Lagrangian's slope in each column.
	first *tape.Machine
	// slopes and curvatures give the entries of jacobian and hessian.
	slopes, curvatures *tape.Machine
	jacobian, hessian  []sym.Entry
	rowStart           []int
	// diagonal gives the entry of hessian for each signal with itself, or -1.
	diagonal []int
	// stairs gives the floors and the tables of steps.
	stairs     *tape.Machine
	stairCount int
	// hamiltonian gives that, without the limits; the limits; and the Lagrangian's
	// slope in each control.
	hamiltonian *tape.Machine
	// wavy marks the controls in which the Hamiltonian is more than a quadratic, and
	// tied those that an equation has a hand in.
	wavy, tied []bool

	resolver *resolver
	// steps and firstStep are the memory of the last grid.
	steps     []step
	firstStep []int
	machines  []*tape.Machine
	// uniforms are the consts, the slots, the weight of each integral, and the size
	// of each column.
	uniforms []sym.ID
	values   []float64
}

// limitKind says where a limit comes from.
type limitKind int

const (
	stated     limitKind = iota
	bound                // all that bounds one signal linearly
	onSurface            // the height of a surface, which has no bounds
	rootDomain           // what may not fall below zero under a root
)

// limit is lower ≤ body ≤ upper, at all times.
type limit struct {
	kind limitKind
	// texts names its lower and its upper side. claim is the name of its multiplier.
	texts        [2]string
	claim        string
	body, exact  sym.ID
	lower, upper sym.ID
	// onStates says that it mentions no control, and onTime no state either.
	onStates, onTime bool
	// watched marks an equation that follows from the rest, and so constrains no step.
	watched bool
	// timed says that it mentions the time.
	timed bool
	// index is the signal of a bound, or the surface.
	index int
}

func (l *limit) equation() bool { return l.lower == l.upper && !l.watched }

// Where things lie among the columns, the rows and the inputs.
func (p *phase) tau() int               { return p.signals + p.sides }
func (p *phase) columns() int           { return p.tau() + 1 + len(p.scope.slots) }
func (p *phase) flows() int             { return p.states + len(p.integrals) }
func (p *phase) rows() int              { return p.flows() + len(p.limits) }
func (p *phase) costateIn(i int) int    { return p.tau() + 1 + i }
func (p *phase) multiplierIn(l int) int { return p.tau() + 1 + p.states + l }
func (p *phase) inputs() int            { return p.multiplierIn(len(p.limits)) }

// slotAt returns the slot of a column beyond tau.
func (p *phase) slotAt(column int) int { return p.scope.slots[column-p.tau()-1] }

func (p *phase) isControl(column int) bool { return column >= p.states && column < p.signals }

func (p *phase) isSide(column int) bool { return column >= p.signals && column < p.tau() }

func (s *statement) compilePhase(from *model.Phase) *phase {
	c := s.newScope()
	g, p := c.g, &phase{scope: c, name: from.Name, signals: len(s.signals), states: s.states}
	signals, tau := g.Vars(p.signals), g.Var()
	for i, symbol := range s.signals {
		c.vars[symbol.ID] = signals[i]
	}
	start := c.exact.Apply(from.Start)
	duration := g.Sub(c.exact.Apply(from.End), start)
	c.vars[s.model.Time] = g.Add(start, g.Mul(tau, duration))

	var flows, exactFlows []sym.ID
	flow := func(f sym.ID) {
		flows, exactFlows = append(flows, g.Mul(duration, c.sided.Apply(f))), append(exactFlows, c.exact.Apply(f))
	}
	for _, state := range s.signals[:s.states] {
		flow(s.model.RateIn(from, state).ID)
	}
	for i, slot := range s.slots {
		if slot.kind == model.Integral && (slot.symbol.Phase == nil || slot.symbol.Phase == from) {
			p.integrals = append(p.integrals, i)
			flow(slot.symbol.Formula)
		}
	}
	p.listLimits(s, from, signals, flows)
	for _, slot := range c.slots {
		s.slots[slot].inPhase = true
	}
	p.compile(slices.Concat(signals, c.sides(), []sym.ID{tau}), flows, start, duration)
	p.resolver = newResolver(p, append(slices.Clip(signals), tau), exactFlows)
	return p
}

func (p *phase) listLimits(s *statement, from *model.Phase, signals, flows []sym.ID) {
	c, m := p.scope, s.model
	below, above := c.g.Num(math.Inf(-1)), c.g.Num(math.Inf(1))
	p.boundOf = slices.Repeat([]int{-1}, p.signals)
	add := func(text string, l limit) {
		l.texts, l.claim = [2]string{text, text}, text
		if l.watched || !p.fold(s, l, signals) {
			p.limits = append(p.limits, l)
		}
	}
	for i, v := range s.signals {
		if lower, upper := c.exact.Apply(v.Lower), c.exact.Apply(v.Upper); lower != below || upper != above {
			add(fmt.Sprintf("%s in [%s, %s]", v.Name, m.Format(v.Lower), m.Format(v.Upper)), limit{lower: lower, body: signals[i], exact: signals[i], upper: upper})
		}
	}
	formulas := slices.Clone(flows)
	for _, path := range slices.Concat(m.Shared.Paths, from.Paths) {
		if path.Role == model.Invariant { // the equation that it comes from is watched
			continue
		}
		body := c.sided.Apply(path.Body)
		formulas = append(formulas, body)
		add(path.Text, limit{lower: c.exact.Apply(path.Lower), body: body, exact: c.exact.Apply(path.Body), upper: c.exact.Apply(path.Upper), watched: path.Role == model.Watched})
	}
	for _, floor := range c.domains(formulas, signals) {
		add("the domain of a root", limit{kind: rootDomain, body: floor, exact: c.exactOf(floor), upper: above})
	}
	p.sides = len(c.surfaces)
	for i, f := range c.surfaces {
		p.surfaceOf = append(p.surfaceOf, len(p.limits))
		p.limits = append(p.limits, limit{kind: onSurface, claim: f.name, body: f.height, exact: f.exact, lower: below, upper: above, index: i})
	}
	onControls, onSignals := c.g.Dependents(signals[p.states:]...), c.g.Dependents(signals...)
	for i := range p.limits {
		l := &p.limits[i]
		l.onStates, l.onTime = !onControls[l.body] && !onControls[l.exact], !onSignals[l.body] && !onSignals[l.exact]
	}
}

// fold takes a limit into the bounds of a signal, if it is linear in that signal alone.
func (p *phase) fold(s *statement, l limit, signals []sym.ID) bool {
	c, g := p.scope, p.scope.g
	unknowns := slices.DeleteFunc(g.Inputs(l.body), func(id sym.ID) bool { return slices.Contains(c.constIDs, id) })
	if len(unknowns) != 1 || !slices.Contains(signals, unknowns[0]) {
		return false
	}
	x, slope := unknowns[0], g.Diff(l.body, unknowns[0])
	if slope == sym.Zero || !c.constant(slope) {
		return false
	}
	below, above := g.Num(math.Inf(-1)), g.Num(math.Inf(1))
	i := slices.Index(signals, x)
	if p.boundOf[i] < 0 {
		p.boundOf[i] = len(p.limits)
		p.limits = append(p.limits, limit{kind: bound, texts: l.texts, claim: s.signals[i].Name, body: x, exact: x, lower: below, upper: above, index: i})
	}
	atZero := g.Rewriter(g)
	atZero.Set(x, sym.Zero)
	offset, b := atZero.Apply(l.body), &p.limits[p.boundOf[i]]
	from, to := g.Div(g.Sub(l.lower, offset), slope), g.Div(g.Sub(l.upper, offset), slope)
	lower := g.Apply(sym.OpIf, slope, g.Apply(sym.OpMin, from, to), below)
	upper := g.Apply(sym.OpIf, slope, g.Apply(sym.OpMax, from, to), above)
	if l.kind == stated && lower != below {
		b.texts[0] = l.texts[0]
	}
	if l.kind == stated && upper != above {
		b.texts[1] = l.texts[1]
	}
	b.lower, b.upper = g.Apply(sym.OpMax, b.lower, lower), g.Apply(sym.OpMin, b.upper, upper)
	return true
}

// compile makes the machines.
func (p *phase) compile(varying, flows []sym.ID, start, duration sym.ID) {
	c, g := p.scope, p.scope.g
	columns := slices.Concat(varying, c.slotIDs)
	costates, multipliers, weights, sizes := g.Vars(p.states), g.Vars(len(p.limits)), g.Vars(len(p.integrals)), g.Vars(len(columns))
	p.uniforms = slices.Concat(c.constIDs, c.slotIDs, weights, sizes)
	p.values = make([]float64, len(p.uniforms))
	inputs := slices.Concat(varying, costates, multipliers)
	compile := func(outputs ...[]sym.ID) *tape.Machine {
		m := tape.Compile(g, p.uniforms, inputs, slices.Concat(outputs...)).NewMachine(p.values)
		p.machines = append(p.machines, m)
		return m
	}

	numbers := []sym.ID{start, duration}
	var bodies, exacts, heights, terms []sym.ID
	lagrangian := g.Dot(slices.Concat(costates, weights), flows)
	hamiltonian, product := lagrangian, sym.OpMul
	if p.sides > 0 { // a limit may be infinite on one side
		product = sym.OpGate
	}
	for i, l := range p.limits {
		numbers, bodies, exacts = append(numbers, l.lower, l.upper), append(bodies, l.body), append(exacts, l.exact)
		switch l.kind {
		case onSurface:
			heights = append(heights, l.exact)
		case rootDomain:
		default:
			lagrangian = g.Add(lagrangian, g.Apply(product, multipliers[i], l.body))
			for _, term := range termsOf(g, l.exact) {
				terms, p.termOf = append(terms, term), append(p.termOf, i)
			}
		}
	}
	gradient := make([]sym.ID, len(columns))
	for _, e := range g.Jacobian([]sym.ID{lagrangian}, columns) {
		gradient[e.Col] = e.Value
	}
	rows := slices.Concat(flows, bodies)
	p.jacobian = g.Jacobian(rows, columns)
	p.rowStart = rowStarts(p.jacobian, len(rows))
	timed := g.Dependents(varying[p.tau()])
	for i, l := range p.limits {
		p.limits[i].timed = timed[l.body]
	}
	stairs := stairsIn(g, rows)
	p.stairs, p.stairCount = compile(stairs), len(stairs)
	p.hessian = slices.DeleteFunc(g.Hessian(lagrangian, columns), func(e sym.Entry) bool { return int(e.Row) == p.tau() || int(e.Col) == p.tau() })

	spreads := c.spreads(exacts, columns, sizes)
	for i, l := range p.surfaceOf {
		c.surfaces[i].spread = spreads[l]
	}
	p.numbers, p.gauges, p.terms, p.first = compile(numbers), compile(spreads, heights), compile(terms), compile(rows, gradient)
	p.slopes, p.curvatures = compile(sym.ValuesOf(p.jacobian)), compile(sym.ValuesOf(p.hessian))
	if p.classifyControls(varying) {
		p.hamiltonian = compile([]sym.ID{hamiltonian}, bodies, gradient[p.states:p.signals])
	}
}

// classifyControls sets wavy and tied, and reports whether the Hamiltonian is nonlinear in any control.
func (p *phase) classifyControls(varying []sym.ID) (nonlinear bool) {
	g := p.scope.g
	p.wavy, p.tied = make([]bool, p.signals), make([]bool, p.signals)
	onControls := g.Dependents(varying[p.states:p.signals]...)
	p.diagonal = slices.Repeat([]int{-1}, p.signals)
	for k, e := range p.hessian {
		if e.Row == e.Col && int(e.Row) < p.signals {
			p.diagonal[e.Row] = k
		}
		if p.isControl(int(e.Row)) && p.isControl(int(e.Col)) {
			nonlinear = true
			wavy := onControls[e.Value] || e.Row != e.Col
			p.wavy[e.Row], p.wavy[e.Col] = p.wavy[e.Row] || wavy, p.wavy[e.Col] || wavy
		}
	}
	for _, l := range p.limits {
		inputs := g.Inputs(l.exact)
		for i := p.states; i < p.signals; i++ {
			mentioned := slices.Contains(inputs, varying[i])
			p.wavy[i] = p.wavy[i] || mentioned && l.kind == onSurface
			p.tied[i] = p.tied[i] || mentioned && l.equation() || p.scope.s.signals[i].Kind == model.Algebraic
		}
	}
	return nonlinear || slices.Contains(p.wavy, true)
}

// stairsIn returns the floors and the tables of steps in some formulas.
func stairsIn(g *sym.Graph, formulas []sym.ID) []sym.ID {
	return slices.DeleteFunc(g.Reach(formulas...), func(id sym.ID) bool {
		n := g.Node(id)
		if n.Op != sym.OpPick {
			return n.Op != sym.OpFloor
		}
		table, ok := g.Called(n.Args[0]).Func.(model.Gridded)
		return !ok || table.Smoothness() >= 0
	})
}

// termsOf returns the terms of a sum.
func termsOf(g *sym.Graph, sum sym.ID) (terms []sym.ID) {
	seen := map[sym.ID]bool{}
	for stack := []sym.ID{sum}; len(stack) > 0; {
		id := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		n := g.Node(id)
		switch {
		case seen[id]:
		case n.Op == sym.OpAdd || n.Op == sym.OpSub || n.Op == sym.OpNeg:
			stack = append(stack, n.Operands()...)
		default:
			terms = append(terms, id)
		}
		seen[id] = true
	}
	return terms
}

// load gives the machines the present consts, the slots' values, the weight of each
// slot in the Lagrangian, and the size of each column.
func (p *phase) load(slots, weights, sizes []float64) {
	values := p.values[:0]
	for _, symbol := range p.scope.consts {
		values = append(values, symbol.Value)
	}
	for _, slot := range p.scope.slots {
		values = append(values, slots[slot])
	}
	for _, slot := range p.integrals {
		values = append(values, weights[slot])
	}
	clear(p.values[len(values)+copy(p.values[len(values):], sizes):])
	for _, m := range p.machines {
		m.SetUniforms(p.values)
	}
	p.resolver.load(p.uniforms, p.values)
}

// span returns the start and the duration, as loaded.
func (p *phase) span() (start, duration float64) { return p.numbers.Out(0)[0], p.numbers.Out(1)[0] }

// bounds returns those of a limit, as loaded.
func (p *phase) bounds(l int) (lo, hi float64) {
	return p.numbers.Out(2 + 2*l)[0], p.numbers.Out(3 + 2*l)[0]
}

// signalBounds returns those of a signal.
func (p *phase) signalBounds(i int) (lo, hi float64) {
	if p.boundOf[i] < 0 {
		return math.Inf(-1), math.Inf(1)
	}
	return p.bounds(p.boundOf[i])
}
