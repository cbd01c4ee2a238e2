// Package figure adds to gonum/plot what a figure needs to be fit for print:
// panels whose frames line up, equal axes, round ticks, filled contours with a
// colour bar, a key that covers no data, and SVG, PNG and PDF that keep Greek.
//
// Make a [Panel] for each plot, add plotters to it, call [Panel.Fit], put the
// panels in the grids of a [Sheet], and write that. Drawing changes nothing, so
// several goroutines may draw one Sheet.
package figure

import (
	"cmp"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// DefaultWidth is that of the text on a journal's page.
const DefaultWidth = 17 * vg.Centimeter

const (
	border    vg.Length = 4  // around the sheet
	columnGap vg.Length = 9  // between the labels of two columns
	rowGap    vg.Length = 7  // between the labels of two rows
	leastSide vg.Length = 12 // of a frame
)

// Sheet is a whole figure: a title, grids of panels from top to bottom, and a key.
type Sheet struct {
	Title string
	// Description is for those who cannot see the figure.
	Description string
	Grids       []Grid
	Key         Key
	// Width is DefaultWidth if zero. Height is what the grids ask for if zero.
	Width, Height vg.Length
	// DPI is the resolution of a PNG. Zero means 300.
	DPI int
}

// Grid is rows of panels of one size.
type Grid struct {
	Panels  []*Panel // row by row
	Columns int      // zero means 1
	// Aspect is the height of a frame over its width. Zero means 0.62, or what
	// panels with equal axes need.
	Aspect float64
	// MinHeight and MaxHeight, if not zero, bound the height of a frame.
	MinHeight, MaxHeight vg.Length
	// SharedX labels the x axis only at the foot of each column.
	SharedX bool
}

// Size returns the size at which the sheet is written.
func (s *Sheet) Size() (width, height vg.Length) {
	width = cmp.Or(s.Width, DefaultWidth)
	if s.Height > 0 {
		return width, s.Height
	}
	_, fixed, frames := s.measure(width)
	return width, fixed + frames
}

// measure lays out the grids at their natural heights. It also returns the
// height of all the frames, and of everything else.
func (s *Sheet) measure(width vg.Length) (layouts []*layout, fixed, frames vg.Length) {
	width -= 2 * border
	fixed = 2*border + s.titleHeight(width) + s.Key.height(width)
	var indent vg.Length // so that the first frames of all grids line up
	for _, g := range s.Grids {
		if len(g.Panels) > 0 {
			indent = max(indent, g.layout(width, 0, 1).left[0])
		}
	}
	for i := range s.Grids {
		if len(s.Grids[i].Panels) == 0 {
			continue
		}
		l := s.Grids[i].layout(width, indent, 1)
		layouts = append(layouts, l)
		fixed += l.margins() + rowGap
		frames += l.height * vg.Length(len(l.above))
	}
	return layouts, fixed - rowGap, frames
}

func (s *Sheet) titleHeight(width vg.Length) vg.Length {
	if s.Title == "" {
		return 0
	}
	return titleStyle().Height(wrap(titleStyle(), s.Title, width)) + rowGap
}

// Draw fills c with the sheet.
func (s *Sheet) Draw(c draw.Canvas) {
	layouts, fixed, frames := s.measure(c.Size().X)
	stretch := (c.Size().Y - fixed) / frames
	c = draw.Crop(c, border, -border, border, -border)
	width := c.Size().X
	c.FillText(titleStyle(), vg.Point{X: c.Center().X, Y: c.Max.Y}, wrap(titleStyle(), s.Title, width))
	top := c.Max.Y - s.titleHeight(width)
	for _, l := range layouts {
		top = l.grid.layout(width, l.left[0], stretch).draw(c, top) - rowGap
	}
	s.Key.draw(c)
}

// layout is the measures of a grid.
type layout struct {
	grid          *Grid
	panels        []*placed
	width, height vg.Length   // of each frame
	left, right   []vg.Length // the margins of each column
	above, below  []vg.Length // and of each row
}

// layout fits the grid to a width, with frames of stretch times their natural
// height. Ticks depend on the frames, and frames on the room that the ticks'
// labels take, so it goes round a few times, with margins that only grow.
func (g *Grid) layout(width, indent, stretch vg.Length) *layout {
	columns := min(max(g.Columns, 1), len(g.Panels))
	rows := (len(g.Panels) + columns - 1) / columns
	l := &layout{
		grid: g, panels: make([]*placed, len(g.Panels)),
		left: make([]vg.Length, columns), right: make([]vg.Length, columns),
		above: make([]vg.Length, rows), below: make([]vg.Length, rows),
	}
	l.left[0] = indent
	resize := func() {
		l.width = max(leastSide, (width-sum(l.left)-sum(l.right)-vg.Length(columns-1)*columnGap)/vg.Length(columns))
		l.height = max(leastSide, stretch*min(max(l.width*vg.Length(g.aspect()), g.MinHeight), cmp.Or(g.MaxHeight, width)))
	}
	for range 2 {
		resize()
		for i, panel := range g.Panels {
			row, column := i/columns, i%columns
			p := panel.place(l.width, l.height, g.SharedX && i+columns < len(g.Panels))
			l.panels[i] = p
			l.left[column], l.right[column] = max(l.left[column], p.left()), max(l.right[column], p.right())
			l.above[row] = max(l.above[row], p.above())
			// The labels at the foot of a short column hang into the empty cell.
			if row == rows-1 || i+columns < len(g.Panels) {
				l.below[row] = max(l.below[row], p.below())
			}
		}
	}
	resize()
	return l
}

func (g *Grid) aspect() (aspect float64) {
	for _, p := range g.Panels {
		if p.Equal {
			aspect = max(aspect, p.aspect())
		}
	}
	return cmp.Or(g.Aspect, aspect, 0.62)
}

// margins is the height of all but the frames.
func (l *layout) margins() vg.Length {
	return sum(l.above) + sum(l.below) + vg.Length(len(l.above)-1)*l.rowGap()
}

func (l *layout) rowGap() vg.Length {
	if l.grid.SharedX {
		return 0
	}
	return rowGap
}

// draw draws the grid down from top, and returns where it ends.
func (l *layout) draw(c draw.Canvas, top vg.Length) vg.Length {
	row := 0
	for panels := range slices.Chunk(l.panels, len(l.left)) {
		top -= l.above[row]
		x := c.Min.X
		for column, p := range panels {
			x += l.left[column]
			cell := vg.Rectangle{Min: vg.Point{X: x, Y: top - l.height}, Max: vg.Point{X: x + l.width, Y: top}}
			p.draw(draw.Canvas{Canvas: c.Canvas, Rectangle: cell}, l.left[column])
			x += l.width + l.right[column] + columnGap
		}
		top -= l.height + l.below[row] + l.rowGap()
		row++
	}
	return top + l.rowGap()
}

func sum(lengths []vg.Length) (total vg.Length) {
	for _, l := range lengths {
		total += l
	}
	return total
}
