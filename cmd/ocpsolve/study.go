package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
	"github.com/ocpsolve/ocpsolve/refine"
	"github.com/ocpsolve/ocpsolve/study"
)

// studyFlags are those that compare and sweep share.
type studyFlags struct {
	model   modelFlags
	solver  solverFlags
	guess   string
	cold    bool
	csv     string
	figures figureFlags
}

func (f *studyFlags) define(flags *pflag.FlagSet) {
	f.model.define(flags)
	f.solver.define(flags)
	flags.StringVar(&f.guess, "guess", "", guessUsage)
	flags.BoolVar(&f.cold, "cold", false, "start every mesh from the guess, for comparison")
	flags.Bool("json", false, "print a list of the solutions as JSON, without trajectories, and nothing else")
	flags.StringVar(&f.csv, "csv", "", "write the table to `FILE`, or - for standard output")
	f.figures.define(flags)
}

// studier is what differs between the studies.
type studier interface {
	solve(context.Context, *ocp.Problem, study.Options) (*records, error)
	draw(plotting.Options) (*plotting.Figure, error)
	// conclude prints what follows the table, and returns the worst status.
	conclude(io.Writer) ocp.Status
}

// run names the files, carries out a study, and leaves its result.
func (f *studyFlags) run(ctx context.Context, operand string, con console, s studier) (err error) {
	var opts study.Options
	opts.Solve, err = f.solver.options(con)
	if err != nil {
		return err
	}
	p, err := f.model.load(con.files, operand)
	if err != nil {
		return err
	}
	opts.Solve.Guess, err = con.files.loadGuess(f.guess)
	if err != nil {
		return err
	}
	opts.Solve.Cold = f.cold
	var r *records
	if err := errors.Join(con.files.add(f.csv, func(w io.Writer) error { return r.writeCSV(w) }), f.figures.add(con.files, s.draw)); err != nil {
		return err
	}
	line := newStatusLine(con.log)
	if line != nil && !f.solver.verbose {
		line.follow(&opts)
	}
	r, err = s.solve(ctx, p, opts)
	line.clear()
	if err != nil {
		return err
	}
	var summary bytes.Buffer
	r.printTable(&summary)
	status := s.conclude(&summary)
	stray := strayColumns(opts.Solve.Guess, r.solutions...)
	printNotes(&summary, stray)
	for _, one := range r.solutions {
		one.Notes = append(one.Notes, stray...)
	}
	con.finish(result{status, r.writeJSON, func(w io.Writer) { _, _ = summary.WriteTo(w) }})
	return nil
}

// unfinishedStudy gives a list of the one solution.
func unfinishedStudy(s *ocp.Solution) func(io.Writer) error {
	return func(w io.Writer) error { return json.NewEncoder(w).Encode([]*ocp.Solution{s}) }
}

// follow shows the progress of a study, within each solve too.
func (l *statusLine) follow(opts *study.Options) {
	done := "first solve"
	opts.Progress = func(p study.Progress) { done = fmt.Sprintf("%d of %d done", p.Done, p.Total) }
	opts.Solve.Progress = func(p refine.Progress) {
		l.show(func() string { return fmt.Sprintf("%s; %d intervals, iteration %d", done, p.Intervals, p.Iterations) })
	}
}

// worst returns the status of the last solution that is not optimal, if there is one.
func worst(solutions []*ocp.Solution) ocp.Status {
	for _, s := range slices.Backward(solutions) {
		if s.Status != ocp.Optimal {
			return s.Status
		}
	}
	return ocp.Optimal
}

// causes returns the first note of a solution that is not optimal, if it has one.
func causes(which string, s *ocp.Solution) []string {
	if note := accuracy.Cause(s); note != "" {
		return []string{which + ": " + note}
	}
	return nil
}

func printCauses(w io.Writer, notes []string) {
	const most = 5
	if len(notes) > most+1 {
		notes = append(notes[:most], fmt.Sprintf("--json has the notes of %d more.", len(notes)-most))
	}
	printNotes(w, notes)
}
