package plotting

import (
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

func (d *drawing) markPhases(p *figure.Panel) {
	if phases := d.layers[0].Phases; len(phases) > 1 {
		p.Add(joints(phases))
		d.sheet.Key.Add("phase boundary", joints{})
	}
}

// namePhases writes the names of the phases above some panels of about a width. If the
// names do not fit there, it writes numbers, which the key explains.
func (d *drawing) namePhases(panels []*figure.Panel, width vg.Length) {
	const mostNumbered = 12
	s := d.layers[0].Solution
	if !d.single() || len(s.Phases) < 2 {
		return
	}
	names, times := phaseNames{phases: branches(s)[0]}, timeExtent(s) // the key names the others
	for _, p := range names.phases {
		names.texts = append(names.texts, p.Name)
	}
	place := func(t float64) vg.Length { return width * vg.Length((t-times.lo)/times.width()) }
	if _, fit := names.spread(place); !fit && len(s.Phases) <= mostNumbered {
		for i, name := range names.texts {
			names.texts[i] = strconv.Itoa(i + 1)
			d.sheet.Key.Add(names.texts[i] + ": " + name)
		}
	}
	names.all = len(s.Phases) <= mostNumbered
	for _, p := range panels {
		p.Add(names)
		p.Headroom = 1.4 * figure.SmallSize
	}
}

// joints is a plotter that draws a line wherever one phase follows another.
type joints []ocp.Phase

var jointStyle = figure.Stroke(figure.Ink, 0.6, 0.8, 1.8)

func (j joints) Plot(c draw.Canvas, p *plot.Plot) {
	for _, phase := range j[1:] {
		x := across(c, p, phase.Time[0])
		c.StrokeLine2(jointStyle, x, c.Min.Y, x, c.Max.Y)
	}
}

func (joints) Thumbnail(c *draw.Canvas) {
	c.StrokeLine2(jointStyle, c.Center().X, c.Min.Y, c.Center().X, c.Max.Y)
}

// phaseNames is a plotter that writes a text for each phase above the frame.
type phaseNames struct {
	phases []ocp.Phase
	texts  []string
	// all writes even those that are wider than their phases.
	all bool
}

func phaseStyle() text.Style { return figure.Text(figure.SmallSize-1, draw.XCenter, draw.YBottom) }

// spread returns the middle of each text, moved so far that none touches the next, and
// whether each still lies over its own phase. place gives the place of a time.
func (n phaseNames) spread(place func(t float64) vg.Length) (middles []vg.Length, fit bool) {
	const space = 3
	style := phaseStyle()
	apart := func(i int) vg.Length { return (style.Width(n.texts[i-1])+style.Width(n.texts[i]))/2 + space }
	var starts, ends []vg.Length
	for i := range n.phases {
		start, end := span(&n.phases[i])
		starts, ends = append(starts, place(start)), append(ends, place(end))
		middles = append(middles, (starts[i]+ends[i])/2)
		if i > 0 && n.all {
			middles[i] = max(middles[i], middles[i-1]+apart(i))
		}
	}
	last := len(middles) - 1
	middles[last] = min(middles[last], ends[last])
	fit = true
	for i := last; i >= 0; i-- {
		if i > 0 && middles[i]-middles[i-1] < apart(i)-1e-9 {
			fit = false
			if n.all {
				middles[i-1] = middles[i] - apart(i)
			}
		}
		fit = fit && style.Width(n.texts[i]) < ends[i]-starts[i]+2*space
	}
	return middles, fit
}

func (n phaseNames) Plot(c draw.Canvas, p *plot.Plot) {
	style := phaseStyle()
	place := func(t float64) vg.Length { return across(c, p, t) }
	middles, _ := n.spread(place)
	for i, middle := range middles {
		start, end := span(&n.phases[i])
		if end >= p.X.Min && start <= p.X.Max && (n.all || style.Width(n.texts[i]) < place(end)-place(start)) {
			c.FillText(style, vg.Point{X: middle, Y: c.Max.Y + 1}, n.texts[i])
		}
	}
}
