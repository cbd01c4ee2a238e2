package plotting

import (
	"errors"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// spaceSubject is paths in three dimensions. The axes of the panel, and the elements
// of each, are in the order z, y, x.
func (d *drawing) spaceSubject(panel lang.Panel, elements [][]string) (subject, error) {
	var ranges [3]scaling
	for i, axis := range panel.Axes {
		if axis.Log {
			return subject{}, errors.New("a path in three dimensions has no logarithmic axes; show log10 of the formula")
		}
		var err error
		if ranges[2-i], err = (&catalogue{drawing: d}).scaling(axis); err != nil {
			return subject{}, err
		}
	}
	return subject{panelName(panel), "", plans, false, func() *figure.Panel { return d.space(panel, elements, ranges) }}, nil
}

var shadowStyle = figure.Stroke(figure.Translucent(figure.Grey, 0.55), 0.8)

func (d *drawing) space(panel lang.Panel, elements [][]string, ranges [3]scaling) *figure.Panel {
	type body struct {
		layer
		index int
		xyz   []curve
	}
	var bodies []body
	extents := [3]extent{emptyExtent(), emptyExtent(), emptyExtent()}
	for _, l := range d.withReference() {
		for i := range elements[0] {
			xyz := d.tracesOr(l.Solution, elements[2][i], elements[1][i], elements[0][i])
			if len(xyz) != 3 || slices.ContainsFunc(xyz, func(c curve) bool { return len(c.Y) != len(xyz[0].Y) }) {
				continue
			}
			bodies = append(bodies, body{l, i, xyz})
			for axis, c := range xyz {
				extents[axis].include(c.Y...)
			}
		}
	}
	var labels [3]string
	var lo, hi [3]float64
	for i, e := range extents {
		labels[i] = d.axisLabel(panel.Axes[2-i].Formulas)
		lo[i], hi[i] = finiteOr(ranges[i].lo, e.lo-margin*e.width()), finiteOr(ranges[i].hi, e.hi+margin*e.width())
	}
	alike := d.alike(elements[0][0], elements[1][0]) && d.alike(elements[1][0], elements[2][0])
	box, p := figure.NewSpace(labels, lo, hi, panel.Style == lang.Equal || panel.Style == "" && alike)
	x0, x1, y0, y1 := p.X.Min, p.X.Max, p.Y.Min, p.Y.Max
	var lines, own []figure.Line
	var times []float64
	for _, b := range bodies {
		path, shadow := box.Project(b.xyz[0].Y, b.xyz[1].Y, b.xyz[2].Y)
		line := figure.Line{Points: path, Style: d.bodyStyle(b.layer, b.index, len(elements[0]))}
		lines = append(lines, d.dashBranches(line, b.xyz[0].X)...)
		if b.Solution == d.opts.Reference {
			continue
		}
		own, times = append(own, line), b.xyz[0].X
		d.record(p, path, b.xyz...)
		if d.single() {
			p.Add(figure.Line{Points: shadow, Style: shadowStyle}, plumbLines(path, shadow))
			d.sheet.Key.Add("shadow on the floor", figure.Line{Style: shadowStyle})
			d.nameBody(p, line, len(elements[0]), b.xyz[0].name, b.xyz[1].name, b.xyz[2].name)
		}
	}
	for _, line := range lines {
		p.Add(line)
	}
	p.Add(d.ends(own, times)...)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = x0, x1, y0, y1
	return p
}

// plumbLines joins some points of a path to its shadow, which shows their depth.
func plumbLines(path, shadow figure.Points) figure.Line {
	const count = 9
	lines := figure.Line{Style: figure.Stroke(figure.Translucent(figure.Grey, 0.45), 0.4)}
	for _, i := range evenChoice(indices(len(path.X)), count) {
		lines.Append(path.X[i], path.Y[i])
		lines.Append(shadow.X[i], shadow.Y[i])
		lines.Break()
	}
	return lines
}
