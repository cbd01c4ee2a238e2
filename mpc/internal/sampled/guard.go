package sampled

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Guard says how to take a root of the states, such as the outflow of a tank, where that is
// zero. Its slope is infinite there, and any step would cross to where it has no value. So
// vᶜ becomes v (v² + ε²)^((c-1)/2), which is smooth and pushes back from below.
type Guard struct {
	// Width is ε, and Reach how far below zero there is a value. Both are shares of the size of v.
	Width, Reach float64
}

// The guards for an accurate integrator, and for the long steps of a prediction.
var (
	Accurate   = Guard{1e-8, 1e-6}
	Predicting = Guard{1e-4, 0.05}
)

func (guard Guard) root(g *sym.Graph, v, size sym.ID, power float64) sym.ID {
	width := g.Scale(guard.Width, size)
	square := g.Add(g.Mul(v, v), g.Mul(width, width))
	root := g.Mul(v, g.Pow(square, g.Num((power-1)/2)))
	if power == 0.5 { // which is far faster
		root = g.Div(v, g.Apply(sym.OpSqrt, g.Apply(sym.OpSqrt, square)))
	}
	return g.Apply(sym.OpIf, g.Apply(sym.OpLess, v, g.Scale(-guard.Reach, size)), g.Num(math.NaN()), root)
}

// rates returns those of the states within a sample.
func (g *Grid) rates(guard Guard) []sym.ID {
	rates, _ := g.guarded(guard)
	return rates
}

// guarded also returns what each root is taken of, over its size.
func (g *Grid) guarded(guard Guard) (rates, levels []sym.ID) {
	f, graph := g.Form, g.Form.Graph
	r := graph.Rewriter(graph)
	r.Rule = func(_ sym.ID, n sym.Node) (sym.ID, bool) {
		power, fixed := 0.5, n.Op == sym.OpSqrt
		if n.Op == sym.OpPow {
			power, fixed = graph.Number(n.Args[1])
		}
		if !fixed || power <= 0 || power == math.Trunc(power) {
			return 0, false
		}
		v := n.Args[0]
		size := g.sizeOfLinear(v)
		if size == sym.Zero {
			return 0, false
		}
		levels = append(levels, graph.Div(v, size))
		return guard.root(graph, v, size, power), true
	}
	rates = make([]sym.ID, f.States)
	for i, rate := range f.Phase.Rates {
		rates[i] = r.Apply(rate.Exact)
	}
	clear(rates[f.Last(0):f.Last(len(f.Stated.Moves))])
	return rates, levels
}

// findRoots must follow the scales.
func (g *Grid) findRoots() {
	_, levels := g.guarded(Predicting)
	g.roots, g.rootCount = g.Compile(levels), len(levels)
}

// RunsDry reports whether a guarded root is all but zero at the last of some nodes. Its slope is so
// steep there that explicit steps chatter about zero, though by too little to count as an error.
func (g *Grid) RunsDry(nodes [][]float64) bool {
	const dry = 1e-3 // of its size
	last := len(nodes) - 1
	for i := range g.Form.Signals {
		g.roots.In(i)[0] = nodes[last][i]
	}
	g.roots.In(len(g.Form.Signals))[0] = g.Time(last)
	g.roots.Run(1)
	for i := range g.rootCount {
		if g.roots.Out(i)[0] < dry {
			return true
		}
	}
	return false
}

// sizeOfLinear returns the typical size of a formula that is linear in the states, and else Zero.
func (g *Grid) sizeOfLinear(v sym.ID) sym.ID {
	f, graph := g.Form, g.Form.Graph
	slopes, _, linear := graph.Affine(v, canon.IDs(f.Signals[:f.States]))
	if !linear || !f.mentionsOnly(slopes, f.Consts) {
		return sym.Zero
	}
	size := sym.Zero
	for i, slope := range slopes {
		size = graph.Add(size, graph.Scale(g.Scales.Signals[i], graph.Apply(sym.OpAbs, slope)))
	}
	return size
}
