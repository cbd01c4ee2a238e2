package prep

import (
	"fmt"
	"io"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Report passes an iterate to the caller's Progress, and begins its line in the
// log with the count, a mark or zero, the objective and the errors. It returns the
// log, or nil, for the solver to end the line with the columns that it has headed.
// A count gets one line only.
func (p *Problem) Report(iteration int, mark byte, at *Point, e Errors, heading string) io.Writer {
	const linesPerHeading = 20
	objective, log := p.Objective(at.F), p.Options.Log
	if progress := p.Options.Progress; progress != nil {
		progress(nlp.Iteration{Count: iteration, Objective: objective, Violation: e.Primal, Error: e.Max()})
	}
	if log == nil || iteration < p.nextLogged {
		return nil
	}
	if p.logged%linesPerHeading == 0 {
		fmt.Fprintf(log, "iter     objective   inf_pr   inf_du%s\n", heading)
	}
	p.logged, p.nextLogged = p.logged+1, iteration+1
	fmt.Fprintf(log, "%4d%c%14.7e %8.2e %8.2e", iteration, max(mark, ' '), objective, e.Primal, e.Dual)
	return log
}

// Resume follows Load where a solve starts again after so many iterations, the
// last of which has had its line.
func (p *Problem) Resume(iterations int) { p.nextLogged = iterations + 1 }

func (p *Problem) logOutcome(r *nlp.Result) {
	if log := p.Options.Log; log != nil {
		fmt.Fprintf(log, "%v after %d iterations and %d evaluations; scaled error %.1e\n", r.Status, r.Iterations, r.Evaluations, r.Error)
	}
}
