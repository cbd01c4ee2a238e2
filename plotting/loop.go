package plotting

import (
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

var (
	planStyle     = figure.Stroke(figure.Translucent(figure.Green, 0.6), 0.6)
	setpointStyle = figure.Stroke(figure.Ink, 0.7, 6, 2, 1, 2)
)

// addIntentions draws what a controller aimed at for a curve of its closed loop: the
// setpoint, and the plans. It takes them into an extent.
func (d *drawing) addIntentions(p *figure.Panel, c curve, values *extent) {
	s := d.layers[0].Solution
	if c.base.name == "" || len(s.Plans) == 0 {
		return
	}
	plans := figure.Line{Style: planStyle}
	for i := range s.Plans {
		if planned := s.Plans[i].Curve(c.base.kind, c.base.name); planned != nil {
			appendPhase(&plans.Points, &s.Plans[i], planned)
			plans.Break()
		}
	}
	setpoint := figure.Line{Points: quantity{ocp.Output, "setpoint_" + c.base.name}.trace(s), Style: setpointStyle}
	times := timeExtent(s)
	for _, line := range []struct {
		figure.Line
		label string
	}{{plans, "plans"}, {setpoint, "setpoint"}} {
		own := emptyExtent()
		for i, y := range line.Y {
			line.Y[i] = c.rescale(y)
			if line.X[i] <= times.hi {
				own.include(line.Y[i])
			}
		}
		if own.lo <= own.hi {
			values.include(own.lo, own.hi)
			p.Add(line.Line)
			d.sheet.Key.Add(line.label, figure.Line{Style: line.Style})
		}
	}
}
