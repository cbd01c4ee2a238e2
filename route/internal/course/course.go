// Package course reads course files, and evaluates their winds, currents and
// polars. A Course never changes once read, so goroutines may share it.
package course

import (
	"errors"
	"fmt"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/fileio/sheet"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
	"github.com/ocpsolve/ocpsolve/route/internal/grid"
)

// Limits on a course.
const (
	MaxSize        = 16 << 20 // bytes
	FewestHeadings = 4
	MostHeadings   = 3600
	FewestBoats    = 20
	MostBoats      = 1_000_000

	mostStarts    = 1000
	mostPoints    = 1_000_000
	mostGridSide  = 200
	mostGridWinds = 5_000_000 // points times winds
)

// Course is a sailing problem.
type Course struct {
	Name, Title string
	// Grid is set for Vanderbei's problem, which has none of the rest.
	Grid *grid.Problem

	Starts    []geom.Vec
	StartLine *geom.Segment // that the starts are samples of, or nil
	Finish    geom.Shape
	Sea       *geom.Sea
	Extent    geom.Box // of all that is finite in the above

	Wind, Current *Field
	Polar         *Polar
	Tack          float64 // the time that a change of side loses
	Settings

	windHasSpeed bool
	notes        []string   // on how its files were read
	coasts       []geom.Box // the bounds of its polygons that come from files
}

// Settings control the search. Zero asks for a default.
type Settings struct {
	Step, Cell, Horizon float64
	Headings, Boats     int
}

// Steady reports whether wind and current never change.
func (c *Course) Steady() bool { return c.Wind.Steady() && c.Current.Steady() }

// WithPolar returns the course for another boat.
func (c Course) WithPolar(p *Polar) (*Course, error) {
	if c.Grid != nil {
		return nil, errors.New("a grid course has times for its moves, and no polar")
	}
	if p.absolute && !c.windHasSpeed {
		return nil, errors.New(`the polar depends on the wind speed, but the course's wind has no "speed"`)
	}
	c.Polar = p
	return &c, nil
}

// Opener returns the text of a file that a course names, and the name by which
// messages call it.
type Opener func(file string) (name, text string, err error)

type reader struct {
	open         Opener
	windHasSpeed bool
	departure    moment // of no kind until it is known
	notes        []string
	coasts       []geom.Box
}

func (r *reader) note(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

// Read reads a course from JSON. Errors call it by name, and name the field.
func Read(name, text string, open Opener) (*Course, error) {
	root, err := parse(name, text)
	if err != nil {
		return nil, err
	}
	c := &Course{Name: name, Title: optional(root.get("title"), (*value).string, "")}
	if format := root.get("format"); format.given() {
		format.want(format.number() == 1, "1; this course needs a later release")
	}
	if root.has("grid") {
		root.object("format", "title", "grid", "start", "finish", "tack")
		c.Grid = readGrid(root)
		return c, root.doc.err
	}
	root.object("format", "title", "start", "finish", "water", "land", "wind", "current", "departure", "polar", "tack", "search", "grid")
	r := &reader{open: open, windHasSpeed: true, departure: optional(root.get("departure"), readDeparture, moment{})}
	r.zones(root, c)
	c.Wind, c.Current = r.field(root.get("wind"), air), r.field(root.get("current"), water)
	c.windHasSpeed, c.notes, c.coasts = r.windHasSpeed, r.notes, r.coasts
	c.Tack = optional(root.get("tack"), (*value).notNegative, 0)
	c.Settings = optional(root.get("search"), readSettings, Settings{})
	polar := r.polar(root.get("polar"))
	if !root.failed() {
		c, err = c.WithPolar(polar)
		root.get("wind").check(err)
	}
	return c, root.doc.err
}

func readSettings(v *value) Settings {
	v.object("step", "cell", "horizon", "headings", "boats")
	return Settings{
		Step:     optional(v.get("step"), (*value).positive, 0),
		Cell:     optional(v.get("cell"), (*value).positive, 0),
		Horizon:  optional(v.get("horizon"), (*value).positive, 0),
		Headings: optional(v.get("headings"), func(v *value) int { return v.count(FewestHeadings, MostHeadings) }, 0),
		Boats:    optional(v.get("boats"), func(v *value) int { return v.count(FewestBoats, MostBoats) }, 0),
	}
}

// sheet reads the CSV file that v names, or returns nil.
func (r *reader) sheet(v *value, parse func(name, text string) (*sheet.Sheet, error)) *sheet.Sheet {
	file := v.string()
	if v.failed() {
		return nil
	}
	name, text, err := r.open(file)
	if !v.check(err) {
		return nil
	}
	s, err := parse(name, text)
	v.check(err)
	return s
}

func readGrid(root *value) *grid.Problem {
	v := root.get("grid")
	v.object("size", "times", "winds", "back", "veer")
	p := &grid.Problem{Times: [...]float64{1, 2, 3, 4}, Tack: optional(root.get("tack"), (*value).notNegative, 0)}
	point := func(v *value, what string, least int, most grid.Point) grid.Point {
		x, y := v.pair(what)
		return grid.Point{X: x.count(least, most.X), Y: y.count(least, most.Y)}
	}
	p.Size = point(v.get("size"), "the numbers of points, [east, north]", 2, grid.Point{X: mostGridSide, Y: mostGridSide})
	p.Start, p.Finish = point(root.get("start"), "a point, [x, y]", 1, p.Size), point(root.get("finish"), "a point, [x, y]", 1, p.Size)
	if times := v.get("times"); times.given() {
		const what = "four times, for 0, 45, 90 and 135 degrees from downwind"
		copy(p.Times[:], each(times.list(len(p.Times), what), (*value).positive))
		times.want(len(times.members) == len(p.Times), what)
	}
	p.Winds = each(v.get("winds").list(1, `a list of winds, such as ["NE", "N"]`), func(v *value) grid.Compass {
		degrees, ok := compassPoint(v)
		v.want(ok && math.Mod(degrees, 45) == 0, "N, NE, E, SE, S, SW, W or NW")
		return grid.Compass(degrees / 45)
	})
	v.get("winds").want(p.Size.X*p.Size.Y*len(p.Winds) <= mostGridWinds, "shorter, for so large a grid")
	chance := func(v *value) float64 { return v.between(0, 1) }
	p.Back, p.Veer = optional(v.get("back"), chance, 0), optional(v.get("veer"), chance, 0)
	if p.Back+p.Veer > 1+1e-12 {
		v.get("veer").fail("the chances of backing and veering add up to more than 1")
	}
	return p
}
