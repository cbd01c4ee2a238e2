package plotting

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ocpsolve/ocpsolve/internal/bridge"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// New draws a solution, whatever its status: plan views, then a panel against
// time for each quantity, with its bounds, the arcs on which they are active
// and the boundaries of the phases. The title warns of a status other than optimal.
func New(s *ocp.Solution, opts Options) (*Figure, error) {
	d, err := newDrawing([]*ocp.Solution{s}, opts)
	if err != nil {
		return nil, err
	}
	if s.Status != ocp.Optimal {
		d.sheet.Title = capital(s.Status.String()) + ": not a verified optimum"
	}
	return d.finish()
}

// Overlay draws several solutions in the same panels. The key calls them by
// names or, if that is nil, by what tells them apart.
func Overlay(solutions []*ocp.Solution, names []string, opts Options) (*Figure, error) {
	if names != nil && len(names) != len(solutions) {
		return nil, fmt.Errorf("there are %d solutions but %d names", len(solutions), len(names))
	}
	if len(solutions) == 1 {
		return New(solutions[0], opts)
	}
	d, err := newDrawing(solutions, opts)
	if err != nil {
		return nil, err
	}
	if names == nil {
		names = distinguish(solutions)
	}
	for i := range d.layers {
		l, name := &d.layers[i], names[i]
		if slices.Contains(names[:i], name) {
			name += fmt.Sprintf(" (%d)", i+1)
		}
		if l.Status != ocp.Optimal {
			name += " (" + l.Status.String() + ")"
		}
		l.style = figure.Series(i)
		d.sheet.Key.Add(figure.Typeset(name), figure.Line{Style: l.style})
	}
	return d.finish()
}

// layer is a solution and the style of its lines.
type layer struct {
	*ocp.Solution
	style draw.LineStyle
}

// drawing is a figure of solutions in the making.
type drawing struct {
	opts   Options
	layers []layer
	// many is set for a family, even if only one of its members is left to draw.
	many  bool
	sheet figure.Sheet

	traced   map[tracing][]curve
	drawn    map[*plot.Plot][]bridge.Trace
	heatmaps map[*figure.Panel]*heatmap
	ownTime  map[*figure.Panel]bool // the panels whose x axes have been given options
}

func newDrawing(solutions []*ocp.Solution, opts Options) (*drawing, error) {
	if len(solutions) == 0 || slices.Contains(solutions, nil) {
		return nil, errors.New("there is no solution to draw")
	}
	d := &drawing{
		opts: opts, traced: map[tracing][]curve{}, drawn: map[*plot.Plot][]bridge.Trace{},
		heatmaps: map[*figure.Panel]*heatmap{}, ownTime: map[*figure.Panel]bool{},
	}
	for _, s := range solutions {
		d.layers = append(d.layers, layer{s, figure.Series(0)})
	}
	for _, l := range d.withReference() {
		if err := l.Validate(); err != nil {
			return nil, fmt.Errorf("not a valid solution: %w", err)
		}
	}
	d.opts.adoptLabels(solutions[0].Labels)
	if opts.Reference != nil {
		reference := *opts.Reference // its address tells it from a solution, which may be the same
		d.opts.Reference = &reference
		d.sheet.Key.Add(d.opts.labelOr("reference", "reference"), figure.Line{Style: referenceStyle})
	}
	return d, nil
}

var referenceStyle = figure.Stroke(figure.Translucent(figure.Grey, 0.5), 1.8)

// withReference returns the layers, after that of any reference.
func (d *drawing) withReference() []layer {
	if d.opts.Reference == nil {
		return d.layers
	}
	return append([]layer{{d.opts.Reference, referenceStyle}}, d.layers...)
}

// record notes that a panel shows some curves as a line through the given points.
func (d *drawing) record(p *figure.Panel, points figure.Points, curves ...curve) {
	for from, to := range branchRuns(curves[0].X) {
		t := bridge.Trace{T: curves[0].X[from:to], X: points.X[from:to], Y: points.Y[from:to]}
		for _, c := range curves {
			t.Names, t.Values = append(t.Names, c.name), append(t.Values, c.Y[from:to])
		}
		d.drawn[p.Plot] = append(d.drawn[p.Plot], t)
	}
}

// single reports whether there is one solution, which leaves room for detail.
func (d *drawing) single() bool { return len(d.layers) == 1 && !d.many }

func (d *drawing) finish() (*Figure, error) {
	chosen, err := d.catalogue().choose(d.opts.Show)
	if err != nil {
		return nil, err
	}
	d.arrange(chosen)
	f, err := newFigure(d.sheet, d.opts)
	if err == nil {
		f.traces = bridge.Hold(d.drawn)
	}
	return f, err
}

// arrange makes the panels, and a grid for each section.
func (d *drawing) arrange(subjects []subject) {
	var names []string
	for section := range sections {
		var panels []*figure.Panel
		for _, s := range subjects {
			if s.section == section {
				p := s.panel()
				p.Name, panels, names = s.name, append(panels, p), append(names, s.name)
			}
		}
		if len(panels) > 0 {
			d.sheet.Grids = append(d.sheet.Grids, d.grid(section, panels))
		}
	}
	d.sheet.Description = d.layers[0].Name + ": " + strings.Join(names, ", ")
}

func (d *drawing) grid(section section, panels []*figure.Panel) figure.Grid {
	width := cmp.Or(d.opts.Width, figure.DefaultWidth)
	g := figure.Grid{Panels: panels, Columns: columnsFor(len(panels), width)}
	if n := len(panels); section == histories && slices.ContainsFunc(panels, func(p *figure.Panel) bool { return p.Bar != nil }) {
		const withBar = 7 * vg.Centimeter // the least width of a cell that has a colour bar too
		g.Columns, g.MinHeight = min(n, max(1, int(width/withBar))), 2.8*vg.Centimeter
	}
	switch section {
	case histories:
		g.SharedX = !slices.ContainsFunc(panels, func(p *figure.Panel) bool { return d.ownTime[p] })
		g.Aspect = [...]float64{0.36, 0.46, 0.6, 0.62}[min(g.Columns, 4)-1]
		if len(panels) == g.Columns && g.Columns > 1 {
			g.Aspect *= 1.35
		}
		const ruler = 50 // about what the ticks and the label of a y axis take
		d.namePhases(panels[:g.Columns], width/vg.Length(g.Columns)-ruler)
		room := d.timeMargin()
		if slices.ContainsFunc(panels, func(p *figure.Panel) bool { return d.heatmaps[p] != nil }) {
			room = 0 // a heat map fills its frame, and the others share its axis
		}
		for _, p := range panels {
			if !d.ownTime[p] {
				p.Fit(room, 0)
			}
		}
	case plans:
		g.MaxHeight = max(width/2, 7*vg.Centimeter)
	default:
		g.MaxHeight = max(width/3, 4*vg.Centimeter)
	}
	return g
}

// columnsFor returns the columns that leave the fewest cells empty, of those
// that give n panels a sensible size.
func columnsFor(n int, width vg.Length) int {
	const narrowest = 4.2 * vg.Centimeter
	wanted := 4
	switch {
	case n <= 3:
		wanted = n
	case n == 4 || n == 8:
		wanted = 2
	case n <= 15:
		wanted = 3
	}
	fitting := int(width / narrowest)
	if n <= 8 {
		fitting = int(width / (1.25 * narrowest))
	}
	return max(1, min(wanted, fitting))
}

func capital(s string) string { return strings.ToUpper(s[:1]) + s[1:] }
