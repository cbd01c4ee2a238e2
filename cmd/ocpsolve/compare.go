package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
	"github.com/ocpsolve/ocpsolve/refine"
	"github.com/ocpsolve/ocpsolve/study"
)

var compareCommand = &command{
	name:     "compare",
	operands: modelOperand,
	summary:  "Compare schemes and step counts against a verified solution",
	examples: []string{
		"compare golf-bowl",
		"compare brachistochrone --scheme trapezoid,rk4 --steps 5,25,125 --plot orders.pdf --csv orders.csv",
	},
	unfinished: unfinishedStudy,
	define: func(flags *pflag.FlagSet) action {
		var f studyFlags
		c := new(comparison)
		flags.Func("scheme", "compare the schemes in `LIST` (default euler,trapezoid,rk4,hermite-simpson,radau)", c.addSchemes)
		flags.Func("steps", "solve with each number of equal intervals in `LIST` (default 10,20,40,80)", c.addSteps)
		flags.IntVar(&c.substeps, "substeps", 1, "take `N` steps of rk4 or euler in each interval")
		f.define(flags)
		f.figures.defineShow(flags)
		flags.Lookup("tol").Usage = "refine the reference to the relative error `E` (default the tightest of 1e-10, 1e-8 and 1e-6 that is reached)"
		flags.Lookup("show").Usage = "draw only the panels in `LIST`: each Y:X, with Y error, objective or states, and X steps or time"
		return func(ctx context.Context, operands []string, con console) error {
			if err := positive(flags, "substeps"); err != nil {
				return err
			}
			return f.run(ctx, operands[0], con, c)
		}
	},
}

// comparison is the studier of the command compare.
type comparison struct {
	schemes  []refine.Scheme
	steps    []int
	substeps int
	*study.Comparison
}

func (c *comparison) addSchemes(list string) error {
	for item := range strings.SplitSeq(list, ",") {
		item = strings.TrimSpace(item)
		if item == "" {
			return errors.New("write schemes with commas between, as in euler,rk4")
		}
		c.schemes = append(c.schemes, refine.Scheme(item))
	}
	return nil
}

func (c *comparison) addSteps(list string) error {
	for item := range strings.SplitSeq(list, ",") {
		steps, err := strconv.Atoi(strings.TrimSpace(item))
		if err != nil || steps < 1 {
			return errors.New("write positive whole numbers with commas between, as in 5,25,125")
		}
		c.steps = append(c.steps, steps)
	}
	return nil
}

func (c *comparison) solve(ctx context.Context, p *ocp.Problem, opts study.Options) (r *records, err error) {
	opts.Solve.Substeps = c.substeps
	c.Comparison, err = study.Compare(ctx, p, c.schemes, c.steps, opts)
	if err != nil {
		return nil, err
	}
	extra := func(key, title string, format byte, precision int, of func(study.Run) float64) column {
		return column{key: key, title: title, format: format, precision: precision, member: key, number: func(i int) float64 { return of(c.Runs[i]) }}
	}
	r = &records{solutions: c.Solutions()}
	r.columns = append([]column{
		{key: "scheme", title: "scheme", word: func(i int) string { return r.solutions[i].Scheme }},
		extra("steps", "steps", 'f', 0, func(r study.Run) float64 { return float64(r.Steps) }),
		r.statusColumn(),
		r.objectiveColumn(),
		extra("reference_objective", "", 'g', 10, func(study.Run) float64 { return ifConverged(objectiveOf)(c.Reference) }),
		extra("objective_error", "its error", 'e', 1, func(r study.Run) float64 { return r.ObjectiveError }),
		extra("state_error", "state error", 'e', 1, func(r study.Run) float64 { return r.StateError }),
		extra("error", "", 'e', 1, func(r study.Run) float64 { return r.Error }),
		extra("order", "order", 'f', 2, func(r study.Run) float64 { return r.Order }),
	}, r.workColumns()...)
	return r, nil
}

func (c *comparison) draw(opts plotting.Options) (*plotting.Figure, error) {
	return plotting.WorkPrecision(c.Solutions(), c.Reference, opts)
}

func (c *comparison) conclude(w io.Writer) ocp.Status {
	ref := c.Reference
	var notes []string
	if ref.Status == ocp.Optimal {
		fmt.Fprintf(w, "\nErrors are relative to a solution verified to %g, with objective %s and error %s.\nThe order is that of the larger error.\n",
			ref.Tol, number(ref.Objective, 'g', 12), number(ref.ErrorEstimate, 'e', 1))
	} else {
		fmt.Fprintf(w, "\nThe reference is not verified: its status is %v, and its error %s.\n", ref.Status, number(ref.ErrorEstimate, 'e', 1))
		notes = causes("the reference", ref)
	}
	for _, r := range c.Runs {
		notes = append(notes, causes(fmt.Sprintf("%s with %d steps", r.Solution.Scheme, r.Steps), r.Solution)...)
	}
	printCauses(w, notes)
	return worst(append(c.Solutions(), ref))
}
