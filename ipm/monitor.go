package ipm

import (
	"context"
	"fmt"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// monitor follows the progress of an attempt, logs it, and says when it must end.
type monitor struct {
	problem *prep.Problem
	x       *iterates
	newton  *newton
	barrier *barrier
	last    *stepTaken

	watch   prep.Watch
	plateau plateau
	record  record
	// impatient says that another tactic is left to try.
	impatient bool
	// deadline is the count of steps at which the attempt is given up.
	deadline int
}

// record is the best that an attempt has achieved in each respect.
type record struct {
	error, violation, objective float64
	iteration                   int // at which one of them last improved
}

// reset begins an attempt.
func (m *monitor) reset() {
	m.watch = m.problem.NewWatch()
	m.record = record{math.Inf(1), math.Inf(1), math.Inf(1), m.last.count}
	m.plateau.leave()
}

// ends reports whether the attempt must end at an iterate that is not optimal.
func (m *monitor) ends(ctx context.Context, e prep.Errors) (prep.Outcome, bool) {
	if m.levelled(e) {
		return prep.Outcome{Status: nlp.Inaccurate, Message: "the point no longer moves, but its multipliers do not settle"}, true
	}
	if outcome, halt := m.halt(ctx, e); halt {
		return outcome, true
	}
	return m.problem.Ends(&m.watch, &m.x.at, e)
}

// halt reports whether the attempt has reached a limit. One that is getting nowhere makes
// way for the next tactic.
func (m *monitor) halt(ctx context.Context, e prep.Errors) (prep.Outcome, bool) {
	const patience, nearlyFeasible = 200, 1e-3
	r := &m.record
	if e.Max() < r.error/2 {
		r.error, r.iteration = e.Max(), m.last.count
	}
	if e.Primal < r.violation/2 {
		r.violation, r.iteration = e.Primal, m.last.count
	}
	if e.Primal < nearlyFeasible && m.x.now.f+0.01*math.Abs(m.x.now.f) < r.objective {
		r.objective, r.iteration = m.x.now.f, m.last.count
	}
	if (m.impatient && m.last.count-r.iteration > patience) || m.last.count >= m.deadline {
		return m.problem.Stuck(&m.x.at, e, "the iterations make no progress"), true
	}
	return m.problem.Halt(ctx, m.last.count)
}

// levelled reports whether the solve should end on a plateau. It then returns to
// the iterate there that had the least error.
func (m *monitor) levelled(e prep.Errors) bool {
	const share, roughest = 1e-2, 1e-5 // of an approximation's doubt, and of the objective
	p, x := m.problem, m.x
	tol := max(p.Options.Tol, min(share*p.Doubt, roughest)*min(math.Abs(x.now.f), 1))
	near := max(100*p.Options.Tol, tol)
	if !p.Policy.EndOnPlateau || e.Primal > near || x.bounds.complementarity(x.now.gaps) > near || x.meanDualError() > math.Sqrt(tol) {
		m.plateau.leave()
		return false
	}
	if !m.plateau.extend(&x.at, e.Max(), tol) {
		return false
	}
	copyPoint(&x.at.Point, &m.plateau.best)
	x.at.F = p.Values(x.at.C, x.at.X)
	x.differentiate()
	return true
}

// report tells the caller of an iterate. The log has the columns of Ipopt's.
func (m *monitor) report(e prep.Errors) {
	const headings = " lg(mu)    ||d|| lg(rg) alpha_du alpha_pr  ls"
	n, last, heading := m.newton, m.last, headings
	if n.iterative() {
		heading = headings + "    Hv"
	}
	afterCount, afterLength := last.mark, byte(' ')
	if last.mark != 'r' {
		afterCount, afterLength = 0, max(last.mark, ' ')
	}
	last.mark = 0
	log := m.problem.Report(last.count, afterCount, &m.x.at, e, heading)
	if log == nil {
		return
	}
	shift, size := "-", 0.0
	if n.shift > 0 {
		shift = fmt.Sprintf("%.1f", math.Log10(n.shift))
	}
	if last.count > 0 {
		size = largest(n.d)
	}
	fmt.Fprintf(log, " %6.1f %8.2e %6s %8.2e %8.2e%c%3d", math.Log10(m.barrier.mu), size, shift, last.dual, last.primal, afterLength, last.trials)
	if n.iterative() {
		fmt.Fprintf(log, " %5d", n.conjugate.products)
		n.conjugate.products = 0
	}
	fmt.Fprintln(log)
}
