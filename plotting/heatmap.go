package plotting

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ocpsolve/ocpsolve/internal/bridge"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// heatmap is a plotter of an array in colours, against time and the place of each element.
type heatmap struct {
	panel  *figure.Panel
	label  string
	values figure.Field
	bands  figure.Contours
}

// heatmap draws the curves of the first layer, in order from the bottom.
func (d *drawing) heatmap(curves []curve, label string) *figure.Panel {
	const mostRows, mostColumns, fewRows = 200, 400, 12
	p := figure.NewPanel(d.opts.label("t"), d.opts.labelOr("element", "element"))
	m := &heatmap{panel: p, label: label}
	columns := evenChoice(indices(len(curves[0].X)), mostColumns)
	for _, j := range columns {
		m.values.X = append(m.values.X, curves[0].X[j])
	}
	var ticks plot.ConstantTicks
	first := firstIndex(curves)
	for _, i := range evenChoice(indices(len(curves)), mostRows) {
		// Many elements sample a field, and are joined. Each of a few has a band of its own.
		c, row := curves[i], float64(first+i)
		levels := []float64{row}
		switch {
		case len(curves) <= fewRows:
			levels = []float64{row - 0.5, row + 0.5}
		case i == 0:
			levels = []float64{row - 0.5, row}
		case i == len(curves)-1:
			levels = []float64{row, row + 0.5}
		}
		for _, level := range levels {
			m.values.Y = append(m.values.Y, level)
			for _, t := range columns {
				m.values.Z = append(m.values.Z, c.Y[min(t, len(c.Y)-1)])
			}
		}
		ticks = append(ticks, plot.Tick{Value: row, Label: strconv.Itoa(first + i)})
		if !element.MatchString(c.name) {
			ticks[len(ticks)-1].Label, p.Y.Label.Text = figure.Formula(c.name), ""
		}
		d.drawn[p.Plot] = append(d.drawn[p.Plot], bridge.Trace{
			T: c.X, X: c.X, Y: slices.Repeat([]float64{row}, len(c.X)), Names: []string{c.name}, Values: [][]float64{c.Y},
		})
	}
	m.colour(scaling{lo: math.Inf(-1), hi: math.Inf(1)})
	p.Add(m)
	d.markPhases(p)
	times := timeExtent(d.layers[0].Solution)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = times.lo, times.hi, float64(first)-0.5, float64(first+len(curves))-0.5
	p.Y.Tick.Marker = figure.Round{Unit: 1}
	if len(curves) <= fewRows {
		p.Y.Tick.Marker = ticks
	}
	d.heatmaps[p] = m
	return p
}

func indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// colour chooses the bands, by the options of the panel's first axis.
func (m *heatmap) colour(s scaling) {
	const bands = 24
	field, label := m.values, m.label
	if s.log {
		field.Z, label = slices.Clone(field.Z), "log"+figure.Sub("10")+" "+label
		for i, z := range field.Z {
			field.Z[i] = math.Log10(z)
		}
		s.lo, s.hi = math.Log10(s.lo), math.Log10(s.hi)
	}
	values := emptyExtent()
	values.include(field.Z...)
	least := values.lo
	if s.log {
		least = max(least, values.hi-mostDecades)
	}
	bar := figure.Bands(label, figure.Heat, finiteOr(s.lo, least), finiteOr(s.hi, values.hi), bands)
	slack := 0.01 * cmp.Or(bar.Levels[1]-bar.Levels[0], 1) // a value on its bound strays by less
	bar.Under, bar.Over = values.lo < bar.Levels[0]-slack, values.hi > slices.Max(bar.Levels)+slack
	m.panel.Bar, m.bands = bar, figure.Contours{Field: field, Bar: bar, Plain: true}
}

func (m *heatmap) Plot(c draw.Canvas, p *plot.Plot) { m.bands.Plot(c, p) }
