package ipm

import (
	"fmt"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// logLine is what the log says of the last step.
type logLine struct {
	primal, dual float64 // the step lengths
	trials       int
	// mark is 's' for a second-order correction, 'r' for restoration and 'n'
	// for negative curvature.
	mark    byte
	written int
}

// report tells the caller of an iterate. The log has the columns of Ipopt's.
func (s *state) report(e prep.Errors) {
	s.Report(s.iterations, &s.at, e)
	line, log := &s.line, s.Options.Log
	if log == nil {
		return
	}
	if line.written%20 == 0 {
		header := "iter     objective   inf_pr   inf_du lg(mu)    ||d|| lg(rg) alpha_du alpha_pr  ls"
		if s.iterative() {
			header += "    Hv"
		}
		fmt.Fprintln(log, header)
	}
	shift, size := "-", 0.0
	if s.newton.shift > 0 {
		shift = fmt.Sprintf("%.1f", math.Log10(s.newton.shift))
	}
	if s.iterations > 0 {
		size = largest(s.newton.d)
	}
	fmt.Fprintf(log, "%4d%c%14.7e %8.2e %8.2e %6.1f %8.2e %6s %8.2e %8.2e %3d", s.iterations, max(line.mark, ' '),
		s.Objective(s.at.F), e.Primal, e.Dual, math.Log10(s.barrier.mu), size, shift, line.dual, line.primal, line.trials)
	if s.iterative() {
		fmt.Fprintf(log, " %5d", s.conjugate.products)
		s.conjugate.products = 0
	}
	fmt.Fprintln(log)
	line.written++
	line.mark = 0
}

func (s *state) logOutcome(r *nlp.Result) {
	if log := s.Options.Log; log != nil {
		fmt.Fprintf(log, "%v after %d iterations and %d evaluations; scaled error %.1e\n", r.Status, r.Iterations, r.Evaluations, r.Error)
	}
}

func (s *state) logRestart() {
	if log := s.Options.Log; log != nil {
		fmt.Fprintf(log, "starting again, %s\n", s.tactic.name)
	}
}
