package transcribe

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/tape"
)

// Pace is how fast the linearised dynamics are, times the length of their phase.
type Pace struct {
	// Swing is the most radians turned or e-folds grown, which any mesh must follow.
	Swing float64
	// Decay is the most e-folds lost, which only an explicit scheme must follow.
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
	ph, a := c.Phases[phase], &t.Arcs[phase]
	c.Load(t.Params)
	var swing, decay [3]float64
	for lane := range swing {
		sample := lane * (len(a.Tau) - 1) / 2
		for i, curve := range a.Signals {
			ph.Jacobian.In(i)[lane] = curve[sample]
		}
		ph.Jacobian.In(len(a.Signals))[lane] = a.Tau[sample]
	}
	ph.Jacobian.Run(len(swing))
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
