package scaling

import (
	"cmp"
	"math"
	"slices"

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
func typical(values *tape.Lanes) float64 {
	// The bits of magnitudes are in the order of those, and compare without branches.
	const sign, infinity = 1 << 63, 0x7ff << 52
	var first, second, third, fourth uint64 // from the top
	known := 0
	for _, value := range values {
		x := math.Float64bits(value) &^ sign
		if x >= infinity {
			continue
		}
		known++
		fourth = max(fourth, min(third, x))
		third = max(third, min(second, x))
		second = max(second, min(first, x))
		first = max(first, x)
	}
	top := [...]uint64{0, first, second, third, fourth}
	return math.Float64frombits(cmp.Or(top[known-3*known/4], first))
}

// wobble is a fixed pattern of shifts in [-1, 1].
func wobble(lane, variable int) float64 {
	x := float64(lane+1)*0.618034 + float64(variable*(lane+3))*0.414214
	return 2*(x-float64(int(x))) - 1
}

// run runs a phase's probes along it, with each signal shifted by up to a share of its size.
func (e *estimator) run(phase int, shift float64) {
	ph, a := e.probes.Phases[phase], &e.t.Arcs[phase]
	var samples [tape.Width]int
	for lane := range samples {
		sample, _ := slices.BinarySearch(a.Tau, float64(lane)/(tape.Width-1))
		samples[lane] = min(sample, len(a.Tau)-1)
		ph.Rates.In(len(a.Signals))[lane] = a.Tau[samples[lane]]
	}
	for i, curve := range a.Signals {
		in, r, by := ph.Rates.In(i), &ph.Form.Ranges[i], shift*e.sizes[len(e.form.Params)+i]
		for lane, sample := range &samples {
			x := curve[sample]
			if by != 0 {
				x += by * wobble(lane, i)
			}
			in[lane] = r.Clip(x)
		}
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
		s.rows[i] = typical(ph.Rates.Out(i))
	}
	integrand := *ph.Rates.Out(n)
	floats.AddConst(-integrand[0], integrand[:])
	s.swing = typical(&integrand)
	for i, path := range ph.Form.Paths {
		distances := gaps(*ph.Limits.Out(i), path)
		s.rows[n+1+i] = typical(&distances)
	}
	for k := range s.slopes {
		s.slopes[k] = typical(ph.Jacobian.Out(k))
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

// look surveys a phase on the trajectory, and beside it for what vanishes there. It returns that second survey too.
func (e *estimator) look(phase int) (s, beside survey) {
	if e.along[phase].rows == nil {
		e.along[phase] = e.survey(phase, 0)
	}
	s, beside = e.along[phase], e.survey(phase, 0.5)
	s.slopes = slices.Clone(s.slopes)
	for k, slope := range s.slopes {
		s.slopes[k] = unlessVanishing(slope, beside.slopes[k])
	}
	return s, beside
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
	m := e.probes.Boundary
	sizes := slices.Grow(slices.Clip(e.sizes[:len(e.form.Params)]), len(e.form.Points))
	for i, point := range e.form.Points {
		value, size := e.probes.PointValue(e.t, i), e.sizes[len(e.form.Params)+point.Signal]
		in := m.In(i)
		in[0] = value
		for lane := 1; lane < tape.Width; lane++ {
			in[lane] = value + 0.5*size*wobble(lane, i)
		}
		sizes = append(sizes, size)
	}
	slopesAt := func(t *trajectory.Trajectory) (slopes []float64) {
		e.probes.Load(t)
		m.Run(tape.Width)
		slopes = make([]float64, 0, len(e.probes.BoundarySlopes))
		for k := range e.probes.BoundarySlopes {
			lanes := e.probes.BoundarySlope(k)
			slopes = append(slopes, max(finite.Or(math.Abs(lanes[0]), 0), typical(lanes)/4))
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
