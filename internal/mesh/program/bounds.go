package program

import (
	"math"
	"slices"
)

// Update takes over the present values of the consts, without allocating.
func (p *Program) Update() {
	p.uniforms = append(append(p.uniforms[:0], p.form.ConstValues...), p.Widths...)
	p.sum.SetConsts(p.uniforms)
	s := &p.shape
	for j := range p.form.Params {
		s.Lower[j], s.Upper[j] = p.Scales.ParamVariable(j, p.form.ParamRanges[j].Lo), p.Scales.ParamVariable(j, p.form.ParamRanges[j].Hi)
	}
	for phase, l := range p.layout {
		ph := p.form.Phases[phase]
		p.boundSignals(phase)
		p.easeImplied(phase)
		p.guardPoles(phase)
		p.EachPathRow(phase, func(row, node, path int) {
			factor := p.nodes[node].weight / p.Scales.Paths[phase][path]
			c, n := ph.Paths[path], &p.nodes[node]
			lo, hi := c.Lo, c.Hi
			if c.Kink >= 0 && n.point {
				lo, hi = p.heightBounds(int(n.interval), c, node == l.starts[n.interval+1])
			}
			if c.HandedOn && node == l.starts[0] && !n.point {
				lo, hi = math.Inf(-1), math.Inf(1)
			}
			s.RowLower[row], s.RowUpper[row] = factor*lo, factor*hi
		})
		p.boundBernsteinRows(phase)
		p.boundShifts(phase)
	}
	for i := range p.form.Points {
		j, point := int(p.points[i]), &p.form.Points[i]
		s.Lower[j], s.Upper[j] = p.Scales.Variable(point.Signal, point.Lo), p.Scales.Variable(point.Signal, point.Hi)
		if point.Lo == point.Hi && point.ByLo.Negotiable {
			outer := &p.form.Phases[point.Phase].Ranges[point.Signal]
			s.Lower[j], s.Upper[j] = max(s.Lower[j]-p.Relaxation, p.Scales.Variable(point.Signal, outer.Lo)), min(s.Upper[j]+p.Relaxation, p.Scales.Variable(point.Signal, outer.Hi))
		}
	}
	for row, i := range p.compiled.free {
		c, scale, relax := p.form.Conditions[i], p.Scales.Conditions[i], 0.0
		if c.Negotiable && c.Lo == c.Hi {
			relax = p.Relaxation
		} else if c.Tangent {
			relax = p.TangentRelaxation
		}
		s.RowLower[p.conditions+row], s.RowUpper[p.conditions+row] = c.Lo/scale-relax, c.Hi/scale+relax
	}
	p.boundSides()
	p.boundDurations()
	p.dropIdleBounds()
	if p.outer != nil {
		p.outer.update(s)
	}
}

// boundSignals gives the variables at the nodes the ranges of their signals.
func (p *Program) boundSignals(phase int) {
	s, starts, last := &p.shape, p.layout[phase].starts, -1
	for at := starts[0]; at <= starts[len(starts)-1]; at++ {
		n, lower, upper := &p.nodes[at], atNode(p, s.Lower, at), atNode(p, s.Upper, at)
		if n.point && last >= 0 { // all points are alike
			copy(lower, atNode(p, s.Lower, last))
			copy(upper, atNode(p, s.Upper, last))
			continue
		}
		for i := range lower {
			r := &p.form.Phases[phase].Ranges[i]
			lo, hi := r.Lo, r.Hi
			if i >= p.form.States && !n.point { // it is unused
				lo, hi = 0, 0
			} else if !n.bounded {
				lo, hi = math.Inf(-1), math.Inf(1)
			}
			lower[i], upper[i] = p.Scales.Variable(i, lo), p.Scales.Variable(i, hi)
		}
		if n.point {
			last = at
		}
	}
}

// easeImplied moves those bounds out by a share of the state's scale, but not near a pole.
func (p *Program) easeImplied(phase int) {
	const ease = 0.01
	if p.Implied == nil {
		return
	}
	starts := p.layout[phase].starts
	for i, implied := range p.Implied[phase] {
		r := &p.form.Phases[phase].Ranges[i]
		below, above := p.form.Domain(phase, i, r.Clip(p.Centre.Arcs[phase].Signals[i][0]))
		lower, upper := min(ease, max(r.Lo-below, 0)/2/p.Scales.Signals[i]), min(ease, max(above-r.Hi, 0)/2/p.Scales.Signals[i])
		for at := starts[0]; at <= starts[len(starts)-1]; at++ {
			j, share := p.variable(at, i), 1.0
			if p.outer != nil {
				share = p.outer.shares[j]
			}
			if implied.Lo {
				p.shape.Lower[j] -= share * lower
			}
			if implied.Hi {
				p.shape.Upper[j] += share * upper
			}
		}
	}
}

func (p *Program) guardPoles(phase int) {
	starts := p.layout[phase].starts
	for i := 0; i < p.form.States && p.Guarded; i++ {
		lo, hi := p.form.Domain(phase, i, p.Centre.Arcs[phase].Signals[i][0])
		lo, hi = p.Scales.Variable(i, lo), p.Scales.Variable(i, hi)
		for at := starts[0]; at <= starts[len(starts)-1]; at++ {
			if j := p.variable(at, i); max(p.shape.Lower[j], lo) < min(p.shape.Upper[j], hi) {
				p.shape.Lower[j], p.shape.Upper[j] = max(p.shape.Lower[j], lo), min(p.shape.Upper[j], hi)
			}
		}
	}
}

// boundDurations imposes their trust regions, where those leave room within the model's own bounds.
func (p *Program) boundDurations() {
	s := &p.shape
	narrow := func(lower, upper *float64, from, to float64) {
		if lo, hi := max(*lower, min(from, to)), min(*upper, max(from, to)); lo < hi {
			*lower, *upper = lo, hi
		}
	}
	for phase, trust := range p.Durations {
		c := p.form.Phases[phase].Length
		if row := slices.IndexFunc(p.compiled.free, func(i int) bool { return p.form.Conditions[i] == c }); row >= 0 {
			scale := p.Scales.Conditions[p.compiled.free[row]]
			narrow(&s.RowLower[p.conditions+row], &s.RowUpper[p.conditions+row], trust.Lo/scale, trust.Hi/scale)
		}
		for j := range p.form.Params {
			if c.Folded == &p.form.ParamRanges[j] {
				narrow(&s.Lower[j], &s.Upper[j], p.Scales.ParamVariable(j, p.form.Solve(c, trust.Lo)), p.Scales.ParamVariable(j, p.form.Solve(c, trust.Hi)))
			}
		}
	}
}

// dropIdleBounds takes away those that lie very many scales off. A barrier would push
// towards their middle, and a solution that comes near one has other scales.
func (p *Program) dropIdleBounds() {
	const idle = 1e7
	drop := func(lower, upper []float64) {
		for i, lo := range lower {
			if hi := upper[i]; lo < hi {
				if lo < -idle {
					lower[i] = math.Inf(-1)
				}
				if hi > idle {
					upper[i] = math.Inf(1)
				}
			}
		}
	}
	drop(p.shape.Lower, p.shape.Upper)
	drop(p.shape.RowLower, p.shape.RowUpper)
}

// EachPathRow calls f with each row that imposes one of a phase's Paths at a node.
func (p *Program) EachPathRow(phase int, f func(row, node, path int)) {
	for kind, rows := range p.layout[phase].rows {
		row := rows.first
		for _, node := range rows.nodes {
			for _, path := range p.layout[phase].paths[kind].paths {
				f(row, node, path)
				row++
			}
		}
	}
}
