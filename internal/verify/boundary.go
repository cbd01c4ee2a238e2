package verify

import (
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// boundary is the compiled formulas outside the phases. Its columns are the slots.
// Its rows are the objective, and then the conditions.
type boundary struct {
	scope      *scope
	conditions []condition
	// machine takes the slots, the sides and a weight for each row. It gives the rows,
	// the two bounds of each condition, the jacobian and the hessian of the weighted sum.
	machine           *tape.Machine
	jacobian, hessian []sym.Entry
	rowStart          []int
	// heights takes the slots, and gives the exact height of each surface.
	heights *tape.Machine
	consts  []float64
	// durations lists the row of each phase's.
	durations []int
}

// condition is lower ≤ body ≤ upper, once.
type condition struct {
	kind               limitKind
	text               string
	lower, body, upper sym.ID
	// link marks the equation that carries a state into a phase. index is then the
	// slot of the value on entry, and otherwise the surface, if it is one.
	link  bool
	index int
}

func (s *statement) compileBoundary() *boundary {
	m, c := s.model, s.newScope()
	g, b := c.g, &boundary{scope: c}
	for _, slot := range s.slots {
		c.exact.Apply(slot.symbol.ID) // so that column i is slot i
	}
	below, above := g.Num(math.Inf(-1)), g.Num(math.Inf(1))
	add := func(kind limitKind, text string, lower, body, upper sym.ID) {
		b.conditions = append(b.conditions, condition{kind: kind, text: text, lower: lower, body: body, upper: upper})
	}
	for i, slot := range s.slots[:s.params] {
		v := slot.symbol
		if lower, upper := c.exact.Apply(v.Lower), c.exact.Apply(v.Upper); lower != below || upper != above {
			add(stated, fmt.Sprintf("%s in [%s, %s]", v.Name, m.Format(v.Lower), m.Format(v.Upper)), lower, c.slotIDs[i], upper)
		}
	}
	for _, from := range m.Conditions {
		add(stated, from.Text, c.exact.Apply(from.Lower), c.sided.Apply(from.Body), c.exact.Apply(from.Upper))
	}
	for k, from := range m.Phases {
		add(stated, "the duration of "+s.phaseName(k)+" is not negative", sym.Zero, g.Sub(c.exact.Apply(from.End), c.exact.Apply(from.Start)), above)
		b.durations = append(b.durations, len(b.conditions))
		if k > 0 {
			b.link(s, k)
		}
		for _, entry := range m.Entry(k) {
			add(stated, entry.Text, sym.Zero, b.valuesAt(s, place{k, 0}, from.Start).Apply(entry.Body), sym.Zero)
		}
	}
	rows := []sym.ID{g.Scale(s.sign, c.sided.Apply(m.Objective))}
	for _, condition := range b.conditions {
		rows = append(rows, condition.body)
	}
	for _, floor := range c.domains(rows, c.slotIDs) {
		add(rootDomain, "the domain of a root", sym.Zero, floor, above)
	}
	for i, f := range c.surfaces {
		b.conditions = append(b.conditions, condition{kind: onSurface, text: f.name, lower: below, body: f.height, upper: above, index: i})
	}
	b.compile(s, rows[0])
	return b
}

// valuesAt returns what takes formulas of time to an end of a phase. Each signal that it meets gets a slot.
func (b *boundary) valuesAt(s *statement, joint place, time sym.ID) *sym.Rewriter {
	c := b.scope
	r := s.model.Graph.Rewriter(c.g)
	r.Rule = func(old sym.ID, n sym.Node) (sym.ID, bool) {
		if signal, ok := s.signalOf[old]; ok {
			c.slots, c.slotIDs = append(c.slots, len(s.slots)), append(c.slotIDs, c.g.Var())
			s.slots = append(s.slots, slot{kind: model.Point, signal: signal, joint: joint})
			return c.slotIDs[len(c.slotIDs)-1], true
		}
		if old == s.model.Time {
			return c.exact.Apply(time), true
		}
		return c.variable(old, n)
	}
	return r
}

// link adds the equations that carry the states into phase k.
func (b *boundary) link(s *statement, k int) {
	g, from := b.scope.g, s.model.Phases[k]
	before, after := b.valuesAt(s, place{s.model.Before(k), 1}, from.Start), b.valuesAt(s, place{k, 0}, from.Start)
	for _, state := range s.signals[:s.states] {
		carried := g.Add(before.Apply(state.ID), before.Apply(from.Jumps[state].ID))
		body := g.Sub(carried, after.Apply(state.ID))
		b.conditions = append(b.conditions, condition{text: state.Name + " on entry to " + s.phaseName(k), body: body, link: true, index: len(s.slots) - 1})
	}
}

func (b *boundary) compile(s *statement, objective sym.ID) {
	c, g := b.scope, b.scope.g
	rows := []sym.ID{objective}
	var bounds, heights []sym.ID
	for _, condition := range b.conditions {
		rows, bounds = append(rows, condition.body), append(bounds, condition.lower, condition.upper)
	}
	for _, f := range c.surfaces {
		heights = append(heights, f.exact)
	}
	weights := g.Vars(len(rows))
	b.jacobian, b.hessian = g.Jacobian(rows, c.slotIDs), g.Hessian(g.Dot(weights, rows), c.slotIDs)
	b.rowStart, b.consts = rowStarts(b.jacobian, len(rows)), make([]float64, len(c.consts))
	outputs := slices.Concat(rows, bounds, sym.ValuesOf(b.jacobian), sym.ValuesOf(b.hessian))
	b.machine = tape.Compile(g, c.constIDs, slices.Concat(c.slotIDs, c.sides(), weights), outputs).NewMachine(b.consts)
	b.heights = tape.Compile(g, c.constIDs, c.slotIDs, heights).NewMachine(b.consts)
	for _, e := range b.jacobian {
		if slot := &s.slots[e.Col]; slot.kind == model.Integral {
			slot.coupled = slot.coupled || e.Row > 0 || !c.constant(e.Value)
		}
	}
	for i, slot := range s.slots {
		s.slots[i].coupled = slot.coupled || slot.kind == model.Integral && slot.inPhase
	}
}

func (s *statement) phaseName(k int) string {
	if name := s.model.Phases[k].Name; name != "" {
		return "phase " + name
	}
	return "the time span"
}

// exactSides returns the side that the formulas take of each surface.
func (b *boundary) exactSides(slots []float64) []float64 {
	for i, symbol := range b.scope.consts {
		b.consts[i] = symbol.Value
	}
	b.heights.SetUniforms(b.consts)
	b.machine.SetUniforms(b.consts)
	for i, x := range slots {
		b.heights.In(i)[0] = x
	}
	b.heights.Run(1)
	sides := make([]float64, len(b.scope.surfaces))
	for i, f := range b.scope.surfaces {
		sides[i] = sideOf(b.heights.Out(i)[0], f.level)
	}
	return sides
}

// sideOf returns 1 above a surface, 0 below it, and the given side on it.
func sideOf(height, level float64) float64 {
	switch {
	case height > 0:
		return 1
	case height < 0:
		return 0
	}
	return level
}

// run evaluates everything, given a multiplier for each condition.
func (b *boundary) run(slots, sides, multipliers []float64) {
	for i, x := range slices.Concat(slots, sides, []float64{1}, multipliers) {
		b.machine.In(i)[0] = x
	}
	b.machine.Run(1)
}

func (b *boundary) objective() float64 { return b.machine.Out(0)[0] }

// condition returns the bounds and the value of condition i.
func (b *boundary) condition(i int) (lo, value, hi float64) {
	bounds := 1 + len(b.conditions) + 2*i
	return b.machine.Out(bounds)[0], b.machine.Out(1 + i)[0], b.machine.Out(bounds + 1)[0]
}

// slope and curvature return entry k of the jacobian and of the hessian, or 0 if it has no value.
func (b *boundary) slope(k int) float64 {
	return finite.Or(b.machine.Out(1 + 3*len(b.conditions) + k)[0], 0)
}

func (b *boundary) curvature(k int) float64 { return b.slope(len(b.jacobian) + k) }

// spread returns how far a row moves if each slot moves by its size.
func (b *boundary) spread(row int, sizes []float64) (sum float64) {
	for k := b.rowStart[row]; k < b.rowStart[row+1]; k++ {
		sum += math.Abs(b.slope(k)) * sizes[b.jacobian[k].Col]
	}
	return sum
}
