package plotting

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// mostMembers is how many lines of a family can be told apart.
const mostMembers = 25

// Family draws the solutions of a sweep over the named const: the objective
// against the const, with a mark at each point that failed, and the trajectories
// in colours by its value. Of many trajectories it draws an even choice.
//
// [Options.Show] may also name "objective", "iterations" and any param, to be
// drawn against the const.
func Family(solutions []*ocp.Solution, name string, opts Options) (*Figure, error) {
	d, err := newDrawing(solutions, opts)
	if err != nil {
		return nil, err
	}
	values := emptyExtent()
	for i, s := range solutions {
		value, ok := s.Consts[name]
		if !ok {
			return nil, fmt.Errorf("solution %d has no const %q", i+1, name)
		}
		values.include(value)
	}
	f := family{d, solutions, name, figure.Gradient(d.opts.label(name), figure.Family, values.lo, values.hi)}
	f.chooseLayers()
	c := d.catalogue()
	c.subjects = append(f.tradeOffs(), c.subjects...)
	chosen, err := c.choose(opts.Show)
	if err != nil {
		return nil, err
	}
	d.arrange(chosen)
	f.placeBar(chosen)
	return newFigure(d.sheet, opts)
}

type family struct {
	*drawing
	solutions []*ocp.Solution
	name      string
	bar       *figure.ColorBar
}

// usable reports whether a solution is optimal, or too near that for the eye to tell.
func usable(s *ocp.Solution) bool {
	return s.Status == ocp.Optimal || (s.Status == ocp.Inaccurate && s.ErrorEstimate <= 0.01)
}

// chooseLayers keeps some of the usable solutions, the ends among them.
func (f family) chooseLayers() {
	all := slices.DeleteFunc(slices.Clone(f.layers), func(l layer) bool { return !usable(l.Solution) })
	if len(all) == 0 {
		f.sheet.Title = "No point was solved"
		all = f.layers
	}
	f.layers, f.many = nil, true
	stride := (len(all)-2)/(mostMembers-1) + 1
	for i, l := range all {
		if i%stride == 0 && len(all)-1-i >= (stride+1)/2 || i == len(all)-1 {
			f.layers = append(f.layers, layer{l.Solution, figure.Stroke(f.bar.Color(l.Consts[f.name]), 0.9)})
		}
	}
}

func (f family) tradeOffs() (subjects []subject) {
	add := func(name, label string, value func(*ocp.Solution) float64) {
		subjects = append(subjects, subject{name, "", tradeOffs, len(subjects) == 0, func() *figure.Panel { return f.tradeOff(label, value) }})
	}
	add("objective", f.opts.labelOr("objective", "objective"), func(s *ocp.Solution) float64 { return s.Objective })
	add("iterations", f.opts.labelOr("iterations", "iterations"), func(s *ocp.Solution) float64 { return float64(s.Iterations) })
	for _, name := range slices.Sorted(maps.Keys(f.layers[0].Params)) {
		add(name, f.opts.label(name), func(s *ocp.Solution) float64 { return s.Params[name] })
	}
	return subjects
}

// tradeOff draws a number of each solution against the const.
func (f family) tradeOff(label string, value func(*ocp.Solution) float64) *figure.Panel {
	p := figure.NewPanel(f.opts.label(f.name), label)
	curve := figure.Line{Style: figure.Stroke(figure.Grey, 0.8)}
	radius := vg.Length(min(2.4, max(1, 18/math.Sqrt(float64(len(f.solutions))))))
	var marks []plot.Plotter
	var failed failures
	for _, s := range f.solutions {
		x := s.Consts[f.name]
		if !usable(s) {
			curve.Break()
			failed = append(failed, x)
			f.sheet.Key.Add("not solved", cross)
			continue
		}
		curve.Append(x, value(s))
		mark := figure.Marks{Radius: radius, Fill: f.bar.Color(x)}
		if s.Status != ocp.Optimal {
			mark.Fill, mark.Edge = figure.White, mark.Fill
			f.sheet.Key.Add("inaccurate", figure.Marks{Radius: 2.4, Edge: figure.Ink})
		}
		mark.Append(x, value(s))
		marks = append(marks, mark)
	}
	p.Add(curve, failed)
	p.Add(marks...)
	p.X.Min, p.X.Max = f.bar.Levels[0], slices.Max(f.bar.Levels)
	if p.Y.Min > p.Y.Max {
		p.Y.Tick.Marker = plot.ConstantTicks{}
	}
	p.Fit(margin/3, 1.5*margin)
	return p
}

// placeBar puts the colour bar beside the first row that has room for it.
func (f family) placeBar(chosen []subject) {
	if !slices.ContainsFunc(chosen, func(s subject) bool { return s.section != tradeOffs }) {
		return
	}
	var p *figure.Panel
	for _, g := range f.sheet.Grids {
		p = g.Panels[g.Columns-1]
		if p.Bar == nil {
			break
		}
	}
	p.Bar = f.bar
}

// failures is a plotter that puts crosses on the x axis.
type failures []float64

var cross = figure.Marks{Shape: figure.Cross, Radius: 2.6, Edge: figure.Vermilion}

func (f failures) Plot(c draw.Canvas, p *plot.Plot) {
	for _, x := range f {
		cross.Draw(c, vg.Point{X: across(c, p, x), Y: c.Min.Y + 2*cross.Radius})
	}
}
