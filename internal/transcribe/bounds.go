package transcribe

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Update takes over the present values of the consts, without allocating.
func (p *Program) Update() {
	p.SetConsts(p.ConstValues)
	s := &p.shape
	bound := func(j, signal int, r *canon.Range) {
		s.Lower[j], s.Upper[j] = p.Scales.variable(signal, r.Lo), p.Scales.variable(signal, r.Hi)
	}
	for j, scale := range p.Scales.Params {
		s.Lower[j], s.Upper[j] = p.ParamRanges[j].Lo/scale, p.ParamRanges[j].Hi/scale
	}
	whole, unused := canon.Range{Lo: math.Inf(-1), Hi: math.Inf(1)}, canon.Range{}
	for phase, l := range p.layout {
		ph := p.Phases[phase]
		for at := l.starts[0]; at <= l.starts[len(l.starts)-1]; at++ {
			for i := range p.Signals {
				r := &ph.Ranges[i]
				if n := &p.nodes[at]; i >= p.States && !n.point {
					r = &unused
				} else if !n.bounded {
					r = &whole
				}
				bound(p.variable(at, i), i, r)
			}
		}
		p.eachPathRow(phase, func(row, node, path int) {
			factor := p.nodes[node].weight / p.Scales.Paths[phase][path]
			s.RowLower[row], s.RowUpper[row] = factor*ph.Paths[path].Lo, factor*ph.Paths[path].Hi
		})
		p.boundHulls(phase)
		p.boundShifts(phase)
	}
	for i := range p.Points {
		j, point := int(p.points[i]), &p.Points[i]
		bound(j, point.Signal, &point.Range)
		if point.Lo == point.Hi && point.ByLo.Negotiable {
			outer := &p.Phases[point.Phase].Ranges[point.Signal]
			s.Lower[j], s.Upper[j] = max(s.Lower[j]-p.Give, p.Scales.variable(point.Signal, outer.Lo)), min(s.Upper[j]+p.Give, p.Scales.variable(point.Signal, outer.Hi))
		}
	}
	for row, i := range p.free {
		c, scale, give := p.Conditions[i], p.Scales.Conditions[i], 0.0
		if c.Negotiable && c.Lo == c.Hi {
			give = p.Give
		} else if c.Tangent {
			give = p.Leeway
		}
		s.RowLower[p.conditions+row], s.RowUpper[p.conditions+row] = c.Lo/scale-give, c.Hi/scale+give
	}
}

func (p *Program) eachPathRow(phase int, f func(row, node, path int)) {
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
