package plotting

import (
	"cmp"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// WorkPrecision draws the errors of some runs against their steps and their
// time, with a line for each scheme. The errors are measured against a
// reference, and a band marks those too small for it to measure.
//
// The panels are "error:steps" and "error:time", for the larger of the errors in
// the objective and in the states. For one of these alone, [Options.Show] may
// have "objective" or "states" in the place of "error".
func WorkPrecision(runs []*ocp.Solution, reference *ocp.Solution, opts Options) (*Figure, error) {
	d, err := newDrawing(append([]*ocp.Solution{reference}, runs...), opts)
	if err != nil {
		return nil, err
	}
	if reference.Status != ocp.Optimal {
		d.sheet.Title = "The reference is not verified (" + reference.Status.String() + ")"
	}
	errorOf := func(name, label string, against func(s, reference *ocp.Solution) float64) measure {
		return measure{name, label, func(s *ocp.Solution) float64 { return against(s, reference) }}
	}
	var c catalogue
	for _, y := range []measure{
		errorOf("error", "relative error", accuracy.Error),
		errorOf("objective", "relative error in the objective", accuracy.Objective),
		errorOf("states", "relative error in the states", accuracy.States),
	} {
		for _, x := range efforts {
			c.subjects = append(c.subjects, subject{y.name + ":" + x.name, "", tradeOffs, y.name == "error", func() *figure.Panel {
				return d.precision(runs, x, y, accuracy.Floor(reference))
			}})
		}
	}
	chosen, err := c.choose(opts.Show)
	if err != nil {
		return nil, err
	}
	d.arrange(chosen)
	d.sheet.Grids[0].Aspect, d.sheet.Grids[0].MaxHeight = 0.85, 0
	return newFigure(d.sheet, opts)
}

// measure is a number that each run has.
type measure struct {
	name, label string
	of          func(*ocp.Solution) float64
}

var efforts = []measure{
	{"steps", "steps", func(s *ocp.Solution) float64 { return float64(stepsOf(s)) }},
	{"time", "time to solve (ms)", func(s *ocp.Solution) float64 { return 1e3 * s.Seconds.Solve }},
}

// stepsOf returns the number of intervals in the first phase.
func stepsOf(s *ocp.Solution) int {
	if len(s.Phases) == 0 {
		return 0
	}
	return len(s.Phases[0].Offsets) - 1
}

var schemeTitles = map[string]string{"euler": "Euler", "rk4": "RK4", "hermite-simpson": "Hermite–Simpson", "radau": "Radau"}

func (d *drawing) precision(runs []*ocp.Solution, x, y measure, floor float64) *figure.Panel {
	p := figure.NewPanel(d.opts.labelOr(x.name, x.label), d.opts.labelOr(y.name, y.label))
	figure.Log(&p.X)
	figure.Log(&p.Y)
	var schemes []string
	var series []figure.Points
	for _, s := range runs {
		if !slices.Contains(schemes, s.Scheme) {
			schemes, series = append(schemes, s.Scheme), append(series, figure.Points{})
		}
		series[slices.Index(schemes, s.Scheme)].Append(figure.Positive(x.of(s)), max(y.of(s), roundoff))
	}
	band := figure.Area{Color: figure.Translucent(figure.Grey, 0.15)}
	p.Add(beneath{band, floor})
	for i, points := range series {
		line := figure.Line{Points: points, Style: figure.Series(i)}
		marks := figure.Marks{Points: points, Shape: figure.Shape(i) % figure.Cross, Radius: 2.3, Fill: line.Style.Color}
		p.Add(line, marks)
		d.sheet.Key.Add(cmp.Or(schemeTitles[schemes[i]], schemes[i]), line, marks)
	}
	if p.Y.Min > p.Y.Max {
		p.Add(remark("no errors could be measured"))
	}
	p.Fit(margin, margin)
	if p.Y.Min < floor {
		d.sheet.Key.Add("below the error of the reference", band)
	}
	return p
}

// beneath is a plotter that fills the frame up to a value.
type beneath struct {
	fill  figure.Area
	value float64
}

func (b beneath) Plot(c draw.Canvas, p *plot.Plot) {
	if at, ok := figure.Locate(c, p, p.X.Max, b.value); ok && at.Y > c.Min.Y {
		c.Max.Y = min(c.Max.Y, at.Y)
		b.fill.Thumbnail(&c)
	}
}
