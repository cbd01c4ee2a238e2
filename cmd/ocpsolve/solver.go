package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/refine"
	"github.com/ocpsolve/ocpsolve/sqp"
)

// solvers lists the methods for nonlinear programs, the default first.
var solvers = []struct {
	name string
	new  func() nlp.Solver
}{
	{"ipm", func() nlp.Solver { return new(ipm.Solver) }},
	{"ipm-cg", func() nlp.Solver { return &ipm.Solver{Steps: ipm.ConjugateGradients} }},
	{"sqp", func() nlp.Solver { return new(sqp.Solver) }},
	{"lssqp", func() nlp.Solver { return new(sqp.ReducedSolver) }},
}

func solverNames() (names []string) {
	for _, s := range solvers {
		names = append(names, s.name)
	}
	return names
}

func newSolver(name string) (nlp.Solver, error) {
	for _, s := range solvers {
		if s.name == name || name == "" {
			return s.new(), nil
		}
	}
	return nil, fmt.Errorf("there is no solver %q, only %s%s", name, alternatives(solverNames()), spell.Suggest(name, solverNames()))
}

// solverFlags are those of every command that optimises.
type solverFlags struct {
	flags   *pflag.FlagSet
	tol     float64
	solver  string
	threads int
	limit   timeLimit
	verbose bool
}

func (f *solverFlags) define(flags *pflag.FlagSet) {
	f.flags = flags
	flags.Float64Var(&f.tol, "tol", 0, "refine until the relative error is below `E` (default 1e-6; rk4 1e-4, euler 1e-3)")
	flags.StringVar(&f.solver, "solver", solvers[0].name, "solve with the method `S`: "+alternatives(solverNames()))
	flags.IntVar(&f.threads, "threads", 0, "use at most `N` threads (default all)")
	flags.Var(&f.limit, "time-limit", "stop after this long, such as 30s or 5m, with the best result so far")
	flags.BoolVar(&f.verbose, "verbose", false, "log every iteration to standard error")
}

func (f *solverFlags) options(con console) (refine.Options, error) {
	solver, err := newSolver(f.solver)
	opts := refine.Options{Tol: f.tol, Solver: solver, Threads: f.threads}
	if f.verbose {
		opts.Log = con.log
	}
	return opts, errors.Join(err, positive(f.flags, "tol", "threads"))
}

// within returns a context that ends at the time limit.
func (f *solverFlags) within(ctx context.Context) (context.Context, context.CancelFunc) {
	if f.limit == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, time.Duration(f.limit))
}

// schemeFlags choose one discretisation.
type schemeFlags struct {
	flags           *pflag.FlagSet
	scheme          string
	steps, substeps int
}

func (f *schemeFlags) define(flags *pflag.FlagSet) {
	f.flags = flags
	flags.StringVar(&f.scheme, "scheme", string(refine.Radau), "discretise by the scheme `S`: radau, hermite-simpson, trapezoid, rk4 or euler")
	flags.IntVar(&f.steps, "steps", 0, "solve on exactly `N` equal intervals in each phase; the error is reported, not enforced")
	flags.IntVar(&f.substeps, "substeps", 1, "take `N` steps of rk4 or euler in each interval")
}

func (f *schemeFlags) apply(opts *refine.Options) error {
	opts.Scheme, opts.Steps, opts.Substeps = refine.Scheme(f.scheme), f.steps, f.substeps
	return positive(f.flags, "steps", "substeps")
}
