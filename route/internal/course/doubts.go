package course

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/fileio/sheet"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

type interval struct{ lo, hi float64 }

func (i interval) String() string { return fmt.Sprintf("%.10g to %.10g", i.lo, i.hi) }

const flatMap = "The map is flat, so convert them to the course's unit of length."

// Doubts returns notes on what may make a route wrong although it is the best
// for the course as read. The route is nil if none was found.
func (c *Course) Doubts(route []Fix) []string {
	finish := c.Finish.Outline(c.Extent.Size().Len() / 1e4).Nearest(c.Starts[0])
	passage, time := geom.BoxOf(c.Starts[0], finish), 0.0
	if route != nil {
		passage, time = geom.BoxOf(route[0].At), route[len(route)-1].Time
	}
	for _, fix := range route {
		passage = passage.Union(geom.BoxOf(fix.At))
	}
	notes := slices.Clone(c.notes)
	if looksGeographic(geom.BoxOf(c.Starts[0], finish)) {
		notes = append(notes, "The start and the finish look like degrees of latitude and longitude. "+flatMap)
	} else if slices.ContainsFunc(c.coasts, func(coast geom.Box) bool { return looksGeographic(coast) && farFrom(passage, coast) }) {
		notes = append(notes, "A polygon lies far from the passage, and its points look like degrees of latitude and longitude. "+flatMap)
	}
	notes = slices.Concat(notes, c.Wind.gapsInSpace(air, passage), c.Wind.gapsInTime(air, time), c.Current.gapsInSpace(water, passage), c.Current.gapsInTime(water, time))
	if c.Polar.winds == nil {
		return notes
	}
	boat := cmp.Or(c.Polar.unit, knots) // by custom
	for i, f := range []*Field{c.Wind, c.Current} {
		if f.unit != "" && f.unit != boat {
			notes = append(notes, fmt.Sprintf(`The %s is in %s, but the polar seems to be in %s. No speed was converted: give the %[1]s a "scale".`, []fluid{air, water}[i], f.unit, boat))
		}
	}
	return notes
}

// looksGeographic reports whether a box could be a sea area in degrees, in either
// order, and is an odd choice otherwise: it is small, and far from the origin.
func looksGeographic(b geom.Box) bool {
	const remote = 5 // the least distance from the origin, in sizes of the box
	x, y := max(-b.Min.X, b.Max.X), max(-b.Min.Y, b.Max.Y)
	onEarth := min(x, y) <= 90 && max(x, y) <= 360
	size := b.Size().Len()
	return onEarth && size > 0 && b.Clamp(geom.Vec{}).Len() > remote*size
}

// farFrom reports whether a box is further from a passage than that is long.
func farFrom(passage, b geom.Box) bool {
	near := b.Clamp(passage.Min)
	return passage.Clamp(near).Sub(near).Len() > passage.Size().Len()
}

// noteDegrees notes a file whose positions say that they are angles.
func (r *reader) noteDegrees(s *sheet.Sheet, whose string) {
	if sheet.IsDegrees(s.Unit("x")) || sheet.IsDegrees(s.Unit("y")) {
		r.note("%s positions are in degrees of latitude and longitude. %s", whose, flatMap)
	}
}

// gapsInSpace returns notes on where a passage lies beyond the field's file.
func (f *Field) gapsInSpace(kind fluid, passage geom.Box) (notes []string) {
	// A route may graze the edge of a grid that was cut to its course.
	allowed := passage.Size().Len() / 100
	x, hasX := f.covers["x"]
	y, hasY := f.covers["y"]
	degrees := hasX && hasY && looksGeographic(geom.BoxOf(geom.Vec{X: x.lo, Y: y.lo}, geom.Vec{X: x.hi, Y: y.hi}))
	for i, sailed := range []interval{{passage.Min.X, passage.Max.X}, {passage.Min.Y, passage.Max.Y}} {
		axis := "xy"[i : i+1]
		given, varies := f.covers[axis]
		switch {
		case !varies:
		case sailed.hi < given.lo-allowed || sailed.lo > given.hi+allowed:
			note := fmt.Sprintf("The table of %s covers %s from %v, and the passage never comes there. The values at its edge were used throughout.", kind, axis, given)
			if degrees {
				note += " Its positions look like degrees of latitude and longitude. " + flatMap
			}
			return []string{note}
		case sailed.lo < given.lo-allowed || sailed.hi > given.hi+allowed:
			notes = append(notes, fmt.Sprintf("The table of %s covers %s from %v, and the passage goes beyond that. The values at its edge were used there.", kind, axis, given))
		}
	}
	return notes
}

// gapsInTime returns notes on when a passage of some length is beyond the field's file or timetable.
func (f *Field) gapsInTime(kind fluid, time float64) (notes []string) {
	given, varies := f.covers["t"]
	if len(f.times) > 1 && f.period == 0 && f.times[0] > time {
		return []string{fmt.Sprintf("The timetable of %s begins at time %.10g, after the passage. Its first entry was used throughout.", kind, f.times[0])}
	}
	if !varies {
		return nil
	}
	const remedy = `Time is 0 at the start, unless the course gives a "departure".`
	if given.lo > time || given.hi < 0 {
		return []string{fmt.Sprintf("The table of %s covers the times from %v, and so none of the passage. Its nearest values were used throughout. %s", kind, given, remedy)}
	}
	if given.lo > 0 {
		notes = append(notes, fmt.Sprintf("The table of %s begins at time %g. Its first values were used until then. %s", kind, given.lo, remedy))
	}
	if given.hi < time {
		notes = append(notes, fmt.Sprintf("The table of %s ends at time %g. Its last values were used from then on.", kind, given.hi))
	}
	return notes
}
