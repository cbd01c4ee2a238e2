// Package polish turns a route found by search into the nearest continuous
// optimum. It states an optimal-control problem with one phase for each leg, and
// hands it to package refine with the route as the guess.
package polish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

const (
	mostRounds = 8
	mostLegs   = 150
	// tolerance is the relative error of a solve. Round shores are given a berth
	// of ten times that, so that the error cannot put the boat aground.
	tolerance = 1e-6
	berth     = 10 * tolerance
)

// Options control the polish.
type Options struct {
	Step     float64 // the longest time between two fixes of the result
	Threads  int
	Log      io.Writer
	Progress func(time float64)
}

// Result is a route that keeps to the water, and is faster than the one given.
type Result struct {
	Route []course.Fix
	// Converged says that it is a verified local optimum for its sequence of tacks.
	Converged bool
}

type polisher struct {
	*course.Course
	Options
	size float64 // of the route
}

// Run polishes a route that reaches the finish. The error says, as a clause, why
// there is no better one.
func Run(ctx context.Context, c *course.Course, route []course.Fix, opts Options) (*Result, error) {
	p := &polisher{Course: c, Options: opts}
	spans := p.spans(route)
	p.size = geom.BoxOf(leg{spans: spans}.points()...).Size().Len()
	var best *Result
	time := route[len(route)-1].Time
	// The walls that stand for the land, and the legs that are worth having,
	// depend on the guess. So each result is the guess for another round.
	for round := 1; round <= mostRounds; round++ {
		next, err := p.round(ctx, spans)
		if err == nil && best == nil && !(next.time() < (1-tolerance)*time) {
			err = errors.New("it found no faster route")
		}
		if best == nil && err != nil {
			return nil, err
		}
		if err != nil || next.time() > (1+tolerance)*time {
			break
		}
		gain := time - next.time()
		best, time = &Result{fixes(next.spans), next.converged}, next.time()
		spans = p.tidy(next.spans)
		if gain < tolerance*time || !next.confined && len(spans) == len(next.spans) {
			break
		}
		best.Converged = best.Converged && round < mostRounds
	}
	return best, nil
}

// outcome is the result of one round.
type outcome struct {
	spans     []span
	converged bool
	confined  bool // it touches a wall
}

func (o *outcome) time() float64 { return o.spans[len(o.spans)-1].end }

func (p *polisher) round(ctx context.Context, spans []span) (*outcome, error) {
	legs, err := p.divide(spans)
	if err != nil {
		return nil, err
	}
	f := p.formulate(legs)
	// Where the polar is not convex, the best offset may flicker between two values,
	// and no mesh is fine enough. Offsets that are held for a while still gain.
	for _, opts := range []refine.Options{{Tol: tolerance}, {Scheme: refine.RK4, Steps: heldSteps(legs), Substeps: 4}} {
		if ctx.Err() != nil {
			return nil, errors.New("it was stopped")
		}
		var s *ocp.Solution
		s, err = p.solve(ctx, f, opts)
		if err != nil {
			continue
		}
		o := &outcome{converged: s.Status == ocp.Optimal && opts.Steps == 0}
		err = p.extract(o, f, s)
		if err == nil {
			return o, nil
		}
	}
	return nil, err
}

// heldSteps returns how many offsets each leg may hold, one after another.
func heldSteps(legs []leg) int {
	longest := slices.MaxFunc(legs, func(a, b leg) int { return len(a.spans) - len(b.spans) })
	return min(max(len(longest.spans), 8), 100)
}

// solve returns a solution that the boat can sail, though it may not be optimal.
func (p *polisher) solve(ctx context.Context, f *formulation, opts refine.Options) (*ocp.Solution, error) {
	const mostWork = 150_000 // iterations times intervals
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	work := 0
	opts.Guess, opts.Threads = f.guess, p.Threads
	opts.Progress = func(state refine.Progress) {
		p.Progress(state.Objective)
		work += max(state.Intervals, 100)
		if work > mostWork {
			cancel()
		}
	}
	s, err := refine.Solve(ctx, f.problem, opts)
	if err != nil {
		return nil, err
	}
	fmt.Fprintf(p.Log, "polish of %d legs by %s: %v at %.10g, error %.1e, %d iterations\n", len(f.legs), s.Scheme, s.Status, s.Objective, s.ErrorEstimate, s.Iterations)
	if s.Status != ocp.Optimal && s.Status != ocp.Inaccurate {
		return nil, fmt.Errorf("its solve ended as %v", s.Status)
	}
	for _, finding := range s.Findings {
		if (finding.Subject == "p" || finding.Subject == "q") && !(finding.Error <= 100*tolerance) {
			return nil, errors.New("its route failed the check of the motion")
		}
	}
	return s, nil
}
