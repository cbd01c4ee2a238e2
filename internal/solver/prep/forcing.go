package prep

import (
	"math"
	"slices"
)

// span is the range of a linear row over the bounds of its variables.
type span struct {
	least, most float64
	// push is -1 if the row can be met only at its least, 1 if only at its most, and else 0.
	push float64
}

// fixForced fixes the variables of each linear row that can be met only with all of
// them on their bounds, as when a sum of flows is switched off: the forcing rows of
// Andersen and Andersen (1995). It reports whether there was one. The row itself,
// which is then constant, is left to the next pass.
func (p *Problem) fixForced() (fixed bool) {
	if !p.Policy.FixForced || !p.findBoxedRows() {
		return false
	}
	at := p.evaluateProbe(true)
	for i, c := range at.C {
		p.spans[i].least += c
		p.spans[i].most += c
	}
	for k, e := range p.Jacobian {
		if slope, x := at.Jacobian[k], at.X[e.Col]; slope != 0 {
			down, up := slope*(p.Lower[e.Col]-x), slope*(p.Upper[e.Col]-x)
			p.spans[e.Row].least += min(down, up)
			p.spans[e.Row].most += max(down, up)
		}
	}
	for i := range p.spans {
		switch s, lo, hi := &p.spans[i], p.Lower[p.N+i], p.Upper[p.N+i]; {
		case s.least >= hi && p.tolerates(s.least-hi, hi):
			s.push = -1
		case s.most <= lo && p.tolerates(lo-s.most, lo):
			s.push = 1
		}
	}
	for k, e := range p.Jacobian {
		push, lo, hi := p.spans[e.Row].push*at.Jacobian[k], p.Lower[e.Col], p.Upper[e.Col]
		if !(push > 0 || push < 0) || lo == hi {
			continue
		}
		value := lo
		if push > 0 {
			value = hi
		}
		p.singletons = append(p.singletons, singleton{e.Row, e.Col, at.Jacobian[k], push > 0, push < 0, lo, hi})
		p.Lower[e.Col], p.Upper[e.Col], fixed = value, value, true
	}
	return fixed
}

// findBoxedRows starts a span at zero for each linear row whose variables all have a
// bound, and at NaN for any other. It reports whether there is such a row.
func (p *Problem) findBoxedRows() bool {
	if !slices.Contains(p.shape.Linear, true) {
		return false
	}
	none := span{least: math.NaN(), most: math.NaN()}
	p.spans = slices.Grow(p.spans[:0], p.M)[:p.M]
	for i, linear := range p.shape.Linear {
		p.spans[i] = span{}
		if !linear || p.unbounded(p.N+i) {
			p.spans[i] = none
		}
	}
	for _, e := range p.Jacobian {
		if p.unbounded(int(e.Col)) {
			p.spans[e.Row] = none
		}
	}
	return slices.Contains(p.spans, span{})
}
