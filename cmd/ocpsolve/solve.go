package main

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

var solveCommand = &command{
	name:     "solve",
	operands: modelOperand + "|FILE.nl",
	summary:  "Solve a problem, and verify the answer",
	examples: []string{
		"solve golf-bowl --plot golf.png",
		"solve goddard --json > goddard.json",
		"solve goddard --set Tmax=3.6 --warm goddard.json --sensitivity",
		"solve orbit-raising --scheme rk4 --steps 200 --csv orbit.csv",
	},
	define: func(flags *pflag.FlagSet) action {
		f := new(solveFlags)
		f.model.define(flags)
		f.scheme.define(flags)
		f.solver.define(flags)
		flags.StringVar(&f.warm, "warm", "", "start from the solution in `FILE.json`, with its multipliers and mesh")
		flags.StringVar(&f.guess, "guess", "", guessUsage)
		flags.BoolVar(&f.cold, "cold", false, "start every mesh from the guess, for comparison")
		flags.BoolVar(&f.sensitivity, "sensitivity", false, "give the slope of the best objective in each const")
		f.starts.define(flags)
		f.output.define(flags)
		return f.run
	},
}

const guessUsage = "take guesses from `FILE.csv`, with a column t and any states and controls"

type solveFlags struct {
	model  modelFlags
	scheme schemeFlags
	solver solverFlags
	starts startFlags
	output solutionFlags

	warm, guess       string
	cold, sensitivity bool
}

func (f *solveFlags) run(ctx context.Context, operands []string, con console) error {
	opts, err := f.solver.options(con)
	isNL := strings.HasSuffix(strings.ToLower(operands[0]), ".nl")
	if err := errors.Join(err, f.scheme.apply(&opts), f.starts.check(isNL)); err != nil {
		return err
	}
	if isNL {
		return f.solveNL(ctx, operands[0], opts, con)
	}
	start := time.Now()
	p, err := f.model.load(con.files, operands[0])
	if err != nil {
		return err
	}
	opts.Cold, opts.Sensitivity = f.cold, f.sensitivity
	opts.Guess, err = con.files.loadGuess(f.guess)
	if err != nil {
		return err
	}
	if f.warm != "" {
		opts.Warm, err = con.files.loadSolution(f.warm)
		if err != nil {
			return err
		}
	}
	if f.starts.count > 0 {
		return f.search(ctx, operands[0], opts, con)
	}
	reading := time.Since(start)
	return f.output.deliver(con, nil, func() (*ocp.Solution, error) {
		if line := newStatusLine(con.log); line != nil && !f.solver.verbose {
			defer line.clear()
			opts.Progress = line.refinement
		}
		s, err := refine.Solve(ctx, p, opts)
		if err == nil {
			s.Seconds.Build += reading.Seconds()
			s.Notes = append(s.Notes, strayColumns(opts.Guess, s)...)
		}
		return s, err
	}, summariseSolve)
}
