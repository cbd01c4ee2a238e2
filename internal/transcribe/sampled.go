package transcribe

import "github.com/ocpsolve/ocpsolve/internal/solver/assemble"

// Increments returns what an explicit scheme adds to the states and to the cost
// over one interval of a phase. It takes the params and the signals at the start
// of the interval. Its data are tau there, and the share of the phase that the
// interval takes.
func (c *Compiled) Increments(phase int) assemble.Function {
	return c.kernels[phase].dynamics.Function
}

// SampleCost makes an explicit scheme take the integrand of a phase at the start
// of each interval alone, in the programs that are laid out next.
func (c *Compiled) SampleCost(phase int) {
	g, ph, f := c.Graph, c.Phases[phase], c.Increments(phase)
	now := g.Rewriter(g)
	now.Set(c.Time, ph.TimeAt(g, f.Data[0]))
	f.Cost = g.Mul(g.Mul(f.Data[1], ph.Duration(g)), now.Apply(ph.Cost.Smooth))
	c.kernels[phase].dynamics = assemble.Compile(f, f.Differentiate())
}

// EachPathRow calls f with each row that imposes one of a phase's Paths at a node.
func (p *Program) EachPathRow(phase int, f func(row, node, path int)) { p.eachPathRow(phase, f) }
