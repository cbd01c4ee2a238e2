package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
)

var mpcCommand = &command{
	name:     "mpc",
	operands: modelOperand,
	summary:  "Run a closed loop, with the model's time span as the horizon",
	examples: []string{
		"mpc cstr --plot cstr.png",
		"mpc cstr --steps 60 --substeps 4 --cycles 200 --plant UA=4.8e4 --json",
		"mpc cart-pendulum --deadline 5ms --csv swing.csv",
		"mpc cstr-offset-free --plant UA=4.5e4 --measure T --noise T=0.05 --estimate UA",
	},
	unfinished: func(s *ocp.Solution) func(io.Writer) error { return (&mpc.Loop{Solution: s}).WriteJSON },
	define: func(flags *pflag.FlagSet) action {
		f := &mpcFlags{flags: flags}
		f.model.define(flags)
		flags.Var(&f.plant, "plant", "give a const a new value in the plant alone; may be repeated")
		flags.IntVar(&f.opts.Steps, "steps", 0, "divide the horizon into `N` samples (default 50)")
		flags.IntVar(&f.cycles, "cycles", 0, "run for `K` samples (default: two horizons)")
		flags.IntVar(&f.opts.Substeps, "substeps", 0, "predict by `N` steps of rk4 in each sample (default: as the model's error asks, implicit if it is stiff)")
		flags.BoolVar(&f.opts.Implicit, "implicit", false, "predict by implicit steps, however many")
		flags.BoolVar(&f.opts.MovingEnd, "moving-end", false, "move t on with the horizon in values at its end too")
		flags.BoolVar(&f.opts.RealTime, "real-time", false, "take one Newton step a sample, prepared before the measurement")
		f.sensors.define(flags)
		flags.BoolVar(&f.opts.SampledCost, "sampled-cost", false, "take the integrals in the objective as sums over the samples")
		flags.StringVar(&f.solver, "solver", "", "solve every cycle with the method `S`: "+alternatives(solverNames())+
			" (default: FP-SQP, or ipm under hard limits on the states)")
		flags.StringVar(&f.hessian, "hessian", "", "give FP-SQP the Hessian `H`: exact, differences, objective, bfgs or sr1 (default exact)")
		flags.Float64Var(&f.opts.Tol, "tol", 0, "solve each cycle to the relative error `E` (default 1e-8)")
		flags.IntVar(&f.opts.MaxIterations, "iterations", 0, "end a cycle after `N` iterations (default 300)")
		flags.Var(&f.deadline, "deadline", "end a cycle after this long, such as 2ms")
		flags.Bool("json", false, "print the outcome as JSON, and nothing else")
		flags.StringVar(&f.csv, "csv", "", "write the closed loop to `FILE`, or - for standard output, a row for each sample")
		f.figures.define(flags)
		f.figures.defineShow(flags)
		flags.Lookup("show").Usage = "draw the panels in `LIST`, and add them to --csv: names, formulas, Y:X, plan, states, controls, constraints or lets"
		flags.IntVar(&f.opts.Threads, "threads", 0, "use at most `N` threads (default 1)")
		defineTimeLimit(flags, ", with the loop so far")
		flags.BoolVar(&f.verbose, "verbose", false, "log every cycle and iteration to standard error")
		return f.run
	},
}

type mpcFlags struct {
	flags                *pflag.FlagSet
	model                modelFlags
	plant                assignments
	sensors              sensorFlags
	opts                 mpc.Options
	cycles               int
	deadline             timeLimit
	figures              figureFlags
	solver, hessian, csv string
	verbose              bool
}

