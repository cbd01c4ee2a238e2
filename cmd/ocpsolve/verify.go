package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

var verifyCommand = &command{
	name:     "verify",
	operands: modelOperand + " FILE.json|FILE.csv",
	summary:  "Judge a saved solution, or another tool's trajectory",
	examples: []string{"solve goddard --json > goddard.json", "verify goddard goddard.json", "verify goddard goddard.json --tol 1e-4 --json"},
	define: func(flags *pflag.FlagSet) action {
		var model modelFlags
		model.define(flags)
		tol := flags.Float64("tol", 0, "pass if the relative error is below `E` (default 1e-6; rk4 1e-4, euler 1e-3)")
		flags.Bool("json", false, "print the verdict as JSON, and nothing else")
		defineTimeLimit(flags, "")
		return func(ctx context.Context, operands []string, con console) error {
			if err := positive(flags, "tol"); err != nil {
				return err
			}
			p, err := model.load(con.files, operands[0])
			if err != nil {
				return err
			}
			s, err := judge(ctx, p, operands[1], *tol, con.files)
			if err != nil {
				return err
			}
			status := s.Status
			if status == ocp.Feasible { // a table can earn no more
				status = ocp.Optimal
			}
			con.finish(result{status, s.WithoutCurves().WriteJSON, func(w io.Writer) { summariseVerdict(w, s) }})
			return nil
		}
	},
}

func judge(ctx context.Context, p *ocp.Problem, path string, tol float64, files *files) (verdict *ocp.Solution, err error) {
	if strings.EqualFold(filepath.Ext(path), ".json") {
		saved, unread := files.loadSolution(path)
		if unread != nil {
			return nil, unread
		}
		verdict, err = refine.Verify(ctx, p, saved, tol)
	} else {
		table, unread := files.loadGuess(path)
		if unread != nil {
			return nil, unread
		}
		verdict, err = refine.VerifyTable(ctx, p, table, tol)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return verdict, nil
}

func summariseVerdict(w io.Writer, s *ocp.Solution) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "error\tnear t\tin")
	for _, f := range s.Findings {
		fmt.Fprintf(table, "%s\t%s\t%s\n", number(f.Error, 'e', 1), number(f.Time, 'g', 6), f.Subject)
	}
	fmt.Fprintf(table, "\nstatus\t%v, at the tolerance %g\nobjective\t%s\nerror\t%s\n", s.Status, s.Tol, number(s.Objective, 'g', 10), number(s.ErrorEstimate, 'e', 1))
	_ = table.Flush() // the console keeps the failure
	printNotes(w, s.Notes)
}
