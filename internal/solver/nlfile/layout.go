package nlfile

import (
	"cmp"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// scope says whose nonlinear terms mention a node.
type scope uint8

const (
	inRows scope = 1 << iota
	inObjective
	inBoth = inRows | inObjective
)

// rank gives the order of the scopes in a file.
var rank = [...]int{inBoth: 0, inRows: 1, inObjective: 2, 0: 3}

// layout is where each part of a program stands in its file.
type layout struct {
	sums       []sum // of the program's rows and then its objective
	rows, vars []int // the program's index for each of the file's
	// defined lists the formulas that are written once, as defined variables.
	defined []sym.ID
	// number gives each variable's number in the file, a defined one's too, or -1.
	number []int32
	scope  []scope

	nonlinearRows int
	// These count variables by their scope.
	varsIn, definedIn [inBoth + 1]int
}

func newLayout(p *Program) *layout {
	g := p.Graph
	l := &layout{sums: split(g, p.roots()), number: slices.Repeat([]int32{-1}, g.Len()), scope: make([]scope, g.Len())}
	l.define(g, l.trace(g))
	l.orderRows(len(p.Rows))

	l.vars = make([]int, len(p.Vars))
	for j, id := range p.Vars {
		l.vars[j] = j
		l.varsIn[l.scope[id]]++
	}
	slices.SortStableFunc(l.vars, func(a, b int) int { return l.compare(p.Vars[a], p.Vars[b]) })
	for k, j := range l.vars {
		l.number[p.Vars[j]] = int32(k)
	}
	// An operand's scope includes its user's, so operands still come first.
	slices.SortStableFunc(l.defined, l.compare)
	for k, id := range l.defined {
		l.number[id] = int32(len(p.Vars) + k)
		l.definedIn[l.scope[id]]++
	}
	for _, s := range l.sums {
		slices.SortFunc(s.linear, func(a, b term) int { return cmp.Compare(l.number[a.id], l.number[b.id]) })
	}
	return l
}

func (l *layout) compare(a, b sym.ID) int { return rank[l.scope[a]] - rank[l.scope[b]] }

func (l *layout) orderRows(m int) {
	var linear []int
	for i, s := range l.sums[:m] {
		if len(s.nonlinear) > 0 {
			l.rows = append(l.rows, i)
		} else {
			linear = append(linear, i)
		}
	}
	l.nonlinearRows = len(l.rows)
	l.rows = append(l.rows, linear...)
}

// usage is how the nonlinear terms use a node.
type usage struct {
	count int32
	// always is false if only the branches of an "if" use it.
	always bool
}

// trace finds the scope and the usage of every node.
func (l *layout) trace(g *sym.Graph) []usage {
	uses := make([]usage, g.Len())
	use := func(id sym.ID, by scope, always bool) {
		l.scope[id] |= by
		uses[id] = usage{uses[id].count + 1, uses[id].always || always}
	}
	for i, s := range l.sums {
		by := inRows
		if i == len(l.sums)-1 {
			by = inObjective
		}
		for _, t := range s.nonlinear {
			use(t.id, by, true)
		}
	}
	var pieces []piece
	for id := sym.ID(g.Len() - 1); id >= 0; id-- {
		if uses[id].count == 0 {
			continue
		}
		pieces = spell(pieces[:0], g.Node(id))
		for _, p := range pieces {
			if p.text == "" {
				use(p.id, l.scope[id], uses[id].always && !p.branch)
			}
		}
	}
	return uses
}

// define chooses the defined variables: what is shared, and enough else that no
// formula is too deep for readers, which recurse.
//
// A solver evaluates every defined variable, even one in a branch that is not
// taken, where it may have no value. So a short formula that only branches use is
// repeated instead.
func (l *layout) define(g *sym.Graph, uses []usage) {
	const deepest, longestRepeated = 1000, 200
	depth, length := make([]int, g.Len()), make([]int, g.Len()) // as written; zero for a variable
	var pieces []piece
	for i, u := range uses {
		id := sym.ID(i)
		if u.count == 0 || g.Op(id).Arity() == 0 {
			continue
		}
		pieces = spell(pieces[:0], g.Node(id))
		for _, p := range pieces {
			depth[id] = max(depth[id], depth[p.id]+1)
			length[id] += length[p.id] + 1
		}
		if depth[id] >= deepest || (u.count > 1 && (u.always || length[id] > longestRepeated)) {
			l.defined = append(l.defined, id)
			depth[id], length[id] = 0, 0
		}
	}
}
