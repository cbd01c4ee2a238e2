package scaling

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// survey is the magnitudes of a phase's rows and of their slopes, at typical points.
// The row of a path constraint is its distance from its nearer bound.
type survey struct {
	rows, slopes []float64
	duration     float64
	// swing is how far the integrand strays from its first value, which shows what no slope does: a jump.
	swing float64
}

// typical returns the upper quartile of the magnitudes that are finite, or the
// largest if that is zero.
func typical(values tape.Lanes) float64 {
	known := values[:0]
	for _, x := range values {
		if finite.Is(x) {
			known = append(known, math.Abs(x))
		}
	}
	if len(known) == 0 {
		return 0
	}
	slices.Sort(known)
	return cmp.Or(known[3*len(known)/4], known[len(known)-1])
}

// wobble is a fixed pattern of shifts in [-1, 1].
func wobble(lane, variable int) float64 {
	_, fraction := math.Modf(float64(lane+1)*0.618034 + float64(variable*(lane+3))*0.414214)
	return 2*fraction - 1
}

// run runs a phase's probes along it, with each signal shifted by up to a share of its size.
func (e *estimator) run(phase int, shift float64) {
	ph, a := e.probes.Phases[phase], &e.t.Arcs[phase]
	for lane := range tape.Width {
		sample := min(sort.SearchFloat64s(a.Tau, float64(lane)/(tape.Width-1)), len(a.Tau)-1)
		for i, curve := range a.Signals {
			ph.Rates.In(i)[lane] = ph.Form.Ranges[i].Clip(curve[sample] + shift*e.sizes[len(e.form.Params)+i]*wobble(lane, i))
		}
		ph.Rates.In(len(a.Signals))[lane] = a.Tau[sample]
	}
	for i := range len(a.Signals) + 1 {
		*ph.Limits.In(i), *ph.Jacobian.In(i) = *ph.Rates.In(i), *ph.Rates.In(i)
	}
	for _, m := range []*tape.Machine{ph.Rates, ph.Limits, ph.Jacobian} {
		m.Run(tape.Width)
	}
}

func (e *estimator) survey(phase int, shift float64) survey {
	ph, n := e.probes.Phases[phase], e.form.States
	e.run(phase, shift)
	s := survey{rows: make([]float64, n+1+len(ph.Form.Paths)), slopes: make([]float64, len(ph.Slopes))}
	_, s.duration = ph.Span()
	for i := range n + 1 {
		s.rows[i] = typical(*ph.Rates.Out(i))
	}
	integrand := *ph.Rates.Out(n)
	floats.AddConst(-integrand[0], integrand[:])
	s.swing = typical(integrand)
	for i, path := range ph.Form.Paths {
		s.rows[n+1+i] = typical(gaps(*ph.Limits.Out(i), path))
	}
	for k := range s.slopes {
		s.slopes[k] = typical(*ph.Jacobian.Out(k))
	}
	if ph.Form.Timed && len(ph.Form.Paths) > 0 && shift == 0 {
		e.scanPaths(phase, s.rows[n+1:])
	}
	return s
}

// gaps returns the distances of a constraint's values from its nearer bound, or from
// zero if it has none.
func gaps(values tape.Lanes, c *canon.Constraint) tape.Lanes {
	for lane, value := range values {
		values[lane] = finite.Or(min(math.Abs(value-c.Lo), math.Abs(value-c.Hi)), value)
	}
	return values
}

// scanPaths raises the rows of the path constraints to their largest misses at many
// times, since a formula of time may be all but zero outside a narrow bump.
func (e *estimator) scanPaths(phase int, rows []float64) {
	const batches = 64
	ph := e.probes.Phases[phase]
	for batch := range batches {
		for lane := range tape.Width {
			ph.Limits.In(len(e.form.Signals))[lane] = (float64(lane) + (float64(batch)+0.5)/batches) / tape.Width
		}
		ph.Limits.Run(tape.Width)
		for i, c := range ph.Form.Paths {
			for _, value := range ph.Limits.Out(i) {
				rows[i] = max(rows[i], finite.Or(max(c.Lo-value, value-c.Hi), 0))
			}
		}
	}
}

// look surveys a phase on the trajectory, and beside it for what vanishes there.
func (e *estimator) look(phase int) survey {
	s, beside := e.survey(phase, 0), e.survey(phase, 0.5)
	for k, slope := range s.slopes {
		s.slopes[k] = unlessVanishing(slope, beside.slopes[k])
	}
	return s
}

// unlessVanishing returns a magnitude on a trajectory, or that beside it if the first is
// zero but for rounding, as cos(pi/2) is.
func unlessVanishing(on, beside float64) float64 {
	if on <= 1e-12*beside {
		return beside
	}
	return on
}

// reach returns for each row of a phase the change that the variables of known
// size can make in it.
func (e *estimator) reach(phase int, s survey) []float64 {
	reach := make([]float64, len(s.rows))
	for k, entry := range e.probes.Phases[phase].Slopes {
		reach[entry.Row] += s.slopes[k] * e.sizes[entry.Col]
	}
	return reach
}

// boundaryReach is reach for the cost outside the phases and for the conditions. It
// also returns the magnitudes of their slopes.
func (e *estimator) boundaryReach() (reach, slopes []float64) {
	m, sizes := e.probes.Boundary, slices.Clone(e.sizes[:len(e.form.Params)])
	for i, point := range e.form.Points {
		value, size := e.probes.PointValue(e.t, i), e.sizes[len(e.form.Params)+point.Signal]
		for lane := range tape.Width {
			m.In(i)[lane] = value + float64(min(lane, 1))*0.5*size*wobble(lane, i)
		}
		sizes = append(sizes, size)
	}
	slopesAt := func(t *trajectory.Trajectory) (slopes []float64) {
		e.probes.Load(t)
		m.Run(tape.Width)
		for k := range e.probes.BoundarySlopes {
			lanes := e.probes.BoundarySlope(k)
			slopes = append(slopes, max(finite.Or(math.Abs(lanes[0]), 0), typical(*lanes)/4))
		}
		return slopes
	}
	var beside []float64
	if len(e.t.Params) > 0 {
		shifted := *e.t
		shifted.Params = floats.ScaleTo(make([]float64, len(e.t.Params)), 1.3, e.t.Params)
		beside = slopesAt(&shifted)
	}
	reach, slopes = make([]float64, 1+len(e.form.Conditions)), slopesAt(e.t)
	for k, entry := range e.probes.BoundarySlopes {
		if beside != nil {
			slopes[k] = unlessVanishing(slopes[k], beside[k])
		}
		reach[entry.Row] += slopes[k] * sizes[entry.Col]
	}
	return reach, slopes
}
