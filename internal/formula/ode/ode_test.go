package ode

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
)

// integrate takes one equation in each lane from x(0) = 1 to t = 1.
func integrate(rate func(lane int, x, t float64) float64) *Integrator {
	s := New(1, func(dst, x []float64, t *tape.Lanes) {
		for l := range t {
			dst[l] = rate(l, x[l], t[l])
		}
	})
	var end tape.Lanes
	end.Fill(1)
	copy(s.X, end[:])
	s.Longest, s.Tolerance[0] = end, 1e-10
	s.Restart()
	s.Advance(&end)
	return s
}

func TestEachLaneMeetsTheTolerance(t *testing.T) {
	s := integrate(func(l int, x, t float64) float64 { return x * math.Cos(float64(l+1)*t) })
	for l, x := range s.X {
		assert.InDelta(t, math.Exp(math.Sin(float64(l+1))/float64(l+1)), x, 1e-8)
	}
}

func TestStiffLanesAreFinished(t *testing.T) {
	s := integrate(func(l int, x, t float64) float64 { return -math.Pow(3, float64(l))*(x-math.Cos(t)) - math.Sin(t) })
	assert.NotContains(t, s.Failed, true)
	for _, x := range s.X {
		assert.InDelta(t, math.Cos(1), x, 1e-7)
	}
}

func TestALaneThatBlowsUpFailsAlone(t *testing.T) {
	s := integrate(func(l int, x, _ float64) float64 { return []float64{0.5, 2}[l%2] * x * x })
	assert.Equal(t, []bool{false, true}, s.Failed[:2])
	assert.InDelta(t, 2, s.X[0], 1e-7)
	assert.InDelta(t, 0.5, s.T[1], 1e-3)
}
