// Package plotting draws solutions, as figures fit for print and as reports.
//
// [New] draws one solution, [Overlay] several, [Family] those of a sweep, [Spread]
// many cases, [WorkPrecision] those of a comparison and [Map] a sailing route. Each
// returns a [Figure] of gonum plots, which may be changed before it is saved as SVG,
// PNG or PDF. [WriteReport] writes a page of HTML.
//
// The functions only read their solutions, and may be called from several
// goroutines at once. So may a Figure's methods, while nothing changes its plots.
package plotting

import (
	"errors"
	"io"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ocpsolve/ocpsolve/internal/bridge"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// Options control a figure. The zero value is a good default.
type Options struct {
	// Show chooses the panels. An item is one of
	//
	//   - a name, an array, a formula such as "h / 1000", or the text of a path constraint;
	//   - "costate_NAME", "multiplier_NAME" or "hamiltonian";
	//   - "A and B", for several curves in one panel;
	//   - "Y:X" for one against another, or "Z:Y:X" for a path in three dimensions;
	//   - "error" or "mesh", by round of refinement, or "local_error", by interval;
	//   - a group: "plan", "states", "controls", "algebraics", "constraints", "lets",
	//     "fits", "costates", "multipliers", "refinement" or "all".
	//
	// After an axis may stand "log" and a range such as "in [0, 10]"; after an array,
	// "lines" or "heatmap"; and after a path, "equal" or "free".
	//
	// Empty means the plan views, and then what the model shows or else the variables,
	// the path inequalities and the fits.
	Show []string
	// Labels holds the text for an axis, such as "Altitude (km)", by the name or the
	// formula that it would otherwise bear, in place of the model's. Time is "t". A text
	// may use \alpha, v_x, T_{max} and s^2, and italics between dollars.
	Labels map[string]string
	// Reference, if not nil, is drawn in grey behind the solutions, for comparison.
	Reference *ocp.Solution
	// Title stands above the figure.
	Title string
	// Width is that of the whole figure. Zero means 17 cm.
	Width vg.Length
	// Height is that of the whole figure. Zero means what the panels need.
	Height vg.Length
	// DPI is the resolution of a PNG, in dots per inch. Zero means 300.
	DPI int
}

// Format returns the format that a path's extension asks for, or the error that
// saving a figure with these options there would give. It draws nothing, so it
// can be asked before a long solve.
func (o Options) Format(path string) (string, error) {
	format, err := figure.FormatOf(path)
	return format, errors.Join(err, figure.CheckSize(o.Width, o.Height, o.DPI))
}

// Figure is a set of panels, each a gonum plot, with one key below them.
type Figure struct {
	sheet figure.Sheet
	traces
}

// traces holds the lines of each plot of a figure from [New] or [Overlay], for the live page to read values off.
type traces = bridge.Field[map[*plot.Plot][]bridge.Trace]

// newFigure gives a sheet the size and the title that the options ask for. A
// title that the sheet has already is a warning, and stays below the new one.
func newFigure(sheet figure.Sheet, opts Options) (*Figure, error) {
	if err := figure.CheckSize(opts.Width, opts.Height, opts.DPI); err != nil {
		return nil, err
	}
	sheet.Width, sheet.Height, sheet.DPI = opts.Width, opts.Height, opts.DPI
	if opts.Title != "" {
		sheet.Title = figure.Typeset(opts.Title) + "\n" + sheet.Title
	}
	return &Figure{sheet: sheet}, nil
}

// Panels returns the names of the panels, as [Options.Show] has them, in reading order.
func (f *Figure) Panels() (names []string) {
	for _, grid := range f.sheet.Grids {
		for _, p := range grid.Panels {
			names = append(names, p.Name)
		}
	}
	return names
}

// Plot returns the plot of the named panel, or nil. Changes to it, such as new
// plotters, ranges, scales, ticks, labels and fonts, show in the figure.
func (f *Figure) Plot(name string) *plot.Plot {
	if p := f.panel(name); p != nil {
		return p.Plot
	}
	return nil
}

func (f *Figure) panel(name string) *figure.Panel {
	for _, grid := range f.sheet.Grids {
		for _, p := range grid.Panels {
			if p.Name == name {
				return p
			}
		}
	}
	return nil
}

// Save writes the figure in the format that the path ends in: .svg, .png or
// .pdf. If it fails, a file of that name stays as it was.
func (f *Figure) Save(path string) error { return f.sheet.Save(path) }

// Write writes the figure in the format "svg", "png" or "pdf".
func (f *Figure) Write(w io.Writer, format string) error { return f.sheet.Write(w, format) }

// Draw fills a canvas with the figure, to make it part of a larger one.
func (f *Figure) Draw(c draw.Canvas) { f.sheet.Draw(c) }
