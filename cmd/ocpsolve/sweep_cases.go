package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/ocpsolve/ocpsolve/internal/fileio/jsonform"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
	"github.com/ocpsolve/ocpsolve/refine"
	"github.com/ocpsolve/ocpsolve/study"
)

// drawnCases is the number of trajectories in the figure of a spread.
const drawnCases = 60

// runCases is the command sweep under --cases.
func (s *sweep) runCases(ctx context.Context, operand string, con console, f *studyFlags) error {
	solve, err := f.solver.options(con)
	if err := errors.Join(err, s.scheme.apply(&solve)); err != nil {
		return err
	}
	solve.Cold, solve.Sensitivity = f.cold, s.sensitivity
	p, err := f.model.load(con.files, operand)
	if err != nil {
		return err
	}
	solve.Guess, err = con.files.loadGuess(f.guess)
	if err != nil {
		return err
	}
	cases, err := study.LoadCases(s.cases, p)
	if err := errors.Join(err, con.files.protect(s.cases)); err != nil {
		return err
	}
	line := newStatusLine(con.log)
	opts := study.CaseOptions{ParallelOptions: f.solver.parallel(solve, line, "cases")}
	var spread *study.Spread
	err = errors.Join(
		directRows(&opts, f.csv, con),
		f.figures.add(con.files, func(opts plotting.Options) (*plotting.Figure, error) { return plotting.Spread(spread, opts) }),
	)
	if err != nil {
		return err
	}
	if f.figures.path != "" {
		opts.Sample = drawnCases
	}
	keepHeadroom()
	spread, err = study.SweepCases(ctx, f.model.loader(con.files, operand), cases, opts)
	line.clear()
	if err != nil {
		return err
	}
	con.finish(result{
		status:    worstCase(spread),
		writeJSON: func(w io.Writer) error { return writeCases(w, spread) },
		summarise: func(w io.Writer) { summariseCases(w, spread, opts.File) },
	})
	return nil
}

// loader reads the model anew at each call.
func (f *modelFlags) loader(files *files, name string) study.Loader {
	return func() (*ocp.Problem, error) { return f.load(files, name) }
}

// parallel returns the options of many solves at once, which the line counts as things.
func (f *solverFlags) parallel(solve refine.Options, line *statusLine, things string) study.ParallelOptions {
	solve.Solver = nil
	opts := study.ParallelOptions{Solve: solve, NewSolver: func() nlp.Solver {
		solver, _ := newSolver(f.solver) // options has checked the name
		return solver
	}}
	if f.verbose {
		return opts
	}
	start, solved, failed := time.Now(), 0, 0
	opts.Progress = func(p study.Progress) {
		solved++
		if p.Latest.Status != ocp.Optimal {
			failed++
		}
		line.show(func() string {
			left := time.Since(start) / time.Duration(solved) * time.Duration(p.Total-p.Done)
			return fmt.Sprintf("%d of %d %s done, %d not optimal; about %v left", p.Done, p.Total, things, failed, left.Round(time.Second))
		})
	}
	return opts
}

// directRows sends the rows to the output of --csv. The study writes them itself, as they finish.
func directRows(opts *study.CaseOptions, path string, con console) error {
	switch path {
	case "":
		return nil
	case standardOutput:
		opts.Stream = con.out
		return con.files.add(path, func(io.Writer) error { return nil })
	}
	opts.File = path
	return con.files.spareInputs(path)
}

func worstCase(s *study.Spread) ocp.Status {
	if i := slices.IndexFunc(s.Outcomes, func(o study.Outcome) bool { return o.Status != ocp.Optimal }); i >= 0 {
		return s.Outcomes[i].Status
	}
	return ocp.Optimal
}

