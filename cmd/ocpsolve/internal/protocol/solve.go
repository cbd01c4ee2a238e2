package protocol

import (
	"cmp"
	"errors"

	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// settings are the options that a compiled solver depends on.
type settings struct {
	Scheme      string  `json:"scheme"`
	Tol         float64 `json:"tol"`
	Steps       int     `json:"steps"`
	Substeps    int     `json:"substeps"`
	Solver      string  `json:"solver"`
	Threads     int     `json:"threads"`
	Sensitivity bool    `json:"sensitivity"`
	Verbose     bool    `json:"verbose"`
}

// timed is a table of functions of time.
type timed struct {
	Time   floats            `json:"t"`
	Values map[string]floats `json:"values"`
}

func (t *timed) guess() *ocp.Guess {
	if t == nil {
		return nil
	}
	return &ocp.Guess{Time: t.Time, Values: plain(t.Values)}
}

// solveParams are those of every method that optimises.
type solveParams struct {
	modelParams
	settings
	Warm      handle  `json:"warm"`
	Guess     *timed  `json:"guess"`
	TimeLimit float64 `json:"time_limit"`
	Progress  bool    `json:"progress"`
}

// options returns all but the Solver and the Progress.
func (p *solveParams) options(c *call) (opts refine.Options, err error) {
	opts = refine.Options{
		Scheme: refine.Scheme(p.Scheme), Tol: p.Tol, Steps: p.Steps, Substeps: p.Substeps,
		Threads: p.Threads, Sensitivity: p.Sensitivity, Guess: p.Guess.guess(),
	}
	if p.Verbose {
		opts.Log = logger{c.server}
	}
	if p.Warm != 0 {
		opts.Warm, err = find[ocp.Solution](c, "solution", p.Warm)
	}
	return opts, err
}

// solving is what a model keeps from one solve to the next.
type solving struct {
	solver   *refine.Solver
	settings settings
	latest   *ocp.Solution // that converged
	watcher  *call         // who wants word of the solve under way, or nil
}

// solved is the result of a method that makes a solution.
type solved struct {
	Handle   handle        `json:"solution"`
	Solution *ocp.Solution `json:"content"`
}

func (c *call) keep(s *ocp.Solution) solved { return solved{c.objects.add(s), s} }

type againParams struct {
	solveParams
	// Afresh forgets the model's earlier solves.
	Afresh bool `json:"afresh"`
}

func solve(c *call, p *againParams) (solved, error) {
	s, err := p.session(c)
	if err != nil {
		return solved{}, err
	}
	ctx, cancel, err := c.within(p.TimeLimit)
	if err != nil {
		return solved{}, err
	}
	defer cancel()
	if p.Afresh || p.Warm != 0 || p.Guess != nil {
		s.solving = solving{}
	}
	if s.solver == nil || s.settings != p.settings {
		if err := s.compile(c, &p.solveParams); err != nil {
			return solved{}, err
		}
	}
	s.watcher = nil
	if p.Progress {
		s.watcher = c
	}
	out, err := s.solver.Solve(ctx)
	if err != nil {
		s.solving = solving{} // the start may be the cause
		return solved{}, err
	}
	if accuracy.Converged(out) {
		s.latest = out
	}
	return c.keep(out), nil
}

// compile makes a solver, which starts from the latest solution unless p says otherwise.
func (s *session) compile(c *call, p *solveParams) error {
	opts, err := p.options(c)
	solver, unknown := c.NewSolver(p.Solver)
	if err := errors.Join(err, unknown); err != nil {
		return err
	}
	opts.Solver, opts.Warm = solver, cmp.Or(opts.Warm, s.latest)
	opts.Progress = func(at refine.Progress) {
		if s.watcher != nil {
			s.watcher.progress(map[string]float{
				"mesh": float(at.Mesh), "intervals": float(at.Intervals), "iterations": float(at.Iterations),
				"objective": float(at.Objective), "error_estimate": float(at.ErrorEstimate),
			})
		}
	}
	s.settings = p.settings
	s.solver, err = refine.New(s.problem, opts)
	return err
}

type simulateParams struct {
	modelParams
	Guess *timed  `json:"guess"`
	Steps int     `json:"steps"`
	Tol   float64 `json:"tol"`
}

func simulate(c *call, p *simulateParams) (solved, error) {
	s, err := p.session(c)
	if err != nil {
		return solved{}, err
	}
	out, err := refine.Simulate(c.ctx, s.problem, refine.Options{Guess: p.Guess.guess(), Steps: p.Steps, Tol: p.Tol})
	if err != nil {
		return solved{}, err
	}
	return c.keep(out), nil
}

type verifyParams struct {
	modelParams
	Solution handle  `json:"solution"`
	Table    *timed  `json:"table"`
	Tol      float64 `json:"tol"`
}

func verify(c *call, p *verifyParams) (solved, error) {
	s, err := p.session(c)
	if err != nil {
		return solved{}, err
	}
	var verdict *ocp.Solution
	switch claimed, missing := find[ocp.Solution](c, "solution", p.Solution); {
	case p.Table != nil && p.Solution == 0:
		verdict, err = refine.VerifyTable(c.ctx, s.problem, p.Table.guess(), p.Tol)
	case p.Table != nil:
		err = errors.New("give only one of solution and table")
	case missing != nil:
		err = missing
	default:
		verdict, err = refine.Verify(c.ctx, s.problem, claimed, p.Tol)
	}
	if err != nil {
		return solved{}, err
	}
	return c.keep(verdict), nil
}
