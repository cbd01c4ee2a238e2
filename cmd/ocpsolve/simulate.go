package main

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

var simulateCommand = &command{
	name:     "simulate",
	operands: modelOperand,
	summary:  "Integrate under the guessed controls, to debug a model",
	examples: []string{"simulate orbit-raising --plot flight.png", "simulate orbit-raising --csv guess.csv", "solve orbit-raising --guess guess.csv"},
	define: func(flags *pflag.FlagSet) action {
		var model modelFlags
		var output solutionFlags
		var opts refine.Options
		model.define(flags)
		guess := flags.String("guess", "", guessUsage)
		flags.IntVar(&opts.Steps, "steps", 0, "sample the controls on `N` intervals in each phase (default 50)")
		flags.Float64Var(&opts.Tol, "tol", 0, "integrate to the relative error `E` (default 1e-6)")
		output.define(flags)
		defineTimeLimit(flags, "")
		return func(ctx context.Context, operands []string, con console) error {
			if err := positive(flags, "steps", "tol"); err != nil {
				return err
			}
			p, err := model.load(con.files, operands[0])
			if err != nil {
				return err
			}
			opts.Guess, err = con.files.loadGuess(*guess)
			if err != nil {
				return err
			}
			return output.deliver(con, nil, func() (*ocp.Solution, error) {
				s, err := refine.Simulate(ctx, p, opts)
				if err == nil {
					s.Notes = append(s.Notes, strayColumns(opts.Guess, s)...)
				}
				return s, err
			}, summariseSimulation)
		}
	},
}
