package plotting

import (
	"iter"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

var boundStyle = figure.Stroke(figure.Grey, 0.7, 4, 2.5)

// bounds returns the lines of the bounds that are near enough to the values not
// to flatten them, and the extent of both.
func (d *drawing) bounds(formulas []string, values extent) (figure.Line, extent) {
	reach := values.width() / 2
	if reach <= 1e-3*values.size() {
		reach = math.Inf(1) // a constant has no shape to lose
	}
	// Where solutions share a bound, one line serves for all.
	var levels []float64
	spans := map[float64][]extent{}
	shown := values
	for _, l := range d.layers {
		for _, c := range d.tracesOr(l.Solution, formulas...) {
			for bound, during := range c.bounds(l.Solution) {
				if !figure.Drawable(bound) || bound < values.lo-reach || bound > values.hi+reach {
					continue
				}
				if spans[bound] == nil {
					levels = append(levels, bound)
				}
				spans[bound] = unite(spans[bound], during)
				shown.include(bound)
			}
		}
	}
	if !d.single() && len(levels) > 2*len(d.layers[0].Phases)+2 {
		return figure.Line{}, values // the bounds move with the solutions, and would bury them
	}
	line := figure.Line{Style: boundStyle}
	for _, level := range levels {
		for _, e := range spans[level] {
			line.Append(e.lo, level)
			line.Append(e.hi, level)
			line.Break()
		}
		d.sheet.Key.Add("bound", figure.Line{Style: boundStyle})
	}
	return line, shown
}

// bounds yields those of a curve in each phase of s, which may be infinite, and the span of the phase.
func (c curve) bounds(s *ocp.Solution) iter.Seq2[float64, extent] {
	return func(yield func(float64, extent) bool) {
		for phase, base := range c.base.in(s) {
			start, end := span(phase)
			if !yield(c.rescale(base.Lower), extent{start, end}) || !yield(c.rescale(base.Upper), extent{start, end}) {
				return
			}
		}
	}
}

// unite adds an extent to a list, as part of one that it meets.
func unite(list []extent, e extent) []extent {
	for i := range list {
		if slack := 1e-9 * e.size(); e.lo <= list[i].hi+slack && e.hi >= list[i].lo-slack {
			list[i].include(e.lo, e.hi)
			return list
		}
	}
	return append(list, e)
}

func (d *drawing) shadeArcs(p *figure.Panel, q quantity) {
	const visible = 0.003 // of the time span
	var shade shading
	var total float64
	for _, a := range q.activeArcs(d.layers[0].Solution) {
		shade, total = append(shade, extent{a.from, a.to}), total+a.to-a.from
	}
	if total > visible*timeExtent(d.layers[0].Solution).width() {
		p.Add(shade)
		label := "bound active"
		if s := d.layers[0].Solution; !accuracy.Converged(s) || len(s.Meshes) == 0 {
			label = "on or beyond a bound"
		}
		d.sheet.Key.Add(label, shading{})
	}
}
