package figure

import (
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Key is a legend that stands below the panels or above one, where it covers no data.
type Key []entry

type entry struct {
	label   string
	samples []plot.Thumbnailer
}

const (
	sampleWidth vg.Length = 17
	entryGap    vg.Length = 12
	keyLine     vg.Length = 1.5 * SmallSize
)

// Add adds an entry whose samples lie on top of each other, unless there is one
// with this label.
func (k *Key) Add(label string, samples ...plot.Thumbnailer) {
	if !slices.ContainsFunc(*k, func(e entry) bool { return e.label == label }) {
		*k = append(*k, entry{label, samples})
	}
}

func (e entry) width() vg.Length {
	return e.sampleWidth() + 2*gap + Text(SmallSize, 0, 0).Width(e.label)
}

func (e entry) sampleWidth() vg.Length {
	for _, sample := range e.samples {
		if _, small := sample.(Marks); !small {
			return sampleWidth
		}
	}
	return SmallSize * vg.Length(min(len(e.samples), 1))
}

// lines breaks the key into lines, and returns the width of each.
func (k Key) lines(width vg.Length) (lines []Key, widths []vg.Length) {
	for _, e := range k {
		e.label = shorten(Text(SmallSize, 0, 0), e.label, width-sampleWidth-2*gap)
		if last := len(lines) - 1; last >= 0 && widths[last]+entryGap+e.width() <= width {
			lines[last], widths[last] = append(lines[last], e), widths[last]+entryGap+e.width()
		} else {
			lines, widths = append(lines, Key{e}), append(widths, e.width())
		}
	}
	return lines, widths
}

func (k Key) height(width vg.Length) vg.Length {
	if len(k) == 0 {
		return 0
	}
	lines, _ := k.lines(width)
	return vg.Length(len(lines))*keyLine + 2*gap
}

// draw centres the key at the foot of c.
func (k Key) draw(c draw.Canvas) {
	lines, widths := k.lines(c.Size().X)
	for i, line := range lines {
		at := vg.Point{X: c.Center().X - widths[i]/2, Y: c.Min.Y + (vg.Length(len(lines)-i)-0.5)*keyLine}
		for _, e := range line {
			box := vg.Rectangle{Min: vg.Point{Y: -SmallSize / 2}, Max: vg.Point{X: e.sampleWidth(), Y: SmallSize / 2}}.Add(at)
			for _, sample := range e.samples {
				sample.Thumbnail(&draw.Canvas{Canvas: c.Canvas, Rectangle: box})
			}
			c.FillText(Text(SmallSize, draw.XLeft, draw.YCenter), vg.Point{X: box.Max.X + 2*gap, Y: at.Y}, e.label)
			at.X += e.width() + entryGap
		}
	}
}
