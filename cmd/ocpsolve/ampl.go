package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/nlp/ampl"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// asIpopt reports whether the program was run through a link or a copy named ipopt.
func (j *job) asIpopt() bool {
	return strings.TrimSuffix(strings.ToLower(filepath.Base(j.program)), ".exe") == "ipopt"
}

// speaksAMPL reports whether a command line is that of an AMPL solver.
func (j *job) speaksAMPL(args []string) bool {
	if j.asIpopt() || len(args) == 0 {
		return j.asIpopt()
	}
	first := args[0]
	return slices.Index(args, "-AMPL") > 0 || slices.Contains([]string{"-s", "-e", "-=", "-?"}, first) ||
		strings.HasPrefix(first, "-o") || strings.HasSuffix(first, ".nl") || (len(args) > 1 && strings.HasPrefix(args[1], "wantsol="))
}

func (j *job) serveAMPL(ctx context.Context, args []string) error {
	return j.carryOut(ctx, work{do: func(ctx context.Context, con console) error {
		c := ampl.Command{Solvers: newSolver, Stdout: con.out, Version: "ocpsolve " + version, AsIpopt: j.asIpopt()}
		return c.Run(ctx, args)
	}})
}

// solveNL solves a .nl file. Its solution has the variables as params, and no curves.
func (f *solveFlags) solveNL(ctx context.Context, path string, with refine.Options, con console) (err error) {
	f.solver.flags.Visit(func(flag *pflag.Flag) {
		if !slices.Contains([]string{"tol", "solver", "threads", "time-limit", "verbose", "json"}, flag.Name) {
			err = fmt.Errorf("--%s is for optimal-control models, not .nl files", flag.Name)
		}
	})
	if err != nil {
		return err
	}
	return f.output.deliver(con, []string{path}, func() (*ocp.Solution, error) {
		start := time.Now()
		p, err := ampl.Load(path)
		if err != nil {
			return nil, err
		}
		built := time.Now()
		opts := nlp.Options{Tol: with.Tol, Threads: with.Threads, Log: with.Log}
		if line := newStatusLine(con.log); line != nil && opts.Log == nil {
			defer line.clear()
			opts.Progress = func(it nlp.Iteration) {
				line.show(func() string { return fmt.Sprintf("iteration %d, error %.1e", it.Count, it.Error) })
			}
		}
		var r nlp.Result
		if err := with.Solver.Solve(ctx, &r, p, opts); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		s := solutionOfNL(p, &r)
		s.Name, s.Seconds = path, ocp.Seconds{Build: built.Sub(start).Seconds(), Solve: time.Since(built).Seconds()}
		return s, nil
	}, summariseNL)
}

func solutionOfNL(p *ampl.Problem, r *nlp.Result) *ocp.Solution {
	s := &ocp.Solution{
		Status: r.Status, Notes: p.Warnings(), Objective: p.Objective(r), FinalTime: math.NaN(),
		ErrorEstimate: r.Error, Iterations: r.Iterations, Params: make(map[string]float64, len(r.X)),
	}
	if r.Message != "" {
		s.Notes = append(slices.Clip(s.Notes), r.Message)
	}
	for j, x := range r.X {
		s.Params[p.VariableName(j)] = x
	}
	return s
}

func summariseNL(w io.Writer, s *ocp.Solution) {
	const mostShown = 20
	list := newList(w)
	fmt.Fprintf(list, "status\t%v\nobjective\t%s\nerror\t%s\niterations\t%d\n", s.Status, number(s.Objective, 'g', 10), number(s.ErrorEstimate, 'e', 1), s.Iterations)
	if len(s.Params) <= mostShown {
		printValues(list, "%s", s.Params)
	} else {
		fmt.Fprintf(list, "variables\t%d, which --json prints\n", len(s.Params))
	}
	fmt.Fprintf(list, "time\t%.1f ms to build, %.1f ms to solve\n", 1e3*s.Seconds.Build, 1e3*s.Seconds.Solve)
	_ = list.Flush()
	printNotes(w, s.Notes)
}
