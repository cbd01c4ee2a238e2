package model

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// rateSystem holds the equations of a phase that mention rates. Each state's rate
// is matched with one of them, and those that need each other are solved together.
// A rate that is stated without placeholders needs no place here.
type rateSystem struct {
	states    []*Symbol // the columns
	columnOf  map[*Symbol]int
	equations []rateEquation // the rows
	pattern   [][]int        // the columns of each row
	linear    [][]int        // those of them that the row could be solved for
	rowOf     []int          // of each column, or -1

	blocks   [][]int // of columns
	blockOf  []int
	solved   map[int][]sym.ID         // by block
	consumed map[*statedRelation]bool // those that are no constraints in this phase
}

// rateEquation is left = right.
type rateEquation struct {
	left, right sym.ID
	pos         Pos
	source      *statedRelation // nil for x' = F
	overridden  bool            // it is shared, and the phase leaves it no rate to give
}

// assignEquations decides, for each phase, which equations give rates. A shared
// one that does so in some phase is a rate like any other, and gives way where a
// phase states all its rates itself.
func (l *lowering) assignEquations() {
	m := l.m
	equations := map[*Phase][]*statedRelation{}
	for i := range m.stated.relations {
		if s := &m.stated.relations[i]; s.open != nil && slices.Equal(s.open.Signs, []Sign{Equal}) {
			equations[s.scope] = append(equations[s.scope], s)
		}
	}
	var shared []*Symbol
	for _, s := range inOrder(m.Shared.stated.rates) {
		if m.pending(m.Shared.stated.rates[s].ID) {
			shared = append(shared, s)
		}
	}
	givesRates := map[*statedRelation]bool{}
	for _, r := range l.resolvers {
		r.gather(shared, slices.Concat(equations[&m.Shared], equations[r.phase]))
		r.match()
		for s := range r.rates.consumed {
			givesRates[s] = true
		}
	}
	for _, r := range l.resolvers {
		for _, e := range r.rates.equations {
			if e.overridden && givesRates[e.source] {
				r.rates.consumed[e.source] = true
			}
		}
	}
}

// statedRate returns the statement x' = F that holds in the phase.
func (r *resolver) statedRate(x *Symbol) (Formula, bool) {
	if own, ok := r.phase.stated.rates[x]; ok {
		return own, true
	}
	shared, ok := r.m.Shared.stated.rates[x]
	return shared, ok
}

// gather makes the system, with each stated rate matched to its own state.
func (r *resolver) gather(shared []*Symbol, relations []*statedRelation) {
	m := r.m
	s := &rateSystem{columnOf: map[*Symbol]int{}, solved: map[int][]sym.ID{}, consumed: map[*statedRelation]bool{}}
	r.rates = s
	for _, x := range slices.Concat(shared, inOrder(r.phase.stated.rates)) {
		rate, _ := r.statedRate(x)
		if !m.pending(rate.ID) {
			continue
		}
		if col := s.column(x); s.rowOf[col] < 0 {
			s.rowOf[col] = len(s.equations)
			r.add(rateEquation{left: m.RateOf(rate.Pos, x.ID), right: r.open.Apply(rate.ID), pos: rate.Pos})
		}
	}
	for _, source := range relations {
		terms := source.open.Terms
		r.add(rateEquation{left: r.open.Apply(terms[0].ID), right: r.open.Apply(terms[1].ID), pos: source.constraint.Pos, source: source})
	}
}

// column returns the column of a state, which may be new.
func (s *rateSystem) column(x *Symbol) int {
	col, ok := s.columnOf[x]
	if !ok {
		col = len(s.states)
		s.columnOf[x], s.states, s.rowOf = col, append(s.states, x), append(s.rowOf, -1)
	}
	return col
}

func (r *resolver) add(e rateEquation) {
	m, s := r.m, r.rates
	var columns []int
	var unknowns []sym.ID
	for _, id := range m.Graph.Inputs(e.left, e.right) {
		x := m.stateOf(id)
		if x == nil {
			continue
		}
		if rate, stated := r.statedRate(x); !stated || m.pending(rate.ID) {
			columns, unknowns = append(columns, s.column(x)), append(unknowns, id)
		}
	}
	isLinear := func(in ...sym.ID) bool {
		_, _, ok := m.Graph.Affine(m.Graph.Sub(e.left, e.right), in)
		return ok
	}
	linear := columns
	if len(unknowns) > 0 && !isLinear(unknowns...) && m.Spend(e.pos, len(unknowns)*len(unknowns)) {
		linear = nil
		for i, id := range unknowns {
			if isLinear(id) {
				linear = append(linear, columns[i])
			}
		}
	}
	s.equations, s.pattern, s.linear = append(s.equations, e), append(s.pattern, columns), append(s.linear, linear)
}

