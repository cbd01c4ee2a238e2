package refine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/guess"
	"github.com/ocpsolve/ocpsolve/internal/mesh/solution"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/verify"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Verify judges a solution against a problem, with no solve, by the check that
// [Solve] applies. It trusts nothing in the solution, and tests its costates and
// multipliers as claims.
//
// It returns a copy with a status, notes and findings of its own. The status is
// Optimal if the error is within tol, and otherwise Inaccurate. A tol of zero means
// the default for the solution's scheme. The error is for a solution that does not
// fit the problem.
func Verify(ctx context.Context, p *ocp.Problem, s *ocp.Solution, tol float64) (*ocp.Solution, error) {
	if s == nil {
		return nil, errors.New("the solution is nil")
	}
	opts, m := Options{Tol: tol}, model.From(p)
	if _, err := opts.resolve(); err != nil {
		return nil, err
	}
	if err := m.Check(); err != nil {
		return nil, err
	}
	start, out := time.Now(), *s
	out.Tol, out.Notes = cmp.Or(tol, defaultTol(Scheme(s.Scheme))), nil
	report, err := verifyOptimum(ctx, m, s, out.Tol)
	if err != nil {
		return stoppedOr(ctx, &out, fmt.Errorf("the solution does not fit the model: %w", err))
	}
	out.Phases = slices.Clone(out.Phases)
	record(&out, report)
	out.Status, out.Seconds = ocp.Optimal, ocp.Seconds{Check: time.Since(start).Seconds()}
	if report.Error > out.Tol {
		out.Status, out.Notes = ocp.Inaccurate, append([]string{refusal(report, out.Tol)}, otherConsts(s, m)...)
	}
	out.Notes = append(out.Notes, floorNote(report)...)
	return &out, nil
}

func verifyOptimum(ctx context.Context, m *model.Model, s *ocp.Solution, tol float64) (*verify.Report, error) {
	if m.IsOrdinary() {
		return verify.New(m).Verify(ctx, s, tol, verify.Optimum)
	}
	return verifyRestated(ctx, m, s, tol)
}

// stoppedOr returns a solution of the status Limit if ctx has ended, and else the error.
func stoppedOr(ctx context.Context, s *ocp.Solution, err error) (*ocp.Solution, error) {
	if ctx.Err() == nil {
		return nil, err
	}
	s.Status, s.Notes, s.ErrorEstimate, s.Findings = ocp.Limit, []string{capital(whyStopped(ctx)) + " before the check was done."}, math.NaN(), nil
	return s, nil
}

// whyStopped says, as a clause, why a context has ended.
func whyStopped(ctx context.Context) string {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return "the time limit was reached"
	}
	return "the solve was interrupted"
}

// record enters what the verifier found into a solution.
func record(s *ocp.Solution, report *verify.Report) {
	s.ErrorEstimate, s.Findings, s.ObjectiveFloor = report.Error, report.Findings, 0
	if report.Zero {
		s.ObjectiveFloor = report.Size
	}
	for phase, errors := range report.Intervals {
		s.Phases[phase].Errors = errors
	}
}

// refusal says why a solution does not pass.
func refusal(report *verify.Report, tol float64) string {
	switch {
	case report.Idle != "":
		return fmt.Sprintf("%s has no effect on the objective at this value, so it lies on a plateau and this is no verified optimum. Guess a value at which it matters.", report.Idle)
	case report.Endless != "":
		return fmt.Sprintf("The objective gains ever less as %s grows without bound, so it nears a limit that no %[1]s reaches. Give %[1]s bounds, or a cost.", report.Endless)
	case report.Saddle:
		return "The objective curves downwards along a feasible path from here, so this is a saddle and no minimum."
	}
	worst := report.Worst()
	return fmt.Sprintf("The error is about %.2g, above the tolerance %g. It is in %s, and arises mostly near t = %.6g.", worst.Error, tol, worst.Subject, worst.Time)
}

func floorNote(report *verify.Report) []string {
	if !report.Zero {
		return nil
	}
	return []string{fmt.Sprintf("The optimum is zero, so the objective's error is measured against %.3g, the change that the controls and params can make in it.", report.Size)}
}

// otherConsts names the consts for which a solution was found, if they are not the model's.
func otherConsts(s *ocp.Solution, m *model.Model) []string {
	var others []string
	for _, symbol := range m.Symbols {
		if value, ok := s.Consts[symbol.Name]; ok && symbol.Kind == model.Const && value != symbol.Value && finite.Is(value) {
			others = append(others, formatValue(symbol.Name, value))
		}
	}
	if len(others) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("The solution was found with %s, which the model does not have now.", list(others))}
}

// VerifyTable judges a trajectory from any tool: how well it follows the dynamics
// and keeps the limits, and what its objective is. The table needs a column for each
// state, control and algebraic variable, and one for each param but the final time.
//
// A table does not say what its controls do between its rows. They are taken to be
// held, straight or smooth, whichever fits best, and a note says which. The status is
// Feasible if the error is within tol, which is 1e-6 if zero, and otherwise Inaccurate.
func VerifyTable(ctx context.Context, p *ocp.Problem, table *ocp.Guess, tol float64) (*ocp.Solution, error) {
	s, err := New(p, Options{Tol: tol, Steps: 1})
	if err != nil {
		return nil, err
	}
	start, judge := time.Now(), s.verifier.Verify
	if s.recast != nil && table != nil {
		table = s.recast.Completed(table)
		judge = func(ctx context.Context, out *ocp.Solution, tol float64, scope verify.Scope) (*verify.Report, error) {
			s.recast.AddDelayed(out)
			return verify.AsWritten(ctx, s.source, out, tol, scope)
		}
	}
	var best *ocp.Solution
	var bestReport *verify.Report
	for _, between := range guess.Interpolations {
		t, err := s.guesser.Through(table, between)
		if err != nil {
			return nil, err
		}
		out := solution.Describe(s.probes, t)
		report, err := judge(ctx, out, s.opts.Tol, verify.Trajectory)
		if err != nil {
			return stoppedOr(ctx, out, err)
		}
		if best != nil && !fitsBetter(report, bestReport, s.opts.Tol) {
			continue
		}
		bestReport = report
		record(out, report)
		best, out.Objective, out.Scheme, out.Tol, out.Status = out, report.Objective, "", s.opts.Tol, ocp.Feasible
		if report.Error > out.Tol {
			out.Status, out.Notes = ocp.Inaccurate, []string{refusal(report, out.Tol)}
		}
		if len(s.form.Signals) > s.form.States {
			out.Notes = append(out.Notes, fmt.Sprintf("Between the rows the controls are taken to be %s, which fits best.", between))
		}
	}
	best.Attach(p)
	best.Notes = append(best.Notes, "A table has no costates, so the check cannot say whether it is optimal.")
	best.Seconds.Check = time.Since(start).Seconds()
	return best, nil
}

// fitsBetter compares two readings of a table. If neither passes, the one that follows the
// dynamics is what its author meant, even if the other hides a missed limit.
func fitsBetter(a, b *verify.Report, tol float64) bool {
	if min(a.Error, b.Error) > tol && max(a.Defect, b.Defect) > tol {
		return a.Defect < b.Defect
	}
	return a.Error < b.Error
}
