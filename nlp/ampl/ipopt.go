package ampl

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// What Ipopt's clients expect. They search the log and the message for set phrases,
// which is why those stand here word for word.
const (
	ipoptVersion    = "3.14.19" // whose interface was compared
	ipoptVariable   = "ipopt_options"
	ipoptOptionFile = "ipopt.opt"
	// The defaults of constr_viol_tol and acceptable_constr_viol_tol.
	ipoptViolation, ipoptAcceptableViolation = 1e-4, 1e-2
)

// ending is all that is known of a solve once it is over.
type ending struct {
	problem *Problem
	result  *nlp.Result
	cause   error // for which the context ended, if it has
	seconds float64
}

// ipoptOutcome returns Ipopt's code and phrase.
func (e *ending) ipoptOutcome() (code int, phrase string) {
	code = resultCode(e.result)
	switch status := e.result.Status; {
	case status == nlp.Optimal:
		return code, "Optimal Solution Found"
	case e.result.Acceptable:
		return code, "Solved To Acceptable Level."
	case status == nlp.Infeasible:
		return code, "Converged to a locally infeasible point. Problem may be infeasible."
	case status == nlp.Unbounded:
		return code, "Iterates diverging; problem might be unbounded."
	case status != nlp.Limit:
		return code, "The solve failed."
	case e.cause == nil:
		return code, "Maximum Number of Iterations Exceeded."
	case errors.Is(e.cause, errCPUTime):
		return code + 1, "Maximum CPU Time Exceeded."
	case errors.Is(e.cause, errWallTime):
		return code + 2, "Maximum Wallclock Time Exceeded."
	}
	return code + 3, "The solve was interrupted."
}

// ipoptReport has the message on the second line, and on no other.
func (e *ending) ipoptReport(version string) report {
	code, phrase := e.ipoptOutcome()
	_, details, _ := strings.Cut(strings.TrimSpace(e.problem.message(e.result)), "\n")
	if details != "" {
		phrase += " (" + strings.ReplaceAll(details, "\n", "; ") + ")"
	}
	return report{message: fmt.Sprintf(" \n%s, for Ipopt: %s\n", cmp.Or(version, "ocpsolve"), phrase), code: code, likeIpopt: true}
}

func (p *Problem) printIpoptHead(w io.Writer, version string) {
	equations := 0
	for i, lo := range p.shape.RowLower {
		if lo == p.shape.RowUpper[i] {
			equations++
		}
	}
	fmt.Fprintf(w, "This is %s, standing in for Ipopt, and running with linear solver LDL, its own.\n\n", version)
	fmt.Fprintf(w, "Total number of variables............................: %8d\n", p.header.Variables)
	fmt.Fprintf(w, "Total number of equality constraints.................: %8d\n", equations)
	fmt.Fprintf(w, "Total number of inequality constraints...............: %8d\n", p.header.Rows-equations)
	fmt.Fprintf(w, "Nonzeros in the Jacobian and in the Hessian..........: %8d %8d\n", len(p.shape.Jacobian), len(p.shape.Hessian))
}

// printIpoptSummary must follow the solver's log with no gap, as a client looks two
// lines up for the last iteration. Only the overall error is known scaled.
func (e *ending) printIpoptSummary(w io.Writer) {
	r, errs := e.result, e.errors()
	fmt.Fprintf(w, "Number of Iterations....: %d\n\n%43s %26s\n", r.Iterations, "(scaled)", "(unscaled)")
	line := func(name string, scaled, unscaled float64) {
		fmt.Fprintf(w, "%s: %24.16e %25.16e\n", name, scaled, unscaled)
	}
	line("Objective...............", e.problem.Objective(r), e.problem.Objective(r))
	line("Dual infeasibility......", errs.Stationarity, errs.Stationarity)
	line("Constraint violation....", errs.Violation, errs.Violation)
	line("Variable bound violation", 0, 0)
	line("Complementarity.........", errs.Complementarity, errs.Complementarity)
	line("Overall NLP error.......", r.Error, max(errs.Stationarity, errs.Violation, errs.Complementarity))
	code, phrase := e.ipoptOutcome()
	if code == 0 {
		phrase += "."
	}
	fmt.Fprintf(w, "\nNumber of objective function evaluations             = %d\n", r.Evaluations)
	fmt.Fprintf(w, "Total seconds in IPOPT                               = %.3f\n\nEXIT: %s\n", e.seconds, phrase)
}

// errors returns those of the result in the problem's own units.
func (e *ending) errors() (errs nlp.Tolerances) {
	r, shape := e.result, &e.problem.shape
	if len(r.X) != len(shape.Start) || len(r.Z) != len(r.X) || len(r.Y) != len(shape.RowLower) || len(r.Rows) != len(r.Y) {
		return nlp.Tolerances{Violation: math.NaN(), Stationarity: math.NaN(), Complementarity: math.NaN()}
	}
	d := nlp.Derivatives{Gradient: make([]float64, len(r.X)), Jacobian: make([]float64, len(shape.Jacobian))}
	e.problem.Derivatives(d, r.X, 1, r.Y)
	for k, entry := range shape.Jacobian {
		d.Gradient[entry.Col] += d.Jacobian[k] * r.Y[entry.Row]
	}
	// press takes a multiplier that is positive on the lower bound.
	press := func(value, multiplier, lo, hi float64) {
		gap := value - lo
		if multiplier < 0 {
			gap = hi - value
		}
		if math.IsInf(gap, 0) {
			errs.Stationarity = max(errs.Stationarity, math.Abs(multiplier))
		} else if lo != hi {
			errs.Complementarity = max(errs.Complementarity, math.Abs(multiplier)*gap)
		}
	}
	for j, slope := range d.Gradient {
		if miss := math.Abs(slope - r.Z[j]); miss < math.Inf(1) { // a fixed variable may have no slope
			errs.Stationarity = max(errs.Stationarity, miss)
		}
		press(r.X[j], r.Z[j], shape.Lower[j], shape.Upper[j])
	}
	for i, c := range r.Rows {
		press(c, -r.Y[i], shape.RowLower[i], shape.RowUpper[i])
	}
	errs.Violation = r.Violation
	return errs
}

// meets reports whether the result keeps those of the bounds that are not zero.
func (e *ending) meets(most nlp.Tolerances) bool {
	errs, none := e.errors(), math.Inf(1)
	return errs.Violation <= cmp.Or(most.Violation, none) && errs.Stationarity <= cmp.Or(most.Stationarity, none) &&
		errs.Complementarity <= cmp.Or(most.Complementarity, none)
}
