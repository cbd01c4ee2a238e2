package refine

import (
	"errors"
	"fmt"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine/internal/recast"
	"github.com/ocpsolve/ocpsolve/transcribe"
)

// solveForm solves one order of the events, from a solution of the problem that is near.
func (r *restated) solveForm(f *recast.Form, at start, opts Options) (*ocp.Solution, error) {
	if f.Broken != "" {
		return nil, fmt.Errorf("%w: %s cannot hold", errBroken, f.Broken)
	}
	usable := isUsable(at.from)
	at.from = f.Start(at.from, at.rough)
	opts.Guess = recast.Table(f.Model, at.from)
	if opts.Steps > 0 {
		for _, n := range f.Intervals(opts.Steps) {
			opts.Meshes = append(opts.Meshes, transcribe.Mesh{Breaks: scheme.Uniform(n, program.FixedDegree, nil).Breaks})
		}
		opts.Steps, opts.Fixed = 0, true
	}
	if opts.Cold || !usable {
		at.from = nil
	}
	r.log("on %d phases", len(f.Model.Phases))
	s, err := r.run(f.Model, opts, at)
	if contradiction := new(ocp.Error); errors.As(err, &contradiction) {
		return nil, fmt.Errorf("%w: %s", errBroken, contradiction.Message)
	} else if err != nil {
		return nil, err
	}
	out := f.Glue(s)
	if r.opts.Log != nil {
		fmt.Fprintf(r.opts.Log, "objective %.10g\n", out.Objective)
	}
	if legend := f.Legend(); legend != "" && out.Status != ocp.Optimal && out.Status != ocp.Limit {
		out.Notes = append(out.Notes, legend)
	}
	if unsteady := f.Unsteady(); out.Sensitivity != nil && unsteady != nil {
		for _, name := range unsteady {
			out.Sensitivity[name] = math.NaN()
		}
		out.Notes = append(out.Notes, fmt.Sprintf("There is no slope in %s, since any change would cut time in another way. A sweep shows the effect.", list(unsteady)))
	}
	return out, nil
}

// gain returns how much better one solution is than another, relative to the objective's size.
func gain(s, over *ocp.Solution) float64 {
	by := (over.Objective - s.Objective) / max(math.Abs(over.Objective), over.ObjectiveFloor, s.ObjectiveFloor, math.SmallestNonzeroFloat64)
	if s.Maximize {
		return -by
	}
	return by
}

// objectiveError returns that of a solution which has been judged.
func objectiveError(s *ocp.Solution) float64 { return s.Findings[0].Error }

// errBroken is for an order of the events in which the limits contradict each other, a history or the values from a set.
var errBroken = errors.New("a limit is broken whatever is done")

// descend walks through the orders of the events for as long as that gains, and returns the
// best solution. best is the solution at the start of the walk, or nil.
func (r *restated) descend(walk *recast.Walk, from start, best *ocp.Solution, opts Options) (*ocp.Solution, error) {
	const mostOrders, mostFailures = 200, 4
	unsure := false
	for count := 1; r.ctx.Err() == nil || best == nil; count++ {
		f, err := walk.Next()
		switch {
		case err != nil:
			return nil, err
		case f == nil && unsure && !from.hasty:
			return withStatus(best, ocp.Inaccurate, "Two events are at one time, and the solve with them the other way round has failed, so this may be no optimum."), nil
		case f == nil:
			return best, nil
		case count > mostOrders:
			return withStatus(best, ocp.Inaccurate, "The events were still changing their order when the search for it ran out of steps."), nil
		}
		s, err := r.solveForm(f, from, opts)
		if errors.Is(err, errBroken) && best != nil {
			continue
		} else if err != nil {
			return nil, err
		}
		at, unfit := r.TimingOf(s)
		switch {
		case !isUsable(best): // the closest trajectory of a failure shows which events must pass each other
			best = s
			if unfit != nil || !isUsable(s) && (s.Status != ocp.Infeasible || count == mostFailures) {
				return best, nil
			}
		case !isUsable(s) || unfit != nil:
			unsure = unsure || s.Status != ocp.Infeasible
			continue
		// However little a narrow order has to give, the next may have more.
		case !r.improves(s, best, opts) && !(s.Status == ocp.Optimal && gain(s, best) > 0 && walk.MeetsAnew(at)):
			unsure = unsure || !isConclusive(s, best, opts.Tol)
			continue
		}
		if isUsable(s) {
			best, from, unsure = s, start{from: s, hasty: from.hasty, stalls: from.stalls}, false
		}
		walk.Move(f, at, isUsable(s))
	}
	return withStatus(best, ocp.Limit, capital(whyStopped(r.ctx))+", so this is the best solution so far."), nil
}

// isConclusive reports whether a solution that has not improved on another shows that its form has nothing better.
func isConclusive(s, over *ocp.Solution, tol float64) bool {
	const nearly = 10
	return s.Status == ocp.Optimal || objectiveError(s) < max(nearly*tol, -gain(s, over))
}

// improves reports whether a solution is plainly better than another or, if they are as good, surer or simpler.
func (r *restated) improves(s, over *ocp.Solution, opts Options) bool {
	noise := opts.Tol
	if !opts.fixed() {
		noise = max(noise, objectiveError(s), objectiveError(over))
	}
	switch by := gain(s, over); {
	case math.Abs(by) > noise:
		return by > 0
	case s.Status != over.Status:
		return s.Status == ocp.Optimal
	case s.Status != ocp.Optimal:
		return s.ErrorEstimate < over.ErrorEstimate/2
	}
	return r.switches(s) < r.switches(over)
}

func (r *restated) switches(s *ocp.Solution) int {
	at, _ := r.TimingOf(s) // one that does not fit has none
	return at.Switches()
}

// withStatus returns a copy of a usable solution with another status, and why.
func withStatus(s *ocp.Solution, status ocp.Status, note string) *ocp.Solution {
	if !isUsable(s) {
		return s
	}
	out := *s
	out.Status, out.Notes = status, append([]string{note}, s.Notes...)
	return &out
}
