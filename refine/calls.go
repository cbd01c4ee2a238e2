package refine

import (
	"fmt"
	"math"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// faultOf returns what is wrong with a Go function at its present arguments, or "".
func faultOf(call sym.Called, values map[sym.ID]float64) string {
	f, ok := call.Func.(model.Fallible)
	if !ok {
		return ""
	}
	args := make([]float64, len(call.Args))
	for i, arg := range call.Args {
		args[i] = values[arg]
	}
	return f.Fault(args)
}

// verifyFunctions holds the derivatives that the user gave for Go functions to
// differences along a solution. Wrong ones move the optimum, and no check of
// the trajectory can see that.
func (r *run) verifyFunctions(best *round) {
	const samples = 5
	c, t := r.probes, best.trajectory
	verify := func(calls []sym.ID, values map[sym.ID]float64, when string) {
		for _, id := range calls {
			if call := c.Form.Graph.Called(id); best.solved() || best.status == nlp.Inaccurate {
				if cause := faultOf(call, values); cause != "" && !strings.HasPrefix(cause, "returned") {
					best.status = nlp.Failed
					r.note("%s %s%s, so this is no optimum.", call.Func.Name(), cause, when)
				}
			}
		}
	}
	for phase, ph := range c.Phases {
		if len(ph.Form.Calls) > 0 {
			r.walk(t, phase, ph.Form.Stated(), samples, func(values map[sym.ID]float64, time float64) bool {
				verify(ph.Form.Calls, values, fmt.Sprintf(" at t = %.6g", time))
				return true
			})
		}
	}
	if len(c.Form.Calls) > 0 {
		verify(c.Form.Calls, r.boundaryValues(t), "")
	}
}

// noteTables warns of each argument of a table that leaves the table's range, in
// a phase or, for -1, outside the phases.
func (r *run) noteTables(t *trajectory.Trajectory, phase int) {
	const samples = 500
	c, calls := r.probes, r.form.Calls
	if phase >= 0 {
		calls = c.Form.Phases[phase].Calls
	}
	for _, id := range calls {
		call := c.Form.Graph.Called(id)
		table, ok := call.Func.(model.Ranged)
		for i := 0; ok && i < len(call.Args); i++ {
			name, lo, hi := table.Range(i)
			worst, value, when := 1e-5*(hi-lo), math.NaN(), math.NaN()
			visit := func(values map[sym.ID]float64, time float64) bool {
				if x := values[call.Args[i]]; max(lo-x, x-hi) > worst {
					worst, value, when = max(lo-x, x-hi), x, time
				}
				return true
			}
			at := ""
			if phase < 0 {
				visit(r.boundaryValues(t), 0)
			} else {
				r.walk(t, phase, call.Args[i:i+1], samples, visit)
				at = fmt.Sprintf(" at t = %.6g", when)
			}
			if !math.IsNaN(value) {
				r.note("The solution leaves the table %s: %s reaches %.6g%s, outside [%g, %g], where the table %s.",
					call.Func.Name(), name, value, at, lo, hi, beyond(call.Func))
			}
		}
	}
}

// beyond says what a table does outside its range.
func beyond(table sym.Func) string {
	if grid, ok := table.(model.Gridded); ok && grid.Smoothness() < 0 {
		return "holds its value"
	}
	return "goes on as a straight line"
}
