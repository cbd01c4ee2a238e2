package verify

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/switching"
)

// statement is a model as its author wrote it, compiled for judging. It holds for
// any values of the consts.
type statement struct {
	model *model.Model
	sign  float64 // -1 if the model maximises; everything here minimises
	// signals holds the functions of time, of which the first states are states.
	signals []*model.Symbol
	states  int
	// slots holds the unknowns that do not vary in time: the params, the point
	// values and the integrals.
	slots  []slot
	params int

	phases []*phase
	ends   *boundary
	// times evaluates those of the phases and of the points, in the model's graph.
	times *sym.Evaluator

	signalOf, slotOf map[sym.ID]int // by the model's nodes
	varies           []bool         // the node depends on more than consts
	surfaceNames     map[switching.Surface]string
}

// slot is an unknown that does not vary in time.
type slot struct {
	kind   model.Kind
	symbol *model.Symbol // nil for a value beside a joint
	signal int           // what a point is the value of
	joint  place         // where, if there is no symbol
	// inPhase says that a formula of some phase mentions it.
	inPhase bool
	// coupled marks an integral that does more than add to the objective.
	coupled bool
}

// place is a time, as a share of a phase.
type place struct {
	phase int
	tau   float64
}

func newStatement(m *model.Model) *statement {
	s := &statement{model: m, sign: 1, signalOf: map[sym.ID]int{}, slotOf: map[sym.ID]int{}, surfaceNames: switching.Names(m)}
	if m.Maximize {
		s.sign = -1
	}
	unknowns, times := []sym.ID{m.Time}, []sym.ID(nil)
	for _, kind := range []model.Kind{model.State, model.Control, model.Algebraic, model.Param, model.Point, model.Integral} {
		for _, symbol := range m.Symbols {
			if symbol.Kind == kind {
				s.declare(symbol)
				unknowns = append(unknowns, symbol.ID)
			}
		}
	}
	s.varies = m.Graph.Dependents(unknowns...)
	for _, from := range m.Phases {
		s.phases, times = append(s.phases, s.compilePhase(from)), append(times, from.Start, from.End)
	}
	s.ends = s.compileBoundary()
	for _, slot := range s.slots {
		if slot.kind == model.Point && slot.symbol != nil {
			times = append(times, slot.symbol.Formula)
		}
	}
	s.times = m.Graph.Evaluator(times...)
	return s
}

func (s *statement) declare(symbol *model.Symbol) {
	if symbol.Kind.Varies() {
		s.signalOf[symbol.ID], s.signals = len(s.signals), append(s.signals, symbol)
	} else {
		s.slotOf[symbol.ID], s.slots = len(s.slots), append(s.slots, slot{kind: symbol.Kind, symbol: symbol})
	}
	switch symbol.Kind {
	case model.State:
		s.states++
	case model.Param:
		s.params++
	case model.Point:
		s.slots[len(s.slots)-1].signal = s.signalOf[symbol.Of.ID]
	}
}

// scope copies some of a model's formulas into a graph that holds nothing else.
type scope struct {
	s *statement
	g *sym.Graph
	// exact copies a formula as it is. sided copies it with a variable for the side
	// of each surface, which leaves it smooth.
	exact, sided *sym.Rewriter
	vars         map[sym.ID]sym.ID

	// consts and slots list those that have been met, and constIDs and slotIDs their variables.
	consts            []*model.Symbol
	slots             []int
	constIDs, slotIDs []sym.ID

	surfaces  []surface
	surfaceAt map[switching.Surface]int
}

// surface is where a formula changes from one smooth piece to another.
type surface struct {
	name string
	side sym.ID
	// height is positive above the surface, and exact is the same with no sides in it.
	height, exact sym.ID
	// spread is how far the height moves if each variable moves by its size.
	spread sym.ID
	jumps  bool
	// level is the side that the formulas take, as written, exactly on the surface.
	level float64
}

func (s *statement) newScope() *scope {
	c := &scope{s: s, g: sym.New(), vars: map[sym.ID]sym.ID{}, surfaceAt: map[switching.Surface]int{}}
	c.exact, c.sided = s.model.Graph.Rewriter(c.g), s.model.Graph.Rewriter(c.g)
	c.exact.Rule, c.sided.Rule = c.variable, c.piece
	return c
}

