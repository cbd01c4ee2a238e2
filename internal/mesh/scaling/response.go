package scaling

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
)

// response is how far the states of a phase move, by the linearised dynamics.
type response struct {
	haste float64
	// drift is by themselves, and gains for a unit of each of the inputs.
	drift  []float64
	inputs []int
	gains  [][]float64
}

// haste returns how many times in a phase a state is taken to be able to make its move:
// a few, or as often as a guess does that is not drawn through noisy data.
func (e *estimator) haste(phase int) float64 {
	most := 3.0
	for _, x := range e.t.Arcs[phase].Signals[:e.form.States] {
		lo, hi := vector.Extremes(x)
		if hi-lo > Negligible*max(hi, -lo) && len(e.form.Readings) == 0 {
			most = max(most, vector.Distance(x[1:], x)/(hi-lo))
		}
	}
	return most
}

// respond takes one implicit Euler step over that share of a phase, which is right for
// a stiff state and for a chain of any length. It takes the median of three places, on
// the trajectory or, for what vanishes there, beside it.
func (e *estimator) respond(phase int) response {
	ph, n, params := e.probes.Phases[phase], e.form.States, len(e.form.Params)
	_, duration := ph.Span()
	r := response{haste: e.haste(phase)}
	for _, entry := range ph.Slopes {
		if j := int(entry.Col); int(entry.Row) < n && !e.isState(j) && !slices.Contains(r.inputs, j) && (j < params || !e.form.Signals[j-params].IsSide) {
			r.inputs = append(r.inputs, j)
		}
	}
	width := n + 1 + len(r.inputs)
	medians, trials := make([]float64, n*width), [3][]float64{}
	swaps, scratch, driven := make([]int32, n), make([]float64, 2*n), make([]bool, n)
	for _, shift := range []float64{0, 0.5} {
		e.run(phase, shift)
		for trial, lane := range [...]int{3, 8, 13} {
			m := dense.Mat{Data: make([]float64, n*width), Stride: width}
			for i := range n {
				m.Data[i*width+i] = r.haste / duration
				if shift == 0 {
					m.Data[i*width+n] = finite.Or(ph.Rates.Out(i)[lane], 0)
					driven[i] = driven[i] || m.Data[i*width+n] != 0
				}
			}
			for k, entry := range ph.Slopes {
				row, j, slope := int(entry.Row), int(entry.Col), finite.Or(ph.Jacobian.Out(k)[lane], 0)
				if c := slices.Index(r.inputs, j); row < n && c >= 0 {
					m.Data[row*width+n+1+c] = slope
				} else if row < n && e.isState(j) {
					m.Data[row*width+j-params] -= slope
				}
			}
			if n > 0 && !dense.LU(m, n, width, swaps, scratch) {
				clear(m.Data)
			}
			trials[trial] = m.Data
		}
		for k := range medians {
			a, b, c := math.Abs(trials[0][k]), math.Abs(trials[1][k]), math.Abs(trials[2][k])
			medians[k] = unlessVanishing(medians[k], finite.Or(unlessVanishing(max(min(a, b), min(max(a, b), c)), max(a, b, c)), 0))
		}
	}
	for c := range width - n {
		column := make([]float64, n)
		for i := range column {
			column[i] = medians[i*width+n+c]
		}
		r.gains = append(r.gains, column)
	}
	r.drift, r.gains = r.gains[0], r.gains[1:]
	e.clearUndriven(r.drift, driven, phase)
	return r
}

// clearUndriven clears the drift of each state that no driven one leads to. The pivots of the
// solve leave it rounding error, which would pass for its size.
func (e *estimator) clearUndriven(drift []float64, driven []bool, phase int) {
	for spread := true; spread; {
		spread = false
		for _, entry := range e.probes.Phases[phase].Slopes {
			if row, j := int(entry.Row), int(entry.Col); row < len(driven) && !driven[row] && e.isState(j) && driven[j-len(e.form.Params)] {
				driven[row], spread = true, true
			}
		}
	}
	for i := range drift {
		if !driven[i] {
			drift[i] = 0
		}
	}
}