// writeCases writes a list with an object for each case that is done, one on a line.
func writeCases(w io.Writer, s *study.Spread) error {
	type values = map[string]jsonform.Float
	named := func(names []string, numbers []float64) values {
		all := values{}
		for i, name := range names {
			all[name] = jsonform.Float(numbers[i])
		}
		return all
	}
	out, separator := bufio.NewWriter(w), "\n"
	fmt.Fprint(out, "[")
	for i, o := range s.Outcomes {
		if !o.Done {
			continue
		}
		object, err := json.Marshal(struct {
			Case          int            `json:"case"`
			Label         string         `json:"label"`
			Consts        values         `json:"consts"`
			Status        ocp.Status     `json:"status"`
			Objective     jsonform.Float `json:"objective"`
			Values        values         `json:"values"`
			ErrorEstimate jsonform.Float `json:"error_estimate"`
			Iterations    int            `json:"iterations"`
			Note          string         `json:"note"`
		}{
			i + 1, s.Cases.Label(i), named(s.Cases.Consts, s.Cases.Rows[i]), o.Status, jsonform.Float(o.Values[0]),
			named(s.Quantities[1:], o.Values[1:]), jsonform.Float(o.ErrorEstimate), o.Iterations, o.Note,
		})
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "%s  %s", separator, object)
		separator = ",\n"
	}
	fmt.Fprint(out, "\n]\n")
	return out.Flush()
}

// summariseCases lists a few cases, and gives the statistics of many.
func summariseCases(w io.Writer, s *study.Spread, file string) {
	const mostListed, mostNotes = 40, 5
	if len(s.Outcomes) <= mostListed {
		listCases(w, s)
	} else {
		printStatistics(w, s)
	}
	var notes []string
	statuses, iterations, left := map[ocp.Status]int{}, 0, 0
	for i, o := range s.Outcomes {
		if !o.Done {
			left++
			continue
		}
		statuses[o.Status]++
		iterations += o.Iterations
		if o.Note != "" && len(notes) < mostNotes {
			notes = append(notes, fmt.Sprintf("Case %s: %s", s.Cases.Label(i), o.Note))
		}
	}
	fmt.Fprintf(w, "\n%d of %d cases optimal%s, in %d iterations\n", statuses[ocp.Optimal], len(s.Outcomes), otherStatuses(statuses), iterations)
	if s.Resumed > 0 {
		notes = append(notes, fmt.Sprintf("%d of the cases were taken from the unfinished run in %s.", s.Resumed, file))
	}
	switch {
	case left > 0 && file != "":
		notes = append(notes, fmt.Sprintf("%d cases are left. The same command goes on from the rows in %s.", left, file))
	case left > 0:
		notes = append(notes, fmt.Sprintf("%d cases are left. Only a run with --csv FILE can be resumed.", left))
	}
	printNotes(w, notes)
}

// otherStatuses counts all but the optimal, as ", 2 failed, 1 infeasible".
func otherStatuses(counts map[ocp.Status]int) (text string) {
	for _, status := range []ocp.Status{ocp.Inaccurate, ocp.Infeasible, ocp.Unbounded, ocp.Failed, ocp.Limit} {
		if counts[status] > 0 {
			text += fmt.Sprintf(", %d %v", counts[status], status)
		}
	}
	return text
}

func listCases(w io.Writer, s *study.Spread) {
	table := newTable(w)
	fmt.Fprintf(table, "case\t%s\tstatus\tobjective\terror\titerations\t\n", strings.Join(s.Cases.Consts, "\t"))
	for i, o := range s.Outcomes {
		if !o.Done {
			continue
		}
		fmt.Fprint(table, s.Cases.Label(i), "\t")
		for _, x := range s.Cases.Rows[i] {
			fmt.Fprint(table, number(x, 'g', 7), "\t")
		}
		fmt.Fprintf(table, "%v\t%s\t%s\t%d\t\n", o.Status, number(o.Values[0], 'g', 10), number(o.ErrorEstimate, 'e', 1), o.Iterations)
	}
	_ = table.Flush()
}

func printStatistics(w io.Writer, s *study.Spread) {
	const mostQuantities = 20
	table := newTable(w)
	fmt.Fprintln(table, "\tmean\tdeviation\tleast\t5%\tmedian\t95%\tgreatest\t")
	for _, name := range s.Quantities[:min(len(s.Quantities), mostQuantities)] {
		values := slices.DeleteFunc(s.Column(name), math.IsNaN)
		if len(values) == 0 {
			continue
		}
		slices.Sort(values)
		mean, deviation := stat.MeanStdDev(values, nil)
		fmt.Fprintf(table, "%s\t%s\t%s\t", name, number(mean, 'g', 6), number(deviation, 'g', 3))
		for _, share := range []float64{0, 0.05, 0.5, 0.95, 1} {
			fmt.Fprint(table, number(stat.Quantile(share, stat.Empirical, values, nil), 'g', 6), "\t")
		}
		fmt.Fprintln(table)
	}
	_ = table.Flush()
}