// match finds an equation for each rate that has no statement of its own.
func (r *resolver) match() {
	s := r.rates
	var shared, own []int
	for row, e := range s.equations {
		switch {
		case e.source == nil:
		case e.source.scope == r.phase:
			own = append(own, row)
		default:
			shared = append(shared, row)
		}
	}
	alone := slices.Clone(s.rowOf)
	matchRows(s.linear, alone, own)
	open := undetermined(s.pattern, alone)
	for _, row := range shared {
		s.equations[row].overridden = !slices.ContainsFunc(s.pattern[row], func(col int) bool { return open[col] })
	}
	shared = slices.DeleteFunc(shared, func(row int) bool { return s.equations[row].overridden })
	matchRows(s.linear, s.rowOf, append(shared, own...))

	for _, row := range s.rowOf {
		if row >= 0 && s.equations[row].source != nil {
			s.consumed[s.equations[row].source] = true
		}
	}
	s.blocks, s.blockOf = diagonalBlocks(s.pattern, s.rowOf), make([]int, len(s.states))
	for b, block := range s.blocks {
		for _, col := range block {
			s.blockOf[col] = b
		}
	}
	for row, e := range s.equations {
		lacking := slices.IndexFunc(s.pattern[row], func(col int) bool { return s.rowOf[col] < 0 && !slices.Contains(s.linear[row], col) })
		if e.source != nil && lacking >= 0 {
			r.notLinear(e.pos, s.states[s.pattern[row][lacking]])
		}
	}
}

func (r *resolver) notLinear(pos Pos, x *Symbol) {
	r.m.Fail(pos, "this equation is not linear in %s', so it cannot give that rate; write %[1]s' = r, with an algebraic variable r that the equation fixes", x.Name)
}

// rateOf returns the rate of a state in the phase.
func (r *resolver) rateOf(x *Symbol) sym.ID {
	s := r.rates
	col, ok := s.columnOf[x]
	if !ok || s.rowOf[col] < 0 {
		if rate, stated := r.statedRate(x); stated {
			return rate.ID
		}
		return x.ID // any unknown will do, since Check goes on to say that x has no rate
	}
	b := s.blockOf[col]
	if s.solved[b] == nil {
		s.solved[b] = r.solveBlock(s.blocks[b])
	}
	return s.solved[b][slices.Index(s.blocks[b], col)]
}

// solveBlock returns the rates of some columns, which need each other.
func (r *resolver) solveBlock(block []int) []sym.ID {
	m, s, n := r.m, r.rates, len(block)
	first := s.equations[s.rowOf[block[0]]]
	failed := slices.Repeat([]sym.ID{Bad}, n)
	unknowns := make([]sym.ID, n)
	for j, col := range block {
		unknowns[j] = m.RateOf(first.pos, s.states[col].ID)
	}
	if n == 1 && first.left == unknowns[0] && !slices.Contains(m.Graph.Inputs(first.right), first.left) {
		return []sym.ID{r.closed.Apply(first.right)}
	}
	if !m.Spend(first.pos, n*n) {
		return failed
	}
	var matrix, right []sym.ID
	for _, col := range block {
		e := s.equations[s.rowOf[col]]
		coefficients, rest, ok := m.Graph.Affine(m.Graph.Sub(e.left, e.right), unknowns)
		if !ok {
			r.notLinear(e.pos, s.states[col])
			return failed
		}
		matrix, right = append(matrix, r.closed.ApplyAll(coefficients)...), append(right, m.Graph.Neg(r.closed.Apply(rest)))
	}
	subject := "the mass matrix of " + s.states[block[0]].Name + "'" + inPhase(r.phase)
	if rates := m.solve(first.pos, subject, Matrix(n, n, matrix), Vector(right)); !rates.Bad() {
		return rates.Elements()
	}
	return failed
}
