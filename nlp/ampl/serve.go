package ampl

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Serve does what AMPL, Pyomo and JuMP ask of a solver that they run as
// "solver STUB -AMPL options": it reads STUB.nl, solves, and writes STUB.sol.
//
// Options come from the environment variable ocpsolve_options and then from
// args, as key=value or as "key value". They are solver, tol, max_iter,
// time_limit, print_level, warm_start and threads, or Ipopt's names for these.
// Any other gets a warning. The value of solver, by default empty, is passed
// to solvers. The outcome, and the iterations if asked for, go to stdout.
//
// The error is nil exactly when STUB.sol was written, whatever the outcome of
// the solve. Otherwise an existing STUB.sol stays as it was.
func Serve(ctx context.Context, stub string, args []string, solvers func(name string) (nlp.Solver, error), stdout io.Writer) error {
	s, err := parseSettings(os.Getenv(optionsVariable), args)
	if err != nil {
		return err
	}
	solver, err := solvers(s.solver)
	if err != nil {
		return err
	}
	if s.timeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.timeLimit)
		defer cancel()
	}
	p, err := load(stub, s.threads)
	if err != nil {
		return err
	}
	for _, key := range s.ignored {
		p.warn("the option %q is ignored", key)
	}
	result := s.solve(ctx, solver, p, stdout)
	if s.printLevel >= printOutcome {
		fmt.Fprint(stdout, p.message(result))
	}
	stub, _ = stubOf(stub)
	return replaceFile(stub+".sol", p.solution(result))
}

func (s *settings) solve(ctx context.Context, solver nlp.Solver, p *Problem, stdout io.Writer) *nlp.Result {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if s.maxIterations == 0 { // which nlp.Options would take for the default
		cancel()
	}
	opts := nlp.Options{Tol: s.tol, MaxIterations: max(0, s.maxIterations)}
	if s.printLevel >= printIterations {
		opts.Log = stdout
	}
	if s.warm {
		opts.Warm = p.Warm()
		if opts.Warm == nil {
			p.warn("there is no warm start, as the problem comes with no multipliers")
		}
	}
	var result nlp.Result
	if err := solver.Solve(ctx, &result, p, opts); err != nil {
		return &nlp.Result{Status: nlp.Failed, Message: err.Error()}
	}
	if s.maxIterations == 0 && result.Status == nlp.Limit {
		result.Message = "max_iter is 0"
	}
	return &result
}

// replaceFile writes a file whole or not at all.
func replaceFile(path string, data []byte) error {
	temporary := fmt.Sprintf("%s.%d.tmp", path, os.Getpid())
	err := os.WriteFile(temporary, data, 0o666)
	if err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		_ = os.Remove(temporary) // if it was made at all
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}
