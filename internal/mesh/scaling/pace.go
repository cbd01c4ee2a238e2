package scaling

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
)

// Pace is how fast the linearised dynamics are, times the length of their phase.
type Pace struct {
	// Swing is the most radians turned or e-folds grown, which any mesh must follow.
	Swing float64
	// Decay is the most e-folds lost. An explicit scheme must follow it throughout;
	// an implicit one only at the start, where the first mesh is graded by it.
	Decay float64
}

// PaceOf estimates the pace of a phase from the eigenvalues at the start, the
// middle and the end of a trajectory, and takes the median. A model too wide for
// that to be cheap is taken to be stiff, and to swing only as it is forced.
func PaceOf(probes *probe.Set, t *trajectory.Trajectory, phase int) Pace {
	const widest = 64
	probes.Load(t)
	ph, forced := probes.Phases[phase], math.Pi*float64(turns(probes, &t.Arcs[phase], phase))
	if probes.Form.States == 0 {
		return Pace{Swing: forced}
	}
	if probes.Form.States > widest {
		scales := ForGuess(probes, t, false)
		return Pace{Swing: forced, Decay: Stiffness(probes, t, &scales)}
	}
	var swing, decay [3]float64
	slopesAlong(probes, t, phase, len(swing))
	_, duration := ph.Span()
	for lane := range swing {
		for _, value := range eigenvalues(probes, ph.Jacobian, phase, lane) {
			swing[lane], decay[lane] = max(swing[lane], real(value), math.Abs(imag(value))+min(real(value), 0)/4), max(decay[lane], -real(value))
		}
	}
	median := func(x [3]float64) float64 {
		return finite.Or(duration*max(min(x[0], x[1]), min(max(x[0], x[1]), x[2])), 0)
	}
	return Pace{max(median(swing), forced), median(decay)}
}

// turns returns the most times that a rate or the integrand turns back along an arc, by
// a good share of its range. The eigenvalues do not show such a forcing.
func turns(probes *probe.Set, a *trajectory.Arc, phase int) (most int) {
	const samples, share = 16 * tape.Width, 0.1
	m, values := probes.Phases[phase].Rates, make([][samples]float64, probes.Form.States+1)
	for first := 0; first < samples; first += tape.Width {
		for lane := range tape.Width {
			tau := (float64(first+lane) + 0.5 + wobble(first+lane, 0)/3) / samples
			next := min(max(sort.SearchFloat64s(a.Tau, tau), 1), len(a.Tau)-1)
			passed := (tau - a.Tau[next-1]) / (a.Tau[next] - a.Tau[next-1])
			for i, curve := range a.Signals {
				m.In(i)[lane] = curve[next-1] + passed*(curve[next]-curve[next-1])
			}
			m.In(len(a.Signals))[lane] = tau
		}
		m.Run(tape.Width)
		for i := range values {
			copy(values[i][first:], m.Out(i)[:])
		}
	}
	for i := range values {
		v := values[i][:]
		lo, hi := slices.Min(v), slices.Max(v)
		least, count, extreme, heading := max(share*(hi-lo), Negligible*max(hi, -lo)), -1, v[0], 0.0
		for _, x := range v {
			switch {
			case (x-extreme)*heading > 0:
				extreme = x
			case math.Abs(x-extreme) > least:
				count, extreme, heading = count+1, x, math.Copysign(1, x-extreme)
			}
		}
		most = max(most, count)
	}
	return most
}

// eigenvalues returns those of the rates' slopes in the states, or nil.
func eigenvalues(probes *probe.Set, slopes *tape.Machine, phase, lane int) []complex128 {
	a := mat.NewDense(probes.Form.States, probes.Form.States, nil)
	for k, e := range probes.Phases[phase].Slopes {
		if i, j := int(e.Row), int(e.Col)-len(probes.Form.Params); i < probes.Form.States && j >= 0 && j < probes.Form.States {
			a.Set(i, j, finite.Or(slopes.Out(k)[lane], 0))
		}
	}
	var eigen mat.Eigen
	if !eigen.Factorize(a, mat.EigenNone) {
		return nil
	}
	return eigen.Values(nil)
}

// Stiffness estimates the largest magnitude of an eigenvalue along a trajectory,
// times the length of its phase, by a few steps of the power method.
func Stiffness(probes *probe.Set, t *trajectory.Trajectory, scales *Scales) (stiffness float64) {
	const steps, settling = 8, 4
	probes.Load(t)
	v, next := make([]tape.Lanes, probes.Form.States), make([]tape.Lanes, probes.Form.States)
	for phase, ph := range probes.Phases {
		slopesAlong(probes, t, phase, tape.Width)
		for i := range v {
			for lane := range tape.Width {
				v[i][lane] = scales.Signals[i] * wobble(lane, i)
			}
		}
		var settled, length tape.Lanes
		for step := range steps {
			clear(next)
			for k, e := range ph.Slopes {
				if i, j := int(e.Row), int(e.Col)-len(probes.Form.Params); i < probes.Form.States && j >= 0 && j < probes.Form.States {
					for lane, slope := range ph.Jacobian.Out(k) {
						next[i][lane] += slope * v[j][lane]
					}
				}
			}
			v, next, length = next, v, tape.Lanes{}
			for i := range v {
				for lane, x := range v[i] {
					length[lane] += math.Abs(x) / scales.Signals[i]
				}
			}
			if step == settling-1 {
				settled = length
			}
		}
		for lane := range length {
			length[lane] /= settled[lane]
		}
		_, duration := ph.Span()
		stiffness = max(stiffness, duration*math.Pow(typical(&length), 1./(steps-settling)))
	}
	return stiffness
}

// slopesAlong runs the probe of the Jacobian at n samples spread over a phase.
func slopesAlong(probes *probe.Set, t *trajectory.Trajectory, phase, n int) {
	m, a := probes.Phases[phase].Jacobian, &t.Arcs[phase]
	for lane := range n {
		sample := lane * (len(a.Tau) - 1) / (n - 1)
		for i, curve := range a.Signals {
			m.In(i)[lane] = curve[sample]
		}
		m.In(len(a.Signals))[lane] = a.Tau[sample]
	}
	m.Run(n)
}
