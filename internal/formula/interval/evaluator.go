package interval

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Evaluator bounds formulas, and every node on the way.
type Evaluator struct {
	// Values holds, by node, the bounds that the last Run found. The caller sets
	// those of the variables.
	Values []Interval

	g     *sym.Graph
	order []sym.ID
	calls map[sym.ID]*call
}

type call struct {
	sym.Called
	eval          func(dst, args []float64)
	args, results []float64
	bounds        []Interval
}

// NewEvaluator returns an Evaluator for the roots.
func NewEvaluator(g *sym.Graph, roots ...sym.ID) *Evaluator {
	e := &Evaluator{Values: make([]Interval, g.Len()), g: g, calls: map[sym.ID]*call{}}
	e.order = slices.DeleteFunc(g.Reach(roots...), func(id sym.ID) bool {
		x, isNumber := g.Number(id)
		e.Values[id] = Point(x)
		return isNumber || g.Op(id) == sym.OpVar || g.Op(id) == sym.OpList
	})
	for _, id := range e.order {
		if g.Op(id) == sym.OpCall {
			c := g.Called(id)
			e.calls[id] = &call{c, c.Func.Evaluator(c.Order), make([]float64, len(c.Args)), make([]float64, c.Len()), make([]Interval, c.Len())}
		}
	}
	return e
}

// Run bounds the nodes, without allocating.
func (e *Evaluator) Run() {
	v := e.Values
	for _, id := range e.order {
		n := e.g.Node(id)
		a, b := n.Args[0], n.Args[1]
		switch {
		case n.Op == sym.OpCall:
			e.calls[id].sample(v)
		case n.Op == sym.OpPick:
			v[id] = e.calls[a].bounds[b]
		case n.Op == sym.OpMul && a == b:
			v[id] = Interval{v[a].Least() * v[a].Least(), v[a].Most() * v[a].Most()}
		default:
			v[id] = Apply(n.Op, v[a], v[b], v[n.Args[2]])
		}
	}
}

func (c *call) sample(values []Interval) {
	for k, share := range [...]float64{0, 0.5, 1} {
		for i, arg := range c.Args {
			c.args[i] = values[arg].Lo + share*values[arg].Width()
		}
		c.eval(c.results, c.args)
		for i, x := range c.results {
			if k == 0 {
				c.bounds[i] = Point(x)
			}
			c.bounds[i] = c.bounds[i].Join(Point(x))
		}
	}
}
