package refine

import (
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// standardErrors returns those of the params of a fit, and notes which of them the data
// cannot tell apart. It returns nil if there are none.
func (r *run) standardErrors(best *round, readings []ocp.Readings) map[string]float64 {
	if len(r.form.Residuals) == 0 || len(r.form.Params) == 0 {
		return nil
	}
	p, at := r.solvedProgram(best)
	c := p.Covariance(at)
	if c == nil {
		return nil
	}
	variance := 1.0
	if slices.ContainsFunc(r.model.Fits, func(f model.Fit) bool { return !f.HasSigma }) {
		variance = sumOfSquares(readings) / float64(len(r.form.Residuals)-r.estimated())
	}
	errors := map[string]float64{}
	var free []string
	for j, v := range r.form.Params {
		switch {
		case v.Internal:
		case c.Undetermined[j]:
			errors[v.Name], free = math.NaN(), append(free, v.Name)
		default:
			errors[v.Name] = finite.Or(math.Sqrt(variance*c.At(j, j)), math.NaN())
		}
	}
	if len(free) == 1 {
		r.note("The data do not determine %s.", free[0])
	} else if len(free) > 1 {
		r.note("The data cannot tell %s apart: other values of them fit as well. Fix one, or measure more.", list(free))
	}
	r.noteCorrelations(c)
	return errors
}

// estimated returns the number of values that a fit estimates: the model's params and
// first states, less one for each equation among its conditions.
func (r *run) estimated() (n int) {
	for _, v := range slices.Concat(r.form.Params, r.form.Signals[:r.form.States]) {
		if !v.Internal {
			n++
		}
	}
	for _, c := range r.form.Conditions {
		if c.Equation() && !c.Internal {
			n--
		}
	}
	return max(n, 0)
}

func sumOfSquares(all []ocp.Readings) (sum float64) {
	for _, readings := range all {
		for i, value := range readings.Value {
			residual := readings.Fitted[i] - value
			if len(readings.Sigma) > 0 {
				residual /= readings.Sigma[i]
			}
			sum += residual * residual
		}
	}
	return sum
}

// noteCorrelations names the pairs of params that the data barely tell apart.
func (r *run) noteCorrelations(c *program.Covariance) {
	const tight = 0.999
	var pairs []string
	for j, v := range r.form.Params {
		for i, u := range r.form.Params[:j] {
			correlation := c.At(i, j) / math.Sqrt(c.At(i, i)*c.At(j, j))
			if math.Abs(correlation) > tight && !u.Internal && !v.Internal && !c.Undetermined[i] && !c.Undetermined[j] {
				pairs = append(pairs, fmt.Sprintf("%s from %s (correlation %.5f)", u.Name, v.Name, correlation))
			}
		}
	}
	if len(pairs) > 0 {
		r.note("The data can barely tell %s.", list(pairs))
	}
}