func (f *mpcFlags) run(ctx context.Context, operands []string, con console) error {
	if err := positive(f.flags, "steps", "cycles", "substeps", "tol", "iterations", "threads"); err != nil {
		return err
	}
	p, err := f.model.load(con.files, operands[0])
	if err != nil {
		return err
	}
	controller, err := f.newController(p, con)
	if err != nil {
		return err
	}
	estimator, err := f.sensors.newEstimator(p, controller)
	if err != nil {
		return err
	}
	plant, err := f.newPlant(operands[0], con)
	if err != nil {
		return err
	}
	var loop *mpc.Loop
	if err := errors.Join(
		f.figures.addCSV(con.files, f.csv, 0, func() *ocp.Solution { return loop.Solution }),
		f.figures.add(con.files, func(opts plotting.Options) (*plotting.Figure, error) { return plotting.New(loop.Solution, opts) }),
	); err != nil {
		return err
	}
	loop, err = f.close(ctx, controller, estimator, plant, con)
	if err != nil {
		return err
	}
	con.finish(result{loop.Status, loop.WriteJSON, func(w io.Writer) { summariseLoop(w, loop, controller.SampleTime(), f.opts.RealTime) }})
	return nil
}

func (f *mpcFlags) newController(p *ocp.Problem, con console) (_ *mpc.Controller, err error) {
	if f.solver != "" {
		f.opts.Solver, err = newSolver(f.solver)
		if err != nil {
			return nil, err
		}
	}
	f.opts.Hessian, f.opts.TimeLimit = mpc.Hessian(f.hessian), time.Duration(f.deadline)
	if f.verbose {
		f.opts.Log = con.log
	}
	return mpc.New(p, f.opts)
}

func (f *mpcFlags) newPlant(name string, con console) (*mpc.Plant, error) {
	p, err := f.model.load(con.files, name)
	if err == nil {
		err = f.plant.apply(p)
	}
	if err != nil {
		return nil, err
	}
	return mpc.NewPlant(p)
}

// close runs the loop.
func (f *mpcFlags) close(ctx context.Context, c *mpc.Controller, e *mpc.Estimator, p *mpc.Plant, con console) (*mpc.Loop, error) {
	line := newStatusLine(con.log)
	defer line.clear()
	return mpc.Run(ctx, c, p, mpc.LoopOptions{Cycles: f.cycles, Estimator: e, Seed: f.sensors.seed, Progress: func(cycle int, r mpc.Result) {
		text := func() string {
			return fmt.Sprintf("cycle %d, up to t = %.6g: %s, objective %s", cycle, p.Time(), r.Status, number(r.Objective, 'g', 7))
		}
		if f.verbose {
			fmt.Fprintf(con.log, "%s\n\n", text())
		} else {
			line.show(text)
		}
	}})
}

func summariseLoop(w io.Writer, loop *mpc.Loop, sample float64, realTime bool) {
	list, status := newList(w), loop.Status.String()
	if realTime && loop.Status == ocp.Optimal {
		status += " (for each cycle's linearised problem)"
	}
	fmt.Fprintf(list, "status\t%s\ncycles\t%d samples of %s; %d failed, %d limited\n", status, loop.Cycles, number(sample, 'g', 6), loop.FailedCycles, loop.LimitedCycles)
	method := "rk4"
	if loop.Implicit {
		method = "implicit Radau"
	}
	fmt.Fprintf(list, "substeps\t%d of %s\niterations\t%d\n", loop.Substeps, method, loop.Iterations)
	fmt.Fprintf(list, "time\t%.3g ms a cycle at the median, %.3g ms at the 99th percentile, %.3g ms at worst\n", 1e3*loop.Median.Seconds(), 1e3*loop.P99.Seconds(), 1e3*loop.Worst.Seconds())
	if realTime {
		fmt.Fprintf(list, "feedback\t%.3g ms of that at the median, after the measurement\n", 1e3*loop.Feedback.Seconds())
	}
	printValues(list, "estimate of %s", loop.Estimates)
	_ = list.Flush()
	if len(loop.Phases) == 0 {
		printNotes(w, loop.Notes)
		return
	}
	fmt.Fprintln(w)
	summariseSimulation(w, loop.Solution)
}
