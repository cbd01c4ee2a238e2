package sym

// Evaluator computes formulas, and every node on the way, at one point. It is
// for set-up and diagnosis; package tape evaluates fast.
type Evaluator struct {
	// Values holds the result of the last Run for each node.
	Values map[ID]float64

	g     *Graph
	order []ID
	calls map[ID]*evaluatedCall
}

type evaluatedCall struct {
	Called
	eval          func(dst, args []float64)
	args, results []float64
}

// Evaluator returns an Evaluator for the roots.
func (g *Graph) Evaluator(roots ...ID) *Evaluator {
	e := &Evaluator{g: g, order: g.Reach(roots...), calls: map[ID]*evaluatedCall{}}
	e.Values = make(map[ID]float64, len(e.order))
	for _, id := range e.order {
		if g.Op(id) == OpCall {
			c := g.Called(id)
			e.calls[id] = &evaluatedCall{c, c.Func.Evaluator(c.Order), make([]float64, len(c.Args)), make([]float64, c.Len())}
		}
	}
	return e
}

// Run computes the nodes, oldest first, and asks for the value of each
// variable when its turn comes. Only the first Run allocates.
func (e *Evaluator) Run(variable func(ID) float64) {
	values := e.Values
	for _, id := range e.order {
		switch n := e.g.nodes[id]; n.Op {
		case OpNum:
			values[id], _ = e.g.Number(id)
		case OpVar:
			values[id] = variable(id)
		case OpList:
		case OpCall:
			c := e.calls[id]
			for i, arg := range c.Args {
				c.args[i] = values[arg]
			}
			c.eval(c.results, c.args)
		case OpPick:
			values[id] = e.calls[n.Args[0]].results[n.Args[1]]
		default:
			values[id] = n.Op.Eval(values[n.Args[0]], values[n.Args[1]], values[n.Args[2]])
		}
	}
}

// Values runs an Evaluator once.
func (g *Graph) Values(variable func(ID) float64, roots ...ID) map[ID]float64 {
	e := g.Evaluator(roots...)
	e.Run(variable)
	return e.Values
}

// Value computes one formula at one point.
func (g *Graph) Value(root ID, variable func(ID) float64) float64 {
	if x, ok := g.Number(root); ok {
		return x
	}
	return g.Values(variable, root)[root]
}
