package main

import (
	"fmt"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
)

// drawChart saves a bar for the speed-up of each entrant in each race.
func drawChart(path string, races []race) error {
	const width vg.Length = 14
	p := plot.New()
	p.Y.Label.Text, p.Legend.Top, p.Legend.Left = "times as fast as Ipopt", true, true
	var highest float64
	for entrant, fill := range []color.Color{color.RGBA{0, 114, 178, 255}, color.RGBA{213, 94, 0, 255}} {
		var speedups plotter.Values
		for _, r := range races {
			speedups, highest = append(speedups, r.speedup(entrant)), max(highest, r.speedup(entrant))
		}
		bars, err := plotter.NewBarChart(speedups, width)
		if err != nil {
			return err
		}
		bars.Color, bars.LineStyle.Width, bars.Offset = fill, 0, (vg.Length(entrant)-0.5)*width
		p.Add(bars)
		p.Legend.Add(entrants[entrant].name, bars)
	}
	var names []string
	for _, r := range races {
		names = append(names, fmt.Sprintf("%s\n%d", r.model, r.steps))
	}
	p.NominalX(names...)
	p.X.Label.Text, p.Y.Max = "model and steps", 1.25*highest // room for the legend
	return p.Save(20*vg.Centimeter, 8*vg.Centimeter, path)
}
