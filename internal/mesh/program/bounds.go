package program

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Update takes over the present values of the consts, without allocating.
func (p *Program) Update() {
	p.uniforms = append(append(p.uniforms[:0], p.form.ConstValues...), p.Widths...)
	p.sum.SetConsts(p.uniforms)
	s := &p.shape
	bound := func(j, signal int, r *canon.Range) {
		s.Lower[j], s.Upper[j] = p.Scales.Variable(signal, r.Lo), p.Scales.Variable(signal, r.Hi)
	}
	for j, scale := range p.Scales.Params {
		s.Lower[j], s.Upper[j] = p.form.ParamRanges[j].Lo/scale, p.form.ParamRanges[j].Hi/scale
	}
	whole, unused := canon.Range{Lo: math.Inf(-1), Hi: math.Inf(1)}, canon.Range{}
	for phase, l := range p.layout {
		ph := p.form.Phases[phase]
		for at := l.starts[0]; at <= l.starts[len(l.starts)-1]; at++ {
			for i := range p.form.Signals {
				r := &ph.Ranges[i]
				if n := &p.nodes[at]; i >= p.form.States && !n.point {
					r = &unused
				} else if !n.bounded {
					r = &whole
				}
				bound(p.variable(at, i), i, r)
			}
		}
		p.EachPathRow(phase, func(row, node, path int) {
			factor := p.nodes[node].weight / p.Scales.Paths[phase][path]
			s.RowLower[row], s.RowUpper[row] = factor*ph.Paths[path].Lo, factor*ph.Paths[path].Hi
		})
		p.boundBernsteinRows(phase)
		p.boundShifts(phase)
	}
	for i := range p.form.Points {
		j, point := int(p.points[i]), &p.form.Points[i]
		bound(j, point.Signal, &point.Range)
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
