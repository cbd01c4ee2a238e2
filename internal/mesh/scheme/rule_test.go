package scheme

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
)

func TestRulesDifferentiateAndIntegratePolynomials(t *testing.T) {
	for degree := 1; degree <= MaxDegree; degree++ {
		r := Radau.Rule(degree)
		var integral float64
		for j, s := range r.AtPoints {
			c, slope := r.Samples[s], 0.0
			for l, node := range r.Nodes {
				slope += r.Slopes[j][l] * math.Pow(node, float64(degree)) / r.Weights[j]
			}
			assert.InDelta(t, float64(degree)*math.Pow(c, float64(degree-1)), slope, 1e-11)
			integral += r.Weights[j] * math.Pow(c, float64(2*degree-2))
		}
		assert.InDelta(t, 1/float64(2*degree-1), integral, 1e-14)
	}
}

func TestAHullHoldsThePolynomialThatItFits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for degree := 2; degree <= MaxDegree; degree++ {
		r := Radau.Rule(degree)
		for kind := range r.Bernsteins {
			b := &r.Bernsteins[kind]
			coefficients, values, points := make([]float64, b.N), make([]float64, degree), r.Samples[1:]
			for i := range coefficients {
				coefficients[i] = float64(rng.IntN(2))
			}
			for j := range values {
				values[j] = floats.Dot(b.Values.RawRowView(j), coefficients)
			}
			for i, want := range coefficients {
				assert.InDelta(t, want, floats.Dot(b.Fit.RawRowView(i), values), 1e-9)
			}
			for x := 0.0; x < 1; x += 0.01 {
				assert.InDelta(t, 0.5, floats.Dot(basis(points, x), values), 0.5+1e-9)
			}
		}
	}
}

func TestMeshesKeepTheirRequiredBreaks(t *testing.T) {
	required, uneven := []float64{0.001, 0.3, 0.31}, Mesh{Breaks: []float64{0, 0.2, 0.3, 0.7, 1}, Degrees: []int{3, 1, 5, 2}}
	for _, m := range []Mesh{Uniform(4, 3, required), uneven.Through(required), Uniform(4, 3, required).Graded(1e-5)} {
		assert.Subset(t, m.Breaks, append([]float64{0, 1}, required...))
		assert.True(t, slices.IsSorted(m.Breaks))
		assert.Len(t, m.Degrees, len(m.Breaks)-1)
	}
}
