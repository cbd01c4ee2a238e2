package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// Comparison is the outcome of [Compare].
type Comparison struct {
	// Reference is the solution that errors are measured against. It is verified
	// if its status is optimal.
	Reference *ocp.Solution
	// Runs are by scheme, and then by rising steps.
	Runs []Run
}

// Run is the solve by one scheme on one mesh.
type Run struct {
	Steps    int // in each phase
	Solution *ocp.Solution
	// ObjectiveError is relative to the reference's objective, and NaN if that is
	// zero. StateError is the largest at a node, relative to the size of the
	// state. Error is the larger of the two. All are NaN if either solve failed.
	ObjectiveError, StateError, Error float64
	// Order is the power of the step size at which Error has fallen since the run
	// before. It is NaN for a scheme's first run, and where an error is less than
	// ten times that of the reference.
	Order float64
}

// Solutions returns those of the runs.
func (c *Comparison) Solutions() []*ocp.Solution {
	solutions := make([]*ocp.Solution, len(c.Runs))
	for i, r := range c.Runs {
		solutions[i] = r.Solution
	}
	return solutions
}

// Compare solves p by each scheme with each number of equal steps, and measures
// the results against a reference (Buchanan, 2007, appendix C). No schemes means
// all, and no steps means 10, 20, 40 and 80. Every run starts afresh, so that
// its iterations and time are its own. The time of a quick run is the best of three.
//
// The reference is refined by Radau to opts.Solve.Tol. If that is zero, it is
// the tightest of 1e-10, 1e-8 and 1e-6 that can be verified. Substeps apply to
// the schemes that have them, and Scheme and Steps must be left zero.
//
// The error is for a mistake in the problem or the arguments. A run that fails
// says so in its status. If ctx ends, so do the runs, with one of status limit.
func Compare(ctx context.Context, p *ocp.Problem, schemes []refine.Scheme, steps []int, opts Options) (*Comparison, error) {
	if opts.Solve.Scheme != "" || opts.Solve.Steps != 0 {
		return nil, errors.New("a comparison takes its schemes and steps as lists, not from the options")
	}
	plan, err := planRuns(p, schemes, steps, opts.Solve)
	if err != nil {
		return nil, err
	}
	c := new(Comparison)
	if c.Reference, err = reference(ctx, p, opts.Solve); err != nil {
		return nil, err
	}
	opts.report(1, len(plan)+1, c.Reference)
	for i, with := range plan {
		s, err := timed(ctx, p, with)
		if err != nil {
			return nil, err
		}
		c.add(with.Steps, s)
		opts.report(i+2, len(plan)+1, s)
		if s.Status == ocp.Limit && ctx.Err() != nil {
			break
		}
	}
	return c, nil
}

// timed solves, and repeats a quick solve in silence to take the least of its times.
func timed(ctx context.Context, p *ocp.Problem, with refine.Options) (*ocp.Solution, error) {
	const repeats, quick = 2, 0.05 // seconds
	s, err := refine.Solve(ctx, p, with)
	with.Log, with.Progress = nil, nil
	for i := 0; i < repeats && err == nil && s.Status == ocp.Optimal && s.Seconds.Solve < quick; i++ {
		if again, err := refine.Solve(ctx, p, with); err == nil && again.Status == ocp.Optimal {
			s.Seconds.Solve = min(s.Seconds.Solve, again.Seconds.Solve)
		}
	}
	return s, err
}

var referenceTols = []float64{1e-10, 1e-8, 1e-6}

// planRuns returns the options of each run, having checked them.
func planRuns(p *ocp.Problem, schemes []refine.Scheme, steps []int, base refine.Options) (plan []refine.Options, err error) {
	if len(schemes) == 0 {
		schemes = []refine.Scheme{refine.Euler, refine.Trapezoid, refine.RK4, refine.HermiteSimpson, refine.Radau}
	}
	if len(steps) == 0 {
		steps = []int{10, 20, 40, 80}
	}
	steps = slices.Compact(slices.Sorted(slices.Values(steps)))
	if steps[0] < 1 {
		return nil, fmt.Errorf("the number of steps is %d; it must be positive", steps[0])
	}
	// On a fixed mesh the tolerance only says how well to solve the discrete
	// problem, whose own error must not hide that of the scheme.
	base.Tol = min(cmp.Or(base.Tol, 1), 1e-8)
	for i, scheme := range schemes {
		if slices.Contains(schemes[:i], scheme) {
			continue
		}
		with := base
		with.Scheme = scheme
		if scheme != refine.Euler && scheme != refine.RK4 {
			with.Substeps = 0
		}
		for _, n := range steps {
			with.Steps = n
			plan = append(plan, with)
		}
		if _, err := refine.New(p, with); err != nil {
			return nil, err
		}
	}
	return plan, nil
}

// reference loosens the tolerance until it is met. If none is, it returns the
// solution of the least error.
func reference(ctx context.Context, p *ocp.Problem, with refine.Options) (best *ocp.Solution, err error) {
	tols := referenceTols
	if with.Tol != 0 {
		tols = []float64{with.Tol}
	}
	with.Substeps, with.Cold = 0, false
	for _, tol := range tols {
		with.Tol = tol
		s, err := refine.Solve(ctx, p, with)
		if err != nil || s.Status == ocp.Optimal {
			return s, err
		}
		if best == nil || s.ErrorEstimate < best.ErrorEstimate {
			best = s
		}
		if s.Status != ocp.Inaccurate {
			break
		}
	}
	return best, nil
}

func (c *Comparison) add(steps int, s *ocp.Solution) {
	ref := c.Reference
	r := Run{steps, s, accuracy.Objective(s, ref), accuracy.States(s, ref), accuracy.Error(s, ref), math.NaN()}
	if n := len(c.Runs); n > 0 && c.Runs[n-1].Solution.Scheme == s.Scheme {
		if before := c.Runs[n-1]; min(before.Error, r.Error) >= 10*accuracy.Floor(ref) {
			r.Order = math.Log(before.Error/r.Error) / math.Log(float64(steps)/float64(before.Steps))
		}
	}
	c.Runs = append(c.Runs, r)
}
