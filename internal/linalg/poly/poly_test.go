package poly

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
)

func TestPolynomialsAreReproduced(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 1; n <= 10; n++ {
		for _, scale := range []float64{1e-200, 1, 1e200} {
			p := func(x float64) float64 { return math.Pow(x/scale-0.3, float64(n-1)) + 2 }
			nodes, values, weights := make([]float64, n), make([]float64, n), make([]float64, n)
			for i := range nodes {
				nodes[i] = scale * (float64(i) + rng.Float64()/2) / float64(n)
				values[i] = p(nodes[i])
			}
			x := scale * rng.Float64()
			Lagrange(weights, nodes, x)
			assert.InDelta(t, p(x), Interpolate(nodes, values, x), 1e-11)
			assert.InDelta(t, p(x), floats.Dot(weights, values), 1e-11)
		}
	}
}

func TestNodesAreExact(t *testing.T) {
	nodes, weights := []float64{0.1, 0.35, 0.9}, make([]float64, 3)
	assert.Equal(t, 7.0, Interpolate(nodes, []float64{math.NaN(), 7, math.Inf(1)}, 0.35))
	Lagrange(weights, nodes, 0.35)
	assert.Equal(t, []float64{0, 1, 0}, weights)
}

func TestBasisIsLagrangesAtAnyScale(t *testing.T) {
	var b Basis
	for _, scale := range []float64{1e-200, 1, 1e200} {
		nodes, want := []float64{0, 0.1 * scale, 0.45 * scale, 0.8 * scale, scale}, make([]float64, 5)
		b.Reset(nodes)
		for _, share := range []float64{-0.2, 0.3, 0.99} {
			b.Move(share * scale)
			Lagrange(want, nodes, share*scale)
			assert.InDeltaSlice(t, want, b.Values, 1e-13)
		}
		b.Move(nodes[2])
		assert.Equal(t, []float64{0, 0, 1, 0, 0}, b.Values)
	}
}
