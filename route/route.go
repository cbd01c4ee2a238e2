// Package route finds the fastest route for a sailing boat by dynamic
// programming, after appendix D of Buchanan (2007).
//
// A local method cannot decide how often to tack, or which side of an island to
// take. [Solve] decides that by a search in stages, and can then hand the route
// to package refine for the continuous optimum. It also solves Vanderbei's
// problem on a grid, with known or random winds. docs/routes.md describes the
// course file and the methods.
//
// East is +x and north is +y. Any units will do that fit together, such as
// nautical miles, hours and knots. Angles are in degrees, and bearings run
// clockwise from north.
//
// Any number of goroutines may solve one [Course], and read one [Solution].
package route

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/polish"
	"github.com/ocpsolve/ocpsolve/route/internal/search"
)

// Options control a solve. The zero value is a good default. The first five
// override the course's "search", and a grid course takes none of them.
type Options struct {
	// Step is the time of a stage. Zero means a round figure that makes 200 to 500 stages.
	Step float64
	// Headings is the number tried round the compass. Zero means 72, or the
	// angles of a polar that is listed in the course.
	Headings int
	// Cell is the size of the squares in which one boat is kept on each side.
	// Zero means an eighth of a stage at top speed.
	Cell float64
	// Boats is the most that are kept at a stage. Zero means 500.
	Boats int
	// Horizon is the time on the course at which to give up. Zero means ten
	// times an estimate of the route's time.
	Horizon float64

	// Polish asks for the continuous optimum nearest to the route found.
	Polish bool

	// Threads bounds the threads in use, which never change the result. Zero means all.
	Threads int
	// Log gets a line for each search and each polish. Nil means silence.
	Log io.Writer
	// Progress, if not nil, is called at each stage, and each iteration of the polish.
	Progress func(Progress)
}

// Progress is the state of a solve under way.
type Progress struct {
	// Time is how far the search has come or, in the polish, the route's time.
	Time      float64
	Boats     int // at this stage
	Polishing bool
}

var errNoCourse = errors.New("the course must come from Load or Parse")

// Solve finds the fastest route. The error is for options that are wrong, or do
// not suit the course. If there is no route, or ctx ends first, the Status of
// the solution says so.
func Solve(ctx context.Context, c *Course, opts Options) (*Solution, error) {
	if c == nil || c.c == nil {
		return nil, errNoCourse
	}
	if err := opts.resolve(); err != nil {
		return nil, err
	}
	s := &Solution{Name: c.c.Name, Title: c.c.Title, Time: math.NaN(), SearchTime: math.NaN(), course: c.c}
	if c.c.Grid == nil {
		return s.sail(ctx, opts)
	}
	if opts.Polish || opts.over(course.Settings{}) != (course.Settings{}) {
		return nil, errors.New("a grid course is solved exactly, and takes no polish, step, headings, cell, boats or horizon")
	}
	s.walk(ctx)
	return s, nil
}

// resolve checks the options, and fills in those that may be nil.
func (o *Options) resolve() (err error) {
	size := func(name string, x float64) {
		if !(x >= 0 && x <= 1e15) {
			err = cmp.Or(err, fmt.Errorf("the %s is %g, but must be positive and less than 1e15", name, x))
		}
	}
	count := func(name string, n, fewest, most int) {
		if n != 0 && (n < fewest || n > most) {
			err = cmp.Or(err, fmt.Errorf("the number of %s is %d, but must be from %d to %d", name, n, fewest, most))
		}
	}
	size("step", o.Step)
	size("cell", o.Cell)
	size("horizon", o.Horizon)
	count("headings", o.Headings, course.FewestHeadings, course.MostHeadings)
	count("boats", o.Boats, course.FewestBoats, course.MostBoats)
	count("threads", o.Threads, 1, math.MaxInt32)
	if o.Log == nil {
		o.Log = io.Discard
	}
	if o.Progress == nil {
		o.Progress = func(Progress) {}
	}
	return err
}

// over returns a course's settings with the options in their place.
func (o *Options) over(s course.Settings) course.Settings {
	return course.Settings{
		Step: cmp.Or(o.Step, s.Step), Cell: cmp.Or(o.Cell, s.Cell), Horizon: cmp.Or(o.Horizon, s.Horizon),
		Headings: cmp.Or(o.Headings, s.Headings), Boats: cmp.Or(o.Boats, s.Boats),
	}
}

// sail searches in stages, and polishes.
func (s *Solution) sail(ctx context.Context, opts Options) (*Solution, error) {
	found, err := search.Run(ctx, s.course, search.Options{
		Settings: opts.over(s.course.Settings), Threads: opts.Threads, Log: opts.Log,
		Progress: func(time float64, boats int) { opts.Progress(Progress{Time: time, Boats: boats}) },
	})
	if err != nil {
		return nil, err
	}
	s.Status, s.Step, s.Notes, s.arrivals = found.Status, found.Step, found.Notes, found.Arrivals
	if s.Status != ocp.Optimal {
		s.Notes = append(s.Notes, s.course.Doubts(nil)...)
		return s, nil
	}
	fixes := found.Route
	s.SearchTime = found.Time()
	if opts.Polish && len(fixes) > 1 {
		fixes = s.polish(ctx, fixes, opts)
	}
	s.setRoute(fixes)
	if ctx.Err() != nil {
		s.Status = ocp.Limit
		s.note("The solve was stopped early. This is the best route so far.")
	}
	s.Notes = append(s.Notes, s.course.Doubts(fixes)...)
	return s, nil
}

func (s *Solution) polish(ctx context.Context, fixes []course.Fix, opts Options) []course.Fix {
	polished, err := polish.Run(ctx, s.course, fixes, polish.Options{
		Step: s.Step, Threads: opts.Threads, Log: opts.Log,
		Progress: func(time float64) { opts.Progress(Progress{Time: time, Polishing: true}) },
	})
	if err != nil {
		s.note("The polish was not kept: %v.", err)
		return fixes
	}
	s.Polished = true
	if !polished.Converged {
		s.note("The polish found a faster route, but could not verify that it is the continuous optimum.")
	}
	return polished.Route
}
