package explore

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ocpsolve/ocpsolve/internal/bridge"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
)

// The widths of a figure on the page, which hold from a phone to a wide screen.
const narrowest, widest = 7 * vg.Centimeter, 30 * vg.Centimeter

// picture is a figure, and where its lines run, in points from its lower left corner.
type picture struct {
	SVG    string   `json:"svg"`
	Panels []*panel `json:"panels"`
}

// panel is also a plotter, which draws nothing, but learns where it is.
type panel struct {
	// Frame holds the left, the bottom, the right and the top.
	Frame [4]vg.Length `json:"frame"`
	// Timed says that the x axis is time.
	Timed  bool    `json:"timed"`
	Traces []trace `json:"traces"`

	drawn []bridge.Trace
	most  int // points of each trace
}

type trace struct {
	T      numbers   `json:"t"`
	X      numbers   `json:"x"`
	Y      numbers   `json:"y"`
	Names  []string  `json:"names"`
	Values []numbers `json:"values"`
}

// draw makes the picture of the solution. If the panels of the wish cannot be drawn, it
// keeps to the last that could, or else to the model's own.
func (w *worker) draw(wish wish) {
	if w.shown.solution == nil {
		return
	}
	opts := w.opts.Figure
	opts.Reference, opts.Labels = wish.pinned, map[string]string{"reference": pinnedLabel(wish.pinned, w.shown.solution)}
	maps.Copy(opts.Labels, w.opts.Figure.Labels)
	w.picture, w.unshown = picture{}, nil
	for i, show := range [][]string{lang.SplitList(wish.show), w.shown.figure.Show, nil} {
		opts.Show = show
		p, err := newPicture(w.shown.solution, opts, vg.Length(wish.width))
		if err == nil {
			w.picture, w.shown.figure = p, opts
			return
		}
		if i == 0 {
			w.unshown = err
		}
	}
}

// pinnedLabel names a pinned solution by some of the consts in which it differs from s.
func pinnedLabel(pinned, s *ocp.Solution) string {
	const most = 3
	parts := []string{"pinned"}
	if pinned == nil {
		return ""
	}
	for _, name := range slices.Sorted(maps.Keys(pinned.Consts)) {
		if value := pinned.Consts[name]; value != s.Consts[name] {
			parts = append(parts, name+" = "+format(value, 6))
		}
	}
	if len(parts) > 1+most {
		parts = append(parts[:1+most], "…")
	}
	return strings.Join(parts, ", ")
}

func newPicture(s *ocp.Solution, opts plotting.Options, width vg.Length) (p picture, err error) {
	const mostPoints, fewest = 20_000, 100 // of all traces, and of one: more would slow the page
	if width > 0 {
		opts.Width, opts.Height = min(max(width, narrowest), widest), 0
	}
	f, err := plotting.New(s, opts)
	if err != nil {
		return p, err
	}
	traces := 0
	for _, name := range f.Panels() {
		traces += len(bridge.Of(f)[f.Plot(name)])
	}
	for _, name := range f.Panels() {
		if drawn := bridge.Of(f)[f.Plot(name)]; len(drawn) > 0 {
			probe := &panel{Timed: len(drawn[0].Names) == 1, drawn: drawn, most: max(fewest, mostPoints/traces)}
			f.Plot(name).Add(probe)
			p.Panels = append(p.Panels, probe)
		}
	}
	var svg strings.Builder
	err = f.Write(&svg, "svg")
	p.SVG = svg.String()
	return p, err
}

// Plot implements plot.Plotter.
func (p *panel) Plot(c draw.Canvas, axes *plot.Plot) {
	p.Frame = [4]vg.Length{c.Min.X, c.Min.Y, c.Max.X, c.Max.Y}
	x, y := axes.Transforms(&c)
	for _, drawn := range p.drawn {
		t := trace{Names: drawn.Names, Values: make([]numbers, len(drawn.Values))}
		n := min(len(drawn.T), p.most)
		for k := range n {
			i := k * (len(drawn.T) - 1) / max(n-1, 1)
			t.T = append(t.T, drawn.T[i])
			t.X = append(t.X, toTenth(x(drawn.X[i])))
			t.Y = append(t.Y, toTenth(y(drawn.Y[i])))
			for j, values := range drawn.Values {
				t.Values[j] = append(t.Values[j], values[i])
			}
		}
		p.Traces = append(p.Traces, t)
	}
}

func toTenth(l vg.Length) float64 { return math.Round(10*float64(l)) / 10 }

// numbers is a list whose JSON has null for a number that is not finite.
type numbers []float64

// MarshalJSON implements json.Marshaler.
func (list numbers) MarshalJSON() ([]byte, error) {
	const digits = 14 // enough for milliseconds since 1970
	b := append(make([]byte, 0, (digits+2)*len(list)), '[')
	for i, x := range list {
		if i > 0 {
			b = append(b, ',')
		}
		if math.IsNaN(x) || math.IsInf(x, 0) {
			b = append(b, "null"...)
		} else {
			b = strconv.AppendFloat(b, x, 'g', digits, 64)
		}
	}
	return append(b, ']'), nil
}
