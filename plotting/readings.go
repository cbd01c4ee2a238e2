package plotting

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// dense is the number of readings beyond which marks with error bars would bury the curve.
const dense = 150

// fits returns a subject for each formula that has been fitted to data.
func (d *drawing) fits() (subjects []subject) {
	s := d.layers[0].Solution
	for _, r := range s.Readings {
		if _, isVariable := variable(s, r.Name); isVariable || slices.Contains(s.Lets(), r.Name) && r.Against == "t" {
			subjects = append(subjects, d.historySubject(r.Name, "fits", []string{r.Name}, ""))
		} else {
			subjects = append(subjects, subject{r.Name, "fits", tradeOffs, true, func() *figure.Panel { return d.fit(r) }})
		}
	}
	return subjects
}

// readingsOf returns the marks of the data that a curve has been fitted to, in its units.
func (d *drawing) readingsOf(c curve, values *extent) (marks []plot.Plotter, many bool) {
	for _, r := range d.layers[0].Readings {
		units := c
		if r.Name == c.name {
			units.scale, units.offset = 1, 0
		} else if r.Name != c.base.name || c.base.title() != c.base.name {
			continue
		}
		if r.Against == "t" {
			marks, many = append(marks, d.marks(r, units, values)...), many || len(r.X) > dense
		}
	}
	return marks, many
}

// marks returns the plotters of some readings, and takes them into an extent.
func (d *drawing) marks(r ocp.Readings, units curve, values *extent) []plot.Plotter {
	dots := figure.Marks{Radius: 1.7, Edge: figure.Ink}
	bars, label := figure.Line{Style: figure.Stroke(figure.Ink, 0.5)}, "data"
	if len(r.X) > dense {
		dots = figure.Marks{Shape: figure.Diamond, Radius: vg.Length(max(0.6, 15/math.Sqrt(float64(len(r.X))))), Fill: figure.Translucent(figure.Grey, 0.6)}
	}
	for i, x := range r.X {
		dots.Append(x, units.rescale(r.Value[i]))
		if len(r.Sigma) > 0 && len(r.X) <= dense {
			bars.Append(x, units.rescale(r.Value[i]-r.Sigma[i]))
			bars.Append(x, units.rescale(r.Value[i]+r.Sigma[i]))
			bars.Break()
			label = "data ± " + figure.Italic("σ")
		}
	}
	values.include(dots.Y...)
	values.include(bars.Y...)
	sample := dots
	sample.Radius = 1.7
	d.sheet.Key.Add(label, sample)
	return []plot.Plotter{bars, dots}
}

// fit draws readings of what is no curve of time, with the fitted value of each.
func (d *drawing) fit(r ocp.Readings) *figure.Panel {
	across := d.opts.labelOr("reading", "reading")
	if r.Against != "" {
		across = d.opts.label(r.Against)
	}
	p, values := figure.NewPanel(across, d.opts.label(r.Name)), emptyExtent()
	p.Add(d.marks(r, curve{scale: 1}, &values)...)
	for _, l := range d.withReference() {
		for _, own := range l.Readings {
			if own.Name != r.Name {
				continue
			}
			order := indices(len(own.X))
			slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(own.X[i], own.X[j]) })
			line := figure.Line{Style: l.style}
			for _, i := range order {
				line.Append(own.X[i], own.Fitted[i])
			}
			p.Add(line)
		}
	}
	p.Fit(margin/2, margin)
	return p
}
