package plotting

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"

	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// compose returns the subject of a panel of any formulas.
func (d *drawing) compose(panel lang.Panel) (subject, error) {
	name, axes := panelName(panel), panel.Axes
	elements, most := make([][]string, len(axes)), 0
	for i, axis := range axes {
		var err error
		if elements[i], err = d.elements(axis.Formulas...); err != nil {
			return subject{}, err
		}
		most = max(most, len(elements[i]))
	}
	if len(axes) == 1 || len(axes) == 2 && axes[1].Name() == "t" {
		if panel.Style == lang.Equal || panel.Style == lang.Free {
			return subject{}, fmt.Errorf("%s is for a plan view, as in y:x %[1]s", panel.Style)
		}
		return d.historySubject(name, "", axes[0].Formulas, panel.Style), nil
	}
	if err := checkPlanStyle(panel.Style); err != nil {
		return subject{}, err
	}
	for i, names := range elements {
		if len(names) == 1 {
			elements[i] = slices.Repeat(names, most)
		} else if len(names) != most {
			return subject{}, fmt.Errorf("%s has %d curves, but another axis has %d", axes[i].Name(), len(names), most)
		}
	}
	if len(axes) == 3 {
		return d.spaceSubject(panel, elements)
	}
	p := plan{x: axes[1].Formulas, y: axes[0].Formulas, style: panel.Style}
	for i := range most {
		p.views = append(p.views, ocp.View{X: elements[1][i], Y: elements[0][i]})
	}
	return d.planSubject(p), nil
}

func checkPlanStyle(style lang.Style) error {
	if style == lang.Lines || style == lang.Heatmap {
		return fmt.Errorf("%s is for an array against time, as in T %[1]s", style)
	}
	return nil
}

// pair returns the subject "y:x", if those are formulas.
func (d *drawing) pair(y, x string) (subject, bool) {
	panel, err := lang.ParsePanel(y + ":" + x)
	if err != nil {
		return subject{}, false
	}
	s, err := d.compose(panel)
	return s, err == nil
}

// restyled returns the model's own plan views in a style.
func (d *drawing) restyled(views []plan, style lang.Style) (subjects []subject, err error) {
	for _, p := range views {
		p.style = style
		subjects = append(subjects, d.planSubject(p))
	}
	return subjects, checkPlanStyle(style)
}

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
		for i, scaling := range scalings {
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
	for _, t := range d.drawn[p] {
		for _, x := range [][]float64{t.Y, t.X}[axis] {
			positive.include(figure.Positive(x))
		}
	}
	p.Equal = p.Equal && !s.log
	s.apply([]*plot.Axis{&p.Y, &p.X}[axis], positive)
	if s.log && axis == 0 && len(d.drawn[p]) > 0 && positive.lo > positive.hi {
		p.Add(remark("no positive values"))
	}
	if axis == 1 && s != (scaling{false, math.Inf(-1), math.Inf(1)}) {
		d.ownTime[p] = true
	}
}

// apply scales an axis, whose data have the given extent above zero.
func (s scaling) apply(a *plot.Axis, positive extent) {
	const mostDecades = 16 // any below are rounding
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
