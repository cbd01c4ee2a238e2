package transcribe

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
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
// that to be cheap gets zero.
func (c *Compiled) PaceOf(t *Trajectory, phase int) Pace {
	const widest = 64
	if c.States == 0 || c.States > widest {
		return Pace{}
	}
	ph := c.Phases[phase]
	c.Load(t.Params)
	var swing, decay [3]float64
	c.slopesAlong(t, phase, len(swing))
	_, duration := ph.Span()
	for lane := range swing {
		for _, value := range c.eigenvalues(ph.Jacobian, phase, lane) {
			swing[lane], decay[lane] = max(swing[lane], real(value), math.Abs(imag(value))+min(real(value), 0)/4), max(decay[lane], -real(value))
		}
	}
	median := func(x [3]float64) float64 {
		return finiteOrZero(duration * max(min(x[0], x[1]), min(max(x[0], x[1]), x[2])))
	}
	return Pace{median(swing), median(decay)}
}

// eigenvalues returns those of the rates' slopes in the states, or nil.
func (c *Compiled) eigenvalues(slopes *tape.Machine, phase, lane int) []complex128 {
	a := mat.NewDense(c.States, c.States, nil)
	for k, e := range c.Phases[phase].Slopes {
		if i, j := int(e.Row), int(e.Col)-len(c.Params); i < c.States && j >= 0 && j < c.States {
			a.Set(i, j, finiteOrZero(slopes.Out(k)[lane]))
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
func (c *Compiled) Stiffness(t *Trajectory, scales *Scales) (stiffness float64) {
	const steps, settling = 8, 4
	c.Load(t.Params)
	v, next := make([]tape.Lanes, c.States), make([]tape.Lanes, c.States)
	for phase, ph := range c.Phases {
		c.slopesAlong(t, phase, tape.Width)
		for i := range v {
			for lane := range tape.Width {
				v[i][lane] = scales.Signals[i] * wobble(lane, i)
			}
		}
		var settled, length tape.Lanes
		for step := range steps {
			clear(next)
			for k, e := range ph.Slopes {
				if i, j := int(e.Row), int(e.Col)-len(c.Params); i < c.States && j >= 0 && j < c.States {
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
		stiffness = max(stiffness, duration*math.Pow(typical(length), 1./(steps-settling)))
	}
	return stiffness
}

// slopesAlong runs the probe of the Jacobian at n samples spread over a phase.
func (c *Compiled) slopesAlong(t *Trajectory, phase, n int) {
	m, a := c.Phases[phase].Jacobian, &t.Arcs[phase]
	for lane := range n {
		sample := lane * (len(a.Tau) - 1) / (n - 1)
		for i, curve := range a.Signals {
			m.In(i)[lane] = curve[sample]
		}
		m.In(len(a.Signals))[lane] = a.Tau[sample]
	}
	m.Run(n)
}
