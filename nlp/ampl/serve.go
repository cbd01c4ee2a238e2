package ampl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"time"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Serve does what AMPL, Pyomo and JuMP ask of a solver that they run as
// "solver STUB -AMPL options": it reads STUB.nl, solves, and writes STUB.sol.
//
// Options come from the environment variable ocpsolve_options, then from args, as
// key=value or as "key value", and then from the file that option_file_name names,
// by default ipopt.opt.
// They include solver, tol, max_iter, time_limit, print_level, warm_start and
// threads, and those of Ipopt's that bear on the answer or the output. Any other
// gets a warning. The value of solver, by default empty, is passed to solvers. The
// outcome, and the iterations if asked for, go to stdout.
//
// The error is nil exactly when STUB.sol was written, whatever the outcome of
// the solve. Otherwise an existing STUB.sol stays as it was.
func Serve(ctx context.Context, stub string, args []string, solvers func(name string) (nlp.Solver, error), stdout io.Writer) error {
	c := Command{Solvers: solvers, Stdout: stdout}
	return c.serve(ctx, request{stub: stub, write: true, args: slices.DeleteFunc(slices.Clone(args), isWriteFlag)})
}

// settings gathers the options of a request. The file has the last word, as with Ipopt.
func (c *Command) settings(args []string) (*settings, error) {
	s := &settings{maxIterations: unset, printLevel: printOutcome, filePrintLevel: printIterations, lowest: math.Inf(-1), highest: math.Inf(1)}
	variables := []string{"ocpsolve_options"}
	if c.AsIpopt {
		s.printLevel, s.solve.Unscaled.Violation = printIterations, ipoptViolation
		variables = append(variables, ipoptVariable)
	}
	for _, name := range variables {
		if err := s.apply(assignments(os.Getenv(name))); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	// A client may believe that it runs Ipopt, whatever our name, and gives no sign of it.
	if s.optionFile == "" {
		s.optionFile = ipoptOptionFile
	}
	err := s.apply(assignmentsOfArguments(args))
	if err == nil && s.optionFile != "" {
		err = s.applyFile(s.optionFile, s.optionFile != ipoptOptionFile)
	}
	if _, missing := os.Stat(ipoptOptionFile); missing == nil && s.optionFile == ipoptOptionFile && !c.AsIpopt {
		s.warn("options were read from %s", ipoptOptionFile)
	}
	if s.acceptable.Violation == 0 && s.solve.Unscaled.Violation > 0 {
		s.acceptable.Violation = max(s.solve.Unscaled.Violation, ipoptAcceptableViolation)
	}
	return s, err
}

// The causes for which a solve is cut short.
var (
	errWallTime = errors.New("max_wall_time")
	errCPUTime  = errors.New("max_cpu_time")
)

func (c *Command) serve(ctx context.Context, req request) error {
	began := time.Now()
	s, err := c.settings(req.args)
	if err != nil {
		return err
	}
	solver, err := c.Solvers(s.solver)
	if err != nil {
		return err
	}
	ctx, cancel := s.limit(ctx)
	defer cancel()
	p, err := s.load(req.stub)
	if err != nil {
		return err
	}
	out, err := c.openOutput(s, req.stub)
	if err != nil {
		return err
	}
	out.begin(p)
	result := s.run(ctx, solver, p, out.iterations())
	end := ending{problem: p, result: result, cause: context.Cause(ctx), seconds: time.Since(began).Seconds()}
	if result.Acceptable && (s.neverAcceptable || !end.meets(s.acceptable)) {
		result.Acceptable = false
	}
	if !req.write {
		req.write = s.want&wantFile != 0
		defer p.printSolution(c.Stdout, result, s.want)
		out.silent = s.want&wantSilence != 0
	}
	if err := out.end(&end); err != nil || !req.write {
		return err
	}
	told := p.plainReport(result)
	if c.AsIpopt {
		told = end.ipoptReport(c.Version)
	}
	return replaceFile(req.solutionFile(), p.solution(result, told))
}

// limit returns a context that ends at the earlier of the limits on time.
func (s *settings) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	switch {
	case s.cpuTime > 0 && (s.wallTime == 0 || s.cpuTime < s.wallTime):
		return context.WithTimeoutCause(ctx, s.cpuTime, errCPUTime)
	case s.wallTime > 0:
		return context.WithTimeoutCause(ctx, s.wallTime, errWallTime)
	}
	return context.WithCancel(ctx)
}

// load reads the problem as the options change it.
func (s *settings) load(stub string) (*Problem, error) {
	p, err := load(stub, reading{threads: s.solve.Threads, reverse: s.reverse})
	if err != nil {
		return nil, err
	}
	s.dropFarBounds(p.shape.Lower, p.shape.Upper)
	s.dropFarBounds(p.shape.RowLower, p.shape.RowUpper)
	p.warnings = append(p.warnings, s.warnings...)
	if s.warm {
		s.solve.Warm = p.Warm()
		if s.solve.Warm == nil {
			p.warn("there is no warm start, as the problem comes with no multipliers")
		}
	}
	return p, nil
}

func (s *settings) dropFarBounds(lower, upper []float64) {
	for i, lo := range lower {
		hi := upper[i]
		if lo <= s.lowest && lo != hi {
			lower[i] = math.Inf(-1)
		}
		if hi >= s.highest && lo != hi {
			upper[i] = math.Inf(1)
		}
	}
}

func (s *settings) run(ctx context.Context, solver nlp.Solver, p *Problem, log io.Writer) *nlp.Result {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if s.maxIterations == 0 { // which nlp.Options would take for the default
		cancel()
	}
	opts := s.solve
	opts.MaxIterations, opts.Log = max(0, s.maxIterations), log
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
