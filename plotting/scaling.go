package plotting

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"

	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// scaling is the options of an axis, in numbers.
type scaling struct {
	log bool
	// An end that is not finite is left to the data.
	lo, hi float64
}

func (c *catalogue) scaling(axis lang.Axis) (scaling, error) {
	s := scaling{axis.Log, math.Inf(-1), math.Inf(1)}
	if axis.Lower == "" {
		return s, nil
	}
	var lower, upper error
	s.lo, lower = c.number(axis.Lower)
	s.hi, upper = c.number(axis.Upper)
	switch err := errors.Join(lower, upper); {
	case err != nil:
		return s, err
	case !(s.lo < s.hi):
		return s, fmt.Errorf("a range must rise, but this is from %g to %g", s.lo, s.hi)
	case s.log && (s.lo <= 0 && !math.IsInf(s.lo, -1) || s.hi <= 0):
		return s, errors.New("the range of a logarithmic axis must lie above 0")
	}
	return s, nil
}

// number returns the value of a formula that does not vary.
func (c *catalogue) number(formula string) (float64, error) {
	if x, err := strconv.ParseFloat(formula, 64); err == nil {
		return x, nil
	}
	s := new(ocp.Solution)
	if c.drawing != nil {
		s = c.drawing.layers[0].Solution
	}
	q, err := s.Quantity(formula)
	if err != nil {
		return 0, err
	}
	if q.Varies() || len(q.Names()) != 1 {
		return 0, fmt.Errorf("the end of a range must be one number, but %s is not", formula)
	}
	return q.At(0)[0], nil
}

// adjust gives a subject the ranges and the scales of its axes.
func (c *catalogue) adjust(s subject, axes []lang.Axis) (subject, error) {
	if len(axes) > 2 { // a path in space has taken them itself
		return s, nil
	}
	scalings := make([]scaling, len(axes))
	for i, axis := range axes {
		var err error
		if scalings[i], err = c.scaling(axis); err != nil {
			return s, err
		}
	}
	plain := s.panel
	s.panel = func() *figure.Panel {
		p := plain()
		for i, scaling := range slices.Backward(scalings) { // the range of x decides what y must hold
			if c.drawing != nil {
				c.drawing.scale(p, i, scaling)
			} else {
				scaling.apply([]*plot.Axis{&p.Y, &p.X}[i], emptyExtent())
			}
		}
		return p
	}
	return s, nil
}

// scale applies the options of the first or the second axis to a panel.
func (d *drawing) scale(p *figure.Panel, axis int, s scaling) {
	if m := d.heatmaps[p]; m != nil && axis == 0 {
		m.colour(s)
		return
	}
	positive := emptyExtent()
	for x, y := range d.pointsWithin(p) {
		positive.include(figure.Positive([]float64{y, x}[axis]))
	}
	p.Equal = p.Equal && !s.log
	s.apply([]*plot.Axis{&p.Y, &p.X}[axis], positive)
	if s.log && axis == 0 && len(d.drawn[p.Plot]) > 0 && positive.lo > positive.hi {
		p.Add(remark("no positive values"))
	}
	if axis == 1 && s != (scaling{false, math.Inf(-1), math.Inf(1)}) {
		d.ownTime[p] = true
		d.refit(p)
	}
}

// pointsWithin yields those of a panel's lines that lie within the range of its x axis.
func (d *drawing) pointsWithin(p *figure.Panel) iter.Seq2[float64, float64] {
	return func(yield func(x, y float64) bool) {
		for _, t := range d.drawn[p.Plot] {
			for i, x := range t.X {
				if p.X.Min <= x && x <= p.X.Max && !yield(x, t.Y[i]) {
					return
				}
			}
		}
	}
}

// refit narrows the y axis of a panel to the part of its lines that is in view.
func (d *drawing) refit(p *figure.Panel) {
	values := emptyExtent()
	for _, y := range d.pointsWithin(p) {
		values.include(y)
	}
	if room := margin * values.width(); room > noise*values.size() && !p.Equal && d.heatmaps[p] == nil {
		p.Y.Min, p.Y.Max = values.lo-room, values.hi+room
	}
}

// mostDecades is how far below its top a logarithmic scale reaches unasked. Less is noise.
const mostDecades = 12

// apply scales an axis, whose data have the given extent above zero.
func (s scaling) apply(a *plot.Axis, positive extent) {
	if s.log && !figure.IsLog(a) {
		figure.Log(a)
		if positive.lo < positive.hi {
			lo := max(positive.lo, positive.hi*math.Pow10(-mostDecades))
			room := math.Pow(positive.hi/lo, margin)
			a.Min, a.Max = lo/room, positive.hi*room
		}
	}
	a.Min, a.Max = finiteOr(s.lo, a.Min), finiteOr(s.hi, a.Max)
	if a.Min >= a.Max { // one end is given, beyond all the data
		a.Min = finiteOr(s.lo, s.hi)
		a.Max = a.Min
	}
}
