package sym

// Values computes the roots, and every node on the way, at one point. It is
// for set-up and diagnosis; package tape evaluates fast.
func (g *Graph) Values(variable func(ID) float64, roots ...ID) map[ID]float64 {
	values, calls := map[ID]float64{}, map[ID][]float64{}
	for _, id := range g.Reach(roots...) {
		switch n := g.nodes[id]; n.Op {
		case OpNum:
			values[id], _ = g.Number(id)
		case OpVar:
			values[id] = variable(id)
		case OpList:
		case OpCall:
			c := g.Called(id)
			args := make([]float64, len(c.Args))
			for i, arg := range c.Args {
				args[i] = values[arg]
			}
			calls[id] = make([]float64, c.Len())
			c.Func.Evaluator(c.Order)(calls[id], args)
		case OpPick:
			values[id] = calls[n.Args[0]][n.Args[1]]
		default:
			values[id] = n.Op.Eval(values[n.Args[0]], values[n.Args[1]], values[n.Args[2]])
		}
	}
	return values
}

// Value computes one formula at one point.
func (g *Graph) Value(root ID, variable func(ID) float64) float64 {
	if x, ok := g.Number(root); ok {
		return x
	}
	return g.Values(variable, root)[root]
}
