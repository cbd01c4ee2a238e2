package fpsqp

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/mpc/internal/qp"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Real-time iteration (Diehl, Bock and Schlöder, 2005) takes one full Newton step at each sample, from
// the shifted plan, whose states need not follow the dynamics exactly. It shares the subproblem with
// FP-SQP, but has no simulation and no trust region, so the horizon may have any limits.

// Prepare poses and factors the subproblem about a plan, before the state is measured. It returns the
// largest defect of the plan's dynamics, in the scales of the states, or NaN if there is no subproblem.
func (s *Solver) Prepare(plan *nlp.Point) (defect float64) {
	q, dynamics := s.qp, len(s.qp.Drift)
	copy(s.now.x, plan.X)
	s.setMultipliers(plan)
	s.now.f = s.h.Values(s.now.c, s.now.x)
	s.remembered = false
	s.differentiate(s.now.x)
	if !s.model() {
		return math.NaN()
	}
	copy(q.Drift, s.now.c)
	for j, x := range s.now.x {
		q.Lower[j], q.Upper[j] = s.shape.Lower[j]-x, s.shape.Upper[j]-x
	}
	for i, c := range s.now.c {
		if i < dynamics {
			defect = max(defect, math.Abs(c))
		} else {
			q.Lower[len(s.z)+i-dynamics], q.Upper[len(s.z)+i-dynamics] = s.shape.RowLower[i]-c, s.shape.RowUpper[i]-c
		}
	}
	s.anticipate()
	return defect + 0*s.now.f
}

// Feedback solves the prepared subproblem from the horizon's first state, in at most so many
// iterations, and writes the plan that it leads to. If the limits cannot be met, that is the one which
// comes nearest. Under the status Failed it writes nothing.
func (s *Solver) Feedback(ctx context.Context, dst *nlp.Result, limit int) nlp.Status {
	q := s.qp
	for i := range q.Start {
		q.Start[i] = s.shape.Lower[i] - s.now.x[i]
	}
	opts := qp.Options{Tol: subproblemTol, MaxIterations: limit, Warm: true}
	status := s.solveSubproblem(ctx, opts)
	if status == nlp.Infeasible {
		opts.Warm, opts.Yield = false, true
		if q.Solve(ctx, opts) == nlp.Failed {
			return nlp.Failed
		}
	}
	objective := s.now.f + s.subproblemObjective()
	if status == nlp.Failed || math.IsNaN(0*objective) {
		return nlp.Failed
	}
	if status == nlp.Optimal || s.directly {
		s.adoptMultipliers()
	}
	for j, x := range s.now.x {
		s.trial.x[j] = x + q.X[j]
	}
	dst.X, dst.Y, dst.Z = append(dst.X[:0], s.trial.x...), append(dst.Y[:0], s.y...), append(dst.Z[:0], s.z...)
	dst.Objective, dst.Iterations, s.following = objective, 1, false
	return status
}
