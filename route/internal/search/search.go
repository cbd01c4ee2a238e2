// Package search finds sailing routes by algorithm D.1 of Buchanan (2007).
//
// At each stage every boat tries every heading, and the children are thinned.
// The thesis leaves the thinning open. Here it keeps a fixed number of boats, so
// that all stages cost the same, and it ranks them by a guide: the time to the
// finish in an easier problem, which a sweep over a lattice solves globally.
// The guide only ranks. Every route is made of the thesis's own legs.
package search

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"

	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

const (
	defaultBoats   = 500
	defaultStages  = 200 // at least; the step is rounded down
	cellsPerStep   = 8
	mostStages     = 100_000
	mostTackStages = 100
	lateness       = 0.05 // beside the guide, at which to search again
)

// Options control a search.
type Options struct {
	course.Settings
	Threads  int
	Log      io.Writer
	Progress func(time float64, boats int)
}

// Result is the outcome of a search.
type Result struct {
	// Status is Optimal if a boat finished, Infeasible if none was left, or Limit.
	Status nlp.Status
	// Route is that of the winner, or else of the last leader.
	Route []course.Fix
	Notes []string
	// Settings has the defaults filled in.
	course.Settings
	// Arrivals is nil if there was nothing to search for.
	Arrivals *Arrivals
}

// Time returns that at the end of the route.
func (r *Result) Time() float64 { return r.Route[len(r.Route)-1].Time }

// Run searches a course. The error is for settings that do not suit it.
func Run(ctx context.Context, c *course.Course, opts Options) (*Result, error) {
	for _, p := range c.Starts {
		if geom.Holds(c.Finish, p) {
			return &Result{Status: nlp.Optimal, Route: []course.Fix{{At: p}}, Settings: opts.Settings, Notes: []string{"The start lies in the finish."}}, nil
		}
	}
	s := newSurvey(ctx, c, newHelm(c, opts.Headings))
	settings := opts.Settings
	settings.Step = cmp.Or(settings.Step, roundDown(max(s.time/defaultStages, 2.5*c.Tack/mostTackStages)))
	settings.Cell = cmp.Or(settings.Cell, settings.Step*s.speed/cellsPerStep)
	settings.Boats = cmp.Or(settings.Boats, defaultBoats)
	if err := check(settings, s); err != nil {
		return nil, err
	}
	ahead := s.ahead(ctx, settings.Step*s.speed)
	estimate, patience := ahead.across, 10.0
	if math.IsInf(estimate, 1) {
		estimate, patience = s.time, 3
	}
	settings.Horizon = cmp.Or(settings.Horizon, patience*(estimate+settings.Step+c.Tack))
	settings.Horizon = min(settings.Horizon, mostStages*settings.Step)
	fmt.Fprintf(opts.Log, "lattice of %d nodes, %.4g apart: about %.6g to the finish\n", len(ahead.nodes), ahead.spacing, ahead.across)

	pass := func(arrival float64, settings course.Settings) (*Result, *fleet) {
		f := newFleet(c, settings, s.guide(ctx, ahead.lattice, arrival), opts.Threads)
		r := &Result{Settings: settings}
		r.Status, r.Route = f.sail(ctx, opts.Progress)
		fmt.Fprintf(opts.Log, "search with step %g, cell %.4g and %d boats: %v at %.10g\n", settings.Step, settings.Cell, settings.Boats, r.Status, r.Time())
		return r, f
	}
	r, f := pass(estimate, settings)
	// Boats that fall behind the guide meet other weather, and may miss a wind or
	// a tide that it counted on. A guide that allows more time avoids such risks.
	for _, share := range [...]float64{0.5, 1} {
		if c.Steady() || r.Status != nlp.Optimal || r.Time() <= (1+lateness*share)*estimate+settings.Step {
			break
		}
		settings.Horizon = r.Time() - settings.Step
		if again, _ := pass(estimate+share*(settings.Horizon-estimate), settings); again.Status == nlp.Optimal {
			r.Route = again.Route
		}
	}
	r.Arrivals = newArrivals(ahead)
	r.explain(ctx, f, ahead)
	return r, nil
}

// roundDown returns the greatest of 1, 2 and 5 times a power of ten that is at most x.
func roundDown(x float64) float64 {
	exponent := int(math.Floor(math.Log10(x)))
	for _, digit := range [...]float64{5, 2} {
		if round := digit / math.Pow10(-exponent); round <= x {
			return round
		}
	}
	return math.Pow10(exponent)
}

func check(settings course.Settings, s *survey) error {
	switch {
	case s.Tack > mostTackStages*settings.Step:
		return fmt.Errorf("a tack of %g takes more than %d steps of %g; use a longer step", s.Tack, mostTackStages, settings.Step)
	case s.time > mostStages*settings.Step:
		return fmt.Errorf("the route takes about %.3g, which is more than %d steps of %g; use a longer step", s.time, mostStages, settings.Step)
	case s.distance > 1e8*settings.Cell:
		return fmt.Errorf("a cell of %g is too small for a course %.3g long", settings.Cell, s.distance)
	}
	return nil
}

// explain says why no boat finished, and where the weather had no value.
func (r *Result) explain(ctx context.Context, f *fleet, ahead *sweep) {
	note := func(format string, args ...any) { r.Notes = append(r.Notes, fmt.Sprintf(format, args...)) }
	last := r.Route[len(r.Route)-1]
	switch {
	case r.Status == nlp.Optimal:
	case ctx.Err() != nil:
		note("The search was stopped at time %.6g, before it found a route.", last.Time)
	case r.Status == nlp.Infeasible:
		note("There is no route: no boat is left after time %.6g. From (%.6g, %.6g), no heading stays in the water.", last.Time, last.At.X, last.At.Y)
	case math.IsInf(ahead.across, 1):
		note("There is no route by the horizon, time %.6g. Land, calm or current seems to cut the finish off from the start.", r.Horizon)
	default:
		note("There is no route by the horizon, time %.6g, though a boat that could anchor and tack at no cost would finish at about %.4g. Try a later horizon, a shorter step or a larger finish.", r.Horizon, ahead.across)
	}
	if u := f.undefined; u != nil {
		note("The wind or the current has no value at (%.6g, %.6g) at time %.6g. Such places were avoided.", u.At.X, u.At.Y, u.Time)
	}
}
