package plotting

import (
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// margin is left above and below the data, as a share of their range.
const margin = 0.07

// historySubject is some formulas against time.
func (d *drawing) historySubject(name, group string, formulas []string, style lang.Style) subject {
	return subject{name, group, histories, false, func() *figure.Panel { return d.history(formulas, d.axisLabel(formulas), style) }}
}

// history draws the elements of some formulas against time.
func (d *drawing) history(formulas []string, label string, style lang.Style) *figure.Panel {
	first := d.tracesOr(d.layers[0].Solution, formulas...)
	if style == lang.Heatmap && d.single() && len(branches(d.layers[0].Solution)) == 1 && len(first) > 0 && len(first[0].X) > 0 {
		return d.heatmap(first, label)
	}
	p := figure.NewPanel(d.opts.label("t"), label)
	values, times := emptyExtent(), emptyExtent()
	var lines []plot.Plotter
	for _, l := range d.withReference() {
		for _, line := range d.lines(p, l, d.tracesOr(l.Solution, formulas...)) {
			values.include(line.Y...)
			lines = append(lines, line)
		}
		span := timeExtent(l.Solution)
		times.include(span.lo, span.hi)
	}
	if d.single() && len(first) == 1 {
		d.shadeArcs(p, first[0].base)
		d.addIntentions(p, first[0], &values)
	}
	if d.single() {
		d.markPhases(p)
	}
	for _, c := range first {
		if marks, many := d.readingsOf(c, &values); many {
			lines = append(marks, lines...)
		} else {
			lines = append(lines, marks...)
		}
	}
	bounds, values := d.bounds(formulas, values)
	p.Add(bounds)
	p.Add(lines...)
	if values.lo > values.hi {
		p.Add(remark("no finite values"))
	}
	if len(first) > 0 {
		values = d.aboveNoise(first[0], values)
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = times.lo, times.hi, values.lo, values.hi
	p.Fit(0, margin)
	return p
}

// How many curves a key, a colour bar and the dashes of one colour can tell apart.
const mostKeyed, mostGraded, mostDashed = 7, 50, 4

// lines returns those of a layer's curves, and tells them apart: by colour if there is
// one solution, and otherwise by their dashes.
func (d *drawing) lines(p *figure.Panel, l layer, curves []curve) (lines []figure.Line) {
	n, most := len(curves), mostGraded
	if !d.single() {
		most = mostDashed
	}
	for k, i := range evenChoice(indices(n), most) {
		c := curves[i]
		line := figure.Line{Points: c.Points, Style: l.style}
		switch {
		case l.Solution == d.opts.Reference:
			line.Style.Width /= vg.Length(min(n, 3))
		case n == 1:
			if d.single() && c.base.kind == ocp.Control {
				line.Style.Color = figure.Vermilion
			}
		case !d.single():
			line.Style.Dashes = figure.Series(k).Dashes
			p.Key.Add(d.keyLabel(c, p.Y.Label.Text), figure.Line{Style: figure.Stroke(figure.Ink, 0.9, line.Style.Dashes...)})
		case n <= mostKeyed:
			line.Style = figure.Series(i)
			p.Key.Add(d.keyLabel(c, p.Y.Label.Text), figure.Line{Style: line.Style})
		default:
			if p.Bar == nil {
				p.Bar = figure.Counting(d.opts.labelOr("element", "element"), figure.Family, firstIndex(curves), firstIndex(curves)+n-1)
			}
			line.Style = figure.Stroke(figure.Family.At(float64(i)/float64(n-1)), 0.8)
		}
		if l.Solution != d.opts.Reference {
			d.record(p, c.Points, c)
		}
		lines = append(lines, d.dashBranches(line, c.X)...)
	}
	return lines
}

// timeMargin returns the room to leave at the ends of time: none, unless a state
// does most of its moving so near an end that the frame would hide it.
func (d *drawing) timeMargin() float64 {
	const edge = 0.004
	s := d.layers[0].Solution
	t := timeExtent(s)
	for c := range curvesOf(s, ocp.State) {
		first := s.At(c.Name, t.lo+edge*t.width()) - s.At(c.Name, t.lo)
		last := s.At(c.Name, t.hi) - s.At(c.Name, t.hi-edge*t.width())
		if moved := max(math.Abs(first), math.Abs(last)); moved > 1e-6*math.Abs(c.Values[0]) && moved > (quantity{ocp.State, c.Name}).extent(s).width()/2 {
			return margin / 3
		}
	}
	return 0
}

// noise is the share of its size by which a constant may vary and still look constant.
const noise = 1e-7

// aboveNoise widens the extent of a quantity that is constant but for the
// error of the solution, so that it is drawn as the constant it is.
func (d *drawing) aboveNoise(drawn curve, values extent) extent {
	const rounding, hamiltonianShare = 1e-9, 0.02
	q, middle := drawn.base, (values.lo+values.hi)/2
	if q.kind == ocp.Hamiltonian {
		reach := hamiltonianShare * math.Abs(drawn.scale) * hamiltonianTerms(d.layers[0].Solution)
		values.include(middle-reach, middle+reach)
	}
	peers := emptyExtent()
	for c := range curvesOf(d.layers[0].Solution, q.kind) {
		peers.include(c.Values[0], c.Values[len(c.Values)/2], c.Values[len(c.Values)-1])
	}
	switch {
	case values.lo > values.hi:
	case values.size() <= rounding*min(1, peers.size())*math.Abs(drawn.scale):
		return extent{}
	case values.width() <= noise*values.size():
		return extent{middle, middle}
	}
	return values
}

// hamiltonianTerms estimates the size of the largest costate times its rate.
func hamiltonianTerms(s *ocp.Solution) (size float64) {
	for c := range curvesOf(s, ocp.Costate) {
		rate := quantity{ocp.State, c.Name}.extent(s).width() / timeExtent(s).width()
		size = max(size, finiteOr(rate*quantity{ocp.Costate, c.Name}.extent(s).size(), 0))
	}
	return size
}
