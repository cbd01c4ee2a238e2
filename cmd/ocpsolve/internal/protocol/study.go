package protocol

import (
	"context"
	"errors"

	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/study"
)

// inParallel carries out a study on copies of a model.
func inParallel[R any](c *call, p *solveParams, do func(context.Context, study.Loader, study.ParallelOptions) (*R, error)) (*R, error) {
	s, missing := p.session(c)
	solve, wrong := p.options(c)
	_, unknown := c.NewSolver(p.Solver)
	ctx, cancel, negative := c.within(p.TimeLimit)
	defer cancel()
	if err := errors.Join(missing, wrong, unknown, negative); err != nil {
		return nil, err
	}
	opts := study.ParallelOptions{Solve: solve, NewSolver: func() nlp.Solver {
		solver, _ := c.NewSolver(p.Solver) // the name has been checked
		return solver
	}}
	if p.Progress {
		opts.Progress = func(at study.Progress) {
			c.progress(map[string]float{"done": float(at.Done), "total": float(at.Total)})
		}
	}
	return do(ctx, s.copy, opts)
}

type startsParams struct {
	solveParams
	Count int    `json:"count"`
	Seed  uint64 `json:"seed"`
}

type optimum struct {
	solved
	Starts []int `json:"starts"`
}

type optima struct {
	Best     solved             `json:"best"`
	Optima   []optimum          `json:"optima"`
	Statuses map[ocp.Status]int `json:"statuses"`
}

func starts(c *call, p *startsParams) (*optima, error) {
	found, err := inParallel(c, &p.solveParams, func(ctx context.Context, load study.Loader, opts study.ParallelOptions) (*study.Optima, error) {
		return study.Starts(ctx, load, p.Count, study.StartOptions{ParallelOptions: opts, Seed: p.Seed})
	})
	if err != nil {
		return nil, err
	}
	out := &optima{c.keep(found.Best), []optimum{}, found.Statuses}
	for _, o := range found.Distinct {
		out.Optima = append(out.Optima, optimum{c.keep(o.Solution), o.Starts})
	}
	return out, nil
}

type sweepParams struct {
	solveParams
	Consts []string `json:"consts"`
	Rows   []floats `json:"rows"`
	Cold   bool     `json:"cold"`
	File   string   `json:"file"`
	Sample int      `json:"sample"`
}

type swept struct {
	Handle        handle       `json:"sweep"`
	Quantities    []string     `json:"quantities"`
	Values        []floats     `json:"values"`
	Status        []ocp.Status `json:"status"`
	ErrorEstimate floats       `json:"error_estimate"`
	Iterations    []int        `json:"iterations"`
	Note          []string     `json:"note"`
}

func sweep(c *call, p *sweepParams) (*swept, error) {
	spread, err := inParallel(c, &p.solveParams, func(ctx context.Context, load study.Loader, opts study.ParallelOptions) (*study.Spread, error) {
		opts.Solve.Cold = p.Cold
		cases := &study.Cases{Consts: p.Consts}
		for _, row := range p.Rows {
			cases.Rows = append(cases.Rows, row)
		}
		return study.SweepCases(ctx, load, cases, study.CaseOptions{ParallelOptions: opts, File: p.File, Sample: p.Sample})
	})
	if err != nil {
		return nil, err
	}
	out := &swept{Handle: c.objects.add(spread), Quantities: spread.Quantities}
	for _, o := range spread.Outcomes {
		out.Values, out.Status, out.Note = append(out.Values, o.Values), append(out.Status, o.Status), append(out.Note, o.Note)
		out.ErrorEstimate, out.Iterations = append(out.ErrorEstimate, o.ErrorEstimate), append(out.Iterations, o.Iterations)
	}
	return out, nil
}
