package transcribe

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// everything has each kind of row that a program can have.
const everything = `
param t1 in [0.5, 2], k
state x in [-3, 3], v
control u in [-1, 1], w
x' = v * cos(t)
v' = u - k * x + sin(w)
x * w <= 2, x^2 + t <= 9, u + w <= 1.2
phase one from 0 to t1
phase two from t1 to 3
jump v by -x^2 / 10
x(0) = 1, v(0) = 0, x(3) + v(3)^2 = 0.2
minimize integral(x^2 + w^2) + (k - 1)^2 + w(0)^2
guess k = 1, t1 = 1`

func compiled(t testing.TB, text string, scheme *Scheme, substeps int) *Compiled {
	m, err := lang.Read(lang.Source{Text: text})
	require.NoError(t, err)
	p, err := canon.New(m)
	require.NoError(t, err)
	return Compile(p, scheme, substeps, 2)
}

func laidOut(c *Compiled, meshes ...Mesh) *Program {
	guess := c.Guess(meshes, Hint{})
	p := c.On(meshes, c.ScalesFor(guess, nil))
	copy(p.Shape().Start, p.Sample(guess).X)
	return p
}

func uneven() Mesh { return Mesh{Breaks: []float64{0, 0.2, 0.3, 0.7, 1}, Degrees: []int{3, 1, 5, 2}} }

func TestRulesDifferentiateAndIntegratePolynomials(t *testing.T) {
	for degree := 1; degree <= MaxDegree; degree++ {
		r := Radau.Rule(degree)
		var integral float64
		for j, s := range r.AtPoints {
			c, slope := r.Samples[s], 0.0
			for l, node := range r.nodes {
				slope += r.slopes[j][l] * math.Pow(node, float64(degree)) / r.Weights[j]
			}
			assert.InDelta(t, float64(degree)*math.Pow(c, float64(degree-1)), slope, 1e-11)
			integral += r.Weights[j] * math.Pow(c, float64(2*degree-2))
		}
		assert.InDelta(t, 1/float64(2*degree-1), integral, 1e-14)
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	for _, scheme := range Schemes {
		c, second := compiled(t, everything, scheme, 2), uneven()
		if scheme.Adaptive() {
			c.Penalties, second.Switches, second.Loose = Penalties{Tether: 0.1, Roughness: 0.1}, []int{1, 2}, []int{1, 2}
		}
		assert.NoError(t, nlp.CheckDerivatives(laidOut(c, uneven(), second), nil), scheme.Name)
	}
}

func TestATrajectoryIsAWarmStartThatNeedsNoStep(t *testing.T) {
	for _, scheme := range Schemes {
		p := laidOut(compiled(t, everything, scheme, 1), uneven(), uneven())
		first, err := ipm.Solve(t.Context(), p, nlp.Options{})
		require.NoError(t, err)
		require.Equal(t, nlp.Optimal, first.Status, scheme.Name)
		warm := p.Sample(p.Trajectory(first))
		warm.Z = nil
		again, err := ipm.Solve(t.Context(), p, nlp.Options{Warm: warm, Tol: 1e-6})
		require.NoError(t, err)
		assert.InDelta(t, first.Objective, again.Objective, 1e-7, scheme.Name)
		assert.LessOrEqual(t, again.Iterations, 2, scheme.Name)
	}
}

func TestAHullHoldsThePolynomialThatItFits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for degree := 2; degree <= MaxDegree; degree++ {
		r := Radau.Rule(degree)
		for kind := range r.hulls {
			b := &r.hulls[kind]
			coefficients, values, points := make([]float64, b.n), make([]float64, degree), r.Samples[1:]
			for i := range coefficients {
				coefficients[i] = float64(rng.IntN(2))
			}
			for j := range values {
				values[j] = floats.Dot(b.values.RawRowView(j), coefficients)
			}
			for i, want := range coefficients {
				assert.InDelta(t, want, floats.Dot(b.fit.RawRowView(i), values), 1e-9)
			}
			for x := 0.0; x < 1; x += 0.01 {
				assert.InDelta(t, 0.5, floats.Dot(basis(points, x), values), 0.5+1e-9)
			}
		}
	}
}

func TestPaceFollowsTheEigenvalues(t *testing.T) {
	c := compiled(t, "time from 0 to 2\nstate x, v, z\nx' = 1000 * v\nv' = -x / 40\nz' = -30 * z\nx(0) = 1000, v(0) = 1, z(0) = 1", RK4, 1)
	guess := c.Guess([]Mesh{uneven()}, Hint{})
	pace, scales := c.PaceOf(guess, 0), c.ScalesFor(guess, nil)
	assert.InDeltaSlice(t, []float64{10, 60}, []float64{pace.Swing, pace.Decay}, 1e-9)
	assert.InEpsilon(t, 60, c.Stiffness(guess, &scales), 0.05)
}

func TestMeshesKeepTheirRequiredBreaks(t *testing.T) {
	required := []float64{0.001, 0.3, 0.31}
	for _, m := range []Mesh{Uniform(4, 3, required), uneven().Through(required), Uniform(4, 3, required).Graded(1e-5)} {
		assert.Subset(t, m.Breaks, append([]float64{0, 1}, required...))
		assert.True(t, slices.IsSorted(m.Breaks))
		assert.Len(t, m.Degrees, len(m.Breaks)-1)
	}
}

func BenchmarkDerivatives(b *testing.B) {
	for _, scheme := range []*Scheme{RK4, Radau} {
		b.Run(scheme.Name, func(b *testing.B) {
			p := laidOut(compiled(b, everything, scheme, 1), Uniform(500, 3, nil), Uniform(500, 3, nil))
			s := p.Shape()
			dst := nlp.Derivatives{Gradient: make([]float64, len(s.Start)), Jacobian: make([]float64, len(s.Jacobian)), Hessian: make([]float64, len(s.Hessian))}
			y := make([]float64, len(s.RowLower))
			for b.Loop() {
				p.Derivatives(dst, s.Start, 1, y)
			}
		})
	}
}
