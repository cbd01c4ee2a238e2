package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/internal/fileio/jsonform"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
	"github.com/ocpsolve/ocpsolve/study"
)

// startFlags are those of a search for other optima.
type startFlags struct {
	flags *pflag.FlagSet
	count int
	seed  uint64
}

func (f *startFlags) define(flags *pflag.FlagSet) {
	f.flags = flags
	flags.IntVar(&f.count, "starts", 0, "try `N` varied starts, return the best verified optimum, and list the others")
	flags.Uint64Var(&f.seed, "seed", 0, "draw the starts from the seed `N`")
}

func (f *startFlags) check(isNL bool) error {
	switch {
	case f.flags.Changed("seed") && !f.flags.Changed("starts"):
		return errors.New("--seed is for --starts, which is not given")
	case isNL && f.flags.Changed("starts"):
		return errors.New("--starts is for a model, not for an .nl file")
	}
	return positive(f.flags, "starts")
}

// search is the command solve under --starts.
func (f *solveFlags) search(ctx context.Context, operand string, solve refine.Options, con console) error {
	var optima *study.Optima
	err := f.output.deliver(con, nil, func() (_ *ocp.Solution, err error) {
		line := newStatusLine(con.log)
		defer line.clear()
		keepHeadroom()
		opts := study.StartOptions{ParallelOptions: f.solver.parallel(solve, line, "starts"), Seed: f.starts.seed}
		optima, err = study.Starts(ctx, f.model.loader(con.files, operand), f.starts.count, opts)
		if err != nil {
			return nil, err
		}
		best := optima.Best
		best.Notes = append(best.Notes, strayColumns(solve.Guess, best)...)
		best.Notes = append(best.Notes, describeOptima(optima, f.starts.count))
		return best, nil
	}, func(w io.Writer, best *ocp.Solution) {
		summariseSolve(w, best)
		listOptima(w, optima.Distinct)
	})
	if err == nil {
		con.result.writeJSON = func(w io.Writer) error { return writeOptima(w, optima) }
	}
	return err
}

func describeOptima(o *study.Optima, starts int) string {
	text := fmt.Sprintf("Of %d starts, %d ended as optimal%s.", starts, o.Statuses[ocp.Optimal], otherStatuses(o.Statuses))
	switch len(o.Distinct) {
	case 0:
		return text
	case 1:
		return text + " They found no other optimum."
	}
	text += fmt.Sprintf(" This is the best of the %d distinct optima that they found.", len(o.Distinct))
	const alike = 10 // times the tolerance
	best, next := o.Distinct[0].Solution, o.Distinct[1].Solution
	if math.Abs(best.Objective-next.Objective) <= alike*best.Tol*math.Abs(best.Objective) {
		text += " Another is as good, so the problem has a symmetry, or its optimum is not unique."
	}
	return text
}

func listOptima(w io.Writer, distinct []study.Optimum) {
	const mostRows, mostParams = 20, 5
	if len(distinct) < 2 {
		return
	}
	params := slices.Sorted(maps.Keys(distinct[0].Solution.Params))
	params = params[:min(len(params), mostParams)]
	table := newTable(w)
	fmt.Fprint(table, "\noptimum\tobjective\tstarts\tfirst\t")
	for _, name := range params {
		fmt.Fprint(table, name, "\t")
	}
	for i, o := range distinct[:min(len(distinct), mostRows)] {
		fmt.Fprintf(table, "\n%d\t%s\t%d\t%d\t", i+1, strconv.FormatFloat(o.Solution.Objective, 'g', 10, 64), len(o.Starts), o.Starts[0])
		for _, name := range params {
			fmt.Fprint(table, number(o.Solution.Params[name], 'g', 7), "\t")
		}
	}
	fmt.Fprintln(table)
	_ = table.Flush()
	if len(distinct) > mostRows {
		fmt.Fprintf(w, "--json has %d more.\n", len(distinct)-mostRows)
	}
}

// writeOptima writes the best solution, with a list of all the optima as one more member.
func writeOptima(w io.Writer, o *study.Optima) error {
	list := jsonform.List(&o.Distinct, func(one *study.Optimum) jsonform.Form {
		s := one.Solution
		return jsonform.Object(
			jsonform.Key("objective", jsonform.Number(&s.Objective)),
			jsonform.Key("error_estimate", jsonform.Number(&s.ErrorEstimate)),
			jsonform.Key("final_time", jsonform.Number(&s.FinalTime)),
			jsonform.Key("params", jsonform.Map(&s.Params, jsonform.Number)),
			jsonform.Key("starts", jsonform.Ints(&one.Starts)),
		)
	})
	var own, extra bytes.Buffer
	if err := errors.Join(o.Best.WriteJSON(&own), jsonform.Write(&extra, jsonform.Object(jsonform.Key("optima", list)))); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "%s,%s", bytes.TrimSuffix(own.Bytes(), []byte("\n}\n")), extra.Bytes()[1:])
	return err
}
