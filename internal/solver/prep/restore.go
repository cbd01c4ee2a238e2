package prep

// Both kinds of solver restore feasibility by minimising the same sum of squares.
// A row's miss is its distance from its slack, or, where slacks is nil, from its bounds.

// Clip returns the value nearest v within the bounds of variable or row i.
func (p *Problem) Clip(i int, v float64) float64 {
	if lo := p.Lower[i]; v < lo {
		return lo
	} else if hi := p.Upper[i]; v > hi {
		return hi
	}
	return v
}

func (p *Problem) missOf(i int, c, slacks []float64) float64 {
	if slacks == nil {
		return c[i] - p.Clip(p.N+i, c[i])
	}
	return c[i] - slacks[i]
}

// Squares returns half the sum of squares of the rows' misses, per weight.
func (p *Problem) Squares(c, slacks []float64) (sum float64) {
	for i := range c {
		miss := p.missOf(i, c, slacks)
		sum += miss * miss / p.Weight[p.N+i]
	}
	return sum / 2
}

// ChargeRows sets the multipliers that make the Lagrangian, less the objective,
// have the gradient of the Squares.
func (p *Problem) ChargeRows(y, c, slacks []float64) {
	for i := range c {
		y[i] = p.missOf(i, c, slacks) / p.Weight[p.N+i]
	}
}
