package sqp

import (
	"fmt"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

// headings are those of the columns that both methods log.
const headings = "    ||d||    alpha  ls minor  penalty"

// logLine is what the log says of the last step.
type logLine struct {
	length, alpha float64
	trials        int // of the line search
	minor         int // iterations in subproblems
	penalty       float64
	// own is a figure of the method's choosing, the last under the heading.
	own     float64
	heading string
	// mark is one of the letters that the package comment lists.
	mark byte
}

// report tells the caller of an iterate.
func (s *state) report(e prep.Errors) {
	l := &s.line
	e.Dual = max(e.Dual, e.Complementarity)
	if log := s.Report(s.iterations, l.mark, &s.at, e, l.heading); log != nil {
		fmt.Fprintf(log, " %8.2e %8.2e %3d %5d %8.2e %8.4g\n", l.length, l.alpha, l.trials, l.minor, l.penalty, l.own)
	}
	l.mark = 0
}