// variable is the rule that gives each of the model's variables one image.
func (c *scope) variable(old sym.ID, n sym.Node) (sym.ID, bool) {
	if n.Op != sym.OpVar {
		return 0, false
	}
	if id, ok := c.vars[old]; ok {
		return id, true
	}
	id := c.g.Var()
	c.vars[old] = id
	if slot, ok := c.s.slotOf[old]; ok {
		c.slots, c.slotIDs = append(c.slots, slot), append(c.slotIDs, id)
	} else {
		c.consts, c.constIDs = append(c.consts, c.s.model.Symbol(old)), append(c.constIDs, id)
	}
	return id, true
}

// piece is the rule of sided.
func (c *scope) piece(old sym.ID, n sym.Node) (sym.ID, bool) {
	from := c.s.model.Graph
	if n.Op == sym.OpIf && c.s.varies[from.Node(old).Args[0]] {
		return switching.Mix(c.g, n.Args[0], n.Args[1], n.Args[2]), true
	}
	if !switching.IsKink(n.Op) || !c.s.varies[old] {
		return c.variable(old, n)
	}
	key, flipped := switching.Of(from, old)
	i, known := c.surfaceAt[key]
	if !known {
		i, c.surfaceAt[key] = len(c.surfaces), len(c.surfaces)
		c.surfaces = append(c.surfaces, surface{
			name: c.s.surfaceNames[key], side: c.g.Var(), level: 0.5,
			height: c.g.Sub(c.sided.Apply(key.A), c.sided.Apply(key.B)), exact: c.g.Sub(c.exact.Apply(key.A), c.exact.Apply(key.B)),
		})
	}
	f := &c.surfaces[i]
	f.jumps = f.jumps || switching.Jumps(n.Op)
	if n.Op == sym.OpLess || n.Op == sym.OpLessEq {
		f.level = 0
		if flipped == (n.Op == sym.OpLess) {
			f.level = 1
		}
	}
	return switching.Piece(c.g, n, f.side, flipped), true
}

// exactOf returns the exact formula of which a sided one is the copy.
func (c *scope) exactOf(sided sym.ID) (exact sym.ID) {
	c.sided.Each(func(from, to sym.ID) {
		if to == sided {
			exact = c.exact.Apply(from)
		}
	})
	return exact
}

func (c *scope) sides() []sym.ID {
	ids := make([]sym.ID, len(c.surfaces))
	for i, f := range c.surfaces {
		ids[i] = f.side
	}
	return ids
}

// constant reports whether a formula mentions consts alone.
func (c *scope) constant(f sym.ID) bool {
	return !slices.ContainsFunc(c.g.Inputs(f), func(id sym.ID) bool { return !slices.Contains(c.constIDs, id) })
}

// spreads returns for each formula how far it moves, to first order, if each
// variable moves by the matching size.
func (c *scope) spreads(formulas, vars, sizes []sym.ID) []sym.ID {
	sums := make([]sym.ID, len(formulas))
	for _, e := range c.g.Jacobian(formulas, vars) {
		sums[e.Row] = c.g.Add(sums[e.Row], c.g.Mul(c.g.Apply(sym.OpAbs, e.Value), sizes[e.Col]))
	}
	return sums
}

// domains returns a formula for each root and fractional power, which may not
// fall below zero: its argument if that is linear, and else the root itself, as for a norm.
func (c *scope) domains(formulas, vars []sym.ID) (floors []sym.ID) {
	moves := c.g.Dependents(vars...)
	for _, id := range c.g.Reach(formulas...) {
		n := c.g.Node(id)
		isRoot := n.Op == sym.OpSqrt
		if n.Op == sym.OpPow {
			power, fixed := c.g.Number(n.Args[1])
			isRoot = fixed && power > 0 && power < 1
		}
		if !isRoot || !moves[id] {
			continue
		}
		if len(c.g.Hessian(n.Args[0], vars)) == 0 {
			id = n.Args[0]
		}
		floors = append(floors, id)
	}
	return floors
}

// rowStarts returns where each row starts among entries that are sorted by row, and then their number.
func rowStarts(entries []sym.Entry, rows int) []int {
	starts := make([]int, rows+1)
	for _, e := range entries {
		starts[e.Row+1]++
	}
	for i := range rows {
		starts[i+1] += starts[i]
	}
	return starts
}
