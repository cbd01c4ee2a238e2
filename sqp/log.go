package sqp

import (
	"fmt"
	"io"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// logLine is what the log says of the last step.
type logLine struct {
	length, alpha float64
	trials        int // of the line search
	minor         int // iterations in subproblems
	penalty       float64
	// own is a figure of the method's choosing, under its heading.
	own     float64
	heading string
	// mark is one of the letters that the package comment lists.
	mark    byte
	written int
}

// write logs an iterate, with headings now and then.
func (l *logLine) write(log io.Writer, iteration int, objective float64, e prep.Errors) {
	if l.written%20 == 0 {
		fmt.Fprintf(log, "iter      objective   inf_pr   inf_du    ||d||    alpha  ls minor  penalty %8s\n", l.heading)
	}
	fmt.Fprintf(log, "%4d%c%14.7e %8.2e %8.2e %8.2e %8.2e %3d %5d %8.2e %8.4g\n", iteration, max(l.mark, ' '),
		objective, e.Primal, max(e.Dual, e.Complementarity), l.length, l.alpha, l.trials, l.minor, l.penalty, l.own)
	l.written, l.mark = l.written+1, 0
}

// report tells the caller of an iterate.
func (s *state) report(e prep.Errors) {
	s.Report(s.iterations, &s.at, e)
	if s.Options.Log != nil {
		s.line.write(s.Options.Log, s.iterations, s.Objective(s.at.F), e)
	}
}

func (s *state) logOutcome(r *nlp.Result) {
	if log := s.Options.Log; log != nil {
		fmt.Fprintf(log, "%v after %d iterations and %d evaluations; scaled error %.1e\n", r.Status, r.Iterations, r.Evaluations, r.Error)
	}
}
