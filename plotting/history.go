package plotting

import (
	"math"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// margin is left above and below the data, as a share of their range.
const margin = 0.07

var boundStyle = figure.Stroke(figure.Grey, 0.7, 4, 2.5)

// symbol returns the usual label of a quantity.
func (d *drawing) symbol(q quantity) string {
	switch q.kind {
	case ocp.Costate:
		return figure.Italic("λ" + figure.Sub(q.name))
	case ocp.Hamiltonian:
		return "Hamiltonian"
	case ocp.Multiplier:
		return "multiplier of " + formulas.Replace(q.name)
	case ocp.Constraint:
		for _, c := range q.in(d.layers[0].Solution) {
			return formulas.Replace(difference(c))
		}
		fallthrough
	case ocp.Output:
		return formulas.Replace(q.name)
	}
	return figure.Italic(q.name)
}

// difference returns the text of a constraint or, where its curve is one side
// less the other, that formula.
func difference(c *ocp.Curve) string {
	for relation, bound := range map[string]float64{" <= ": c.Upper, " >= ": c.Lower} {
		if sides := strings.Split(c.Name, relation); len(sides) == 2 && bound == 0 && sides[1] != "0" {
			if strings.ContainsAny(sides[1], "+-") {
				return sides[0] + " - (" + sides[1] + ")"
			}
			return sides[0] + " - " + sides[1]
		}
	}
	return c.Name
}

var formulas = strings.NewReplacer("<=", "≤", ">=", "≥", "-", "−", " * ", "·")

// history draws a quantity against time.
func (d *drawing) history(q quantity, label string) *figure.Panel {
	p := figure.NewPanel(d.opts.label("t"), label)
	values, times := emptyExtent(), emptyExtent()
	lines := make([]figure.Line, len(d.layers))
	for i, l := range d.layers {
		lines[i] = figure.Line{Points: q.trace(l.Solution), Style: l.style}
		values.include(lines[i].Y...)
		span := timeExtent(l.Solution)
		times.include(span.lo, span.hi)
	}
	bounds, values := d.bounds(q, values)
	if d.single() {
		d.shadeArcs(p, q)
		d.markPhases(p)
	}
	p.Add(bounds)
	for _, line := range lines {
		if d.single() && q.kind == ocp.Control {
			line.Style.Color = figure.Vermilion
		}
		p.Add(line)
	}
	if values.lo > values.hi {
		p.Add(remark("no finite values"))
	}
	values = d.aboveNoise(q, values)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = times.lo, times.hi, values.lo, values.hi
	p.Fit(0, margin)
	return p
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

// bounds returns the lines of the bounds that are near enough to the values not
// to flatten them, and the extent of both.
func (d *drawing) bounds(q quantity, values extent) (figure.Line, extent) {
	reach := values.width() / 2
	if reach <= 1e-3*values.size() {
		reach = math.Inf(1) // a constant has no shape to lose
	}
	// Where solutions share a bound, one line serves for all.
	var levels []float64
	spans := map[float64][]extent{}
	shown := values
	for _, l := range d.layers {
		for phase, c := range q.in(l.Solution) {
			for _, bound := range []float64{c.Lower, c.Upper} {
				if !figure.Drawable(bound) || bound < values.lo-reach || bound > values.hi+reach {
					continue
				}
				if spans[bound] == nil {
					levels = append(levels, bound)
				}
				start, end := span(phase)
				spans[bound] = unite(spans[bound], extent{start, end})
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

func (d *drawing) markPhases(p *figure.Panel) {
	if phases := d.layers[0].Phases; len(phases) > 1 {
		p.Add(joints(phases))
		d.sheet.Key.Add("phase boundary", joints{})
	}
}

// namePhases writes the names of the phases above some panels.
func (d *drawing) namePhases(panels []*figure.Panel) {
	if phases := d.layers[0].Phases; d.single() && len(phases) > 1 {
		for _, p := range panels {
			p.Add(phaseNames(phases))
			p.Headroom = 1.4 * figure.SmallSize
		}
	}
}

// aboveNoise widens the extent of a quantity that is constant but for the
// error of the solution, so that it is drawn as the constant it is.
func (d *drawing) aboveNoise(q quantity, values extent) extent {
	const noise, rounding, hamiltonianShare = 1e-7, 1e-9, 0.02
	middle := (values.lo + values.hi) / 2
	if q.kind == ocp.Hamiltonian {
		reach := hamiltonianShare * hamiltonianTerms(d.layers[0].Solution)
		values.include(middle-reach, middle+reach)
	}
	peers := emptyExtent()
	for c := range curvesOf(d.layers[0].Solution, q.kind) {
		peers.include(c.Values[0], c.Values[len(c.Values)/2], c.Values[len(c.Values)-1])
	}
	switch {
	case values.lo > values.hi:
	case values.size() <= rounding*min(1, peers.size()):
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
