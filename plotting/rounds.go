package plotting

import (
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// roundoff stands for an error of zero, which has no place on a logarithmic axis.
const roundoff = 1e-16

// errorByRound draws the estimated error on each mesh, and the tolerance.
func (d *drawing) errorByRound() *figure.Panel {
	p := d.byRound(d.opts.labelOr("error", "estimated error"), func(m ocp.Mesh) float64 { return max(m.ErrorEstimate, roundoff) })
	figure.Log(&p.Y)
	if s := d.layers[0]; s.Tol > 0 && d.single() {
		tolerance := figure.Line{Style: figure.Stroke(figure.Vermilion, 0.8, 6, 2, 1, 2)}
		tolerance.Append(p.X.Min, s.Tol)
		tolerance.Append(p.X.Max, s.Tol)
		p.Add(tolerance)
		d.sheet.Key.Add("tolerance", tolerance)
	}
	p.Fit(0, margin)
	return p
}

// meshByRound draws the size of each mesh.
func (d *drawing) meshByRound() *figure.Panel {
	p := d.byRound(d.opts.labelOr("mesh", "intervals"), func(m ocp.Mesh) float64 { return float64(m.Intervals) })
	p.Y.Min, p.Y.Max, p.Y.Tick.Marker = 0, max(1, p.Y.Max*(1+2*margin)), figure.Round{Unit: 1}
	return p
}

// errorByInterval draws the error that each interval of the last mesh causes.
func (d *drawing) errorByInterval() *figure.Panel {
	p := figure.NewPanel(d.opts.label("t"), d.opts.labelOr("local_error", "error by interval"))
	figure.Log(&p.Y)
	for _, l := range d.layers {
		steps := figure.Line{Style: l.style}
		for _, phase := range l.Phases {
			for k, e := range phase.Errors {
				steps.Append(phase.Time[phase.Offsets[k]], max(e, roundoff))
				steps.Append(phase.Time[phase.Offsets[k+1]-1], max(e, roundoff))
			}
		}
		p.Add(steps)
	}
	p.Fit(0, margin)
	return p
}

func (d *drawing) byRound(label string, value func(ocp.Mesh) float64) *figure.Panel {
	p := figure.NewPanel(d.opts.labelOr("round", "round of refinement"), label)
	most := 0
	for _, l := range d.layers {
		var points figure.Points
		for i, m := range l.Meshes {
			points.Append(float64(i+1), value(m))
		}
		p.Add(figure.Line{Points: points, Style: l.style}, figure.Marks{Points: points, Radius: 2.2, Fill: l.style.Color})
		most = max(most, len(l.Meshes))
	}
	p.X.Min, p.X.Max, p.X.Tick.Marker = 0.5, float64(most)+0.5, figure.Round{Unit: 1}
	return p
}
