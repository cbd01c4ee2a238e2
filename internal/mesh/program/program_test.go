package program

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/mesh/guess"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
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
minimize integral(x^2 + w^2 + u^2 / 10) + (k - 1)^2 + (t1 - 1)^2 + w(0)^2
guess k = 1, t1 = 1`

func compiled(t testing.TB, text string, s *scheme.Scheme, substeps int) *transcribed {
	m, err := lang.Read(lang.Source{Text: text})
	require.NoError(t, err)
	p, err := canon.New(m)
	require.NoError(t, err)
	return &transcribed{Compile(p, s, Options{Substeps: substeps, Threads: 2}), probe.New(p, s), Settings{}}
}

type transcribed struct {
	compiled *Compiled
	probes   *probe.Set
	settings Settings
}

func laidOut(c *transcribed, meshes ...scheme.Mesh) *Program {
	start := guess.New(c.probes).On(meshes, guess.Hint{})
	c.settings.Meshes, c.settings.Scales = meshes, scaling.ForGuess(c.probes, start, false)
	p := c.compiled.On(c.probes, c.settings)
	copy(p.Shape().Start, p.Sample(start).X)
	return p
}

func uneven() scheme.Mesh {
	return scheme.Mesh{Breaks: []float64{0, 0.2, 0.3, 0.7, 1}, Degrees: []int{3, 1, 5, 2}}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	for _, s := range scheme.Schemes {
		c, second := compiled(t, everything, s, 2), uneven()
		if s.Adaptive() {
			c.settings, second.Switches, second.Free = Settings{Proximal: 0.1, Regularisation: 0.1}, []int{1, 2}, []int{1, 2}
		}
		assert.NoError(t, nlp.CheckDerivatives(laidOut(c, uneven(), second), nil), s.Name)
	}
}

func TestATrajectoryIsAWarmStartThatNeedsNoStep(t *testing.T) {
	for _, s := range scheme.Schemes {
		p := laidOut(compiled(t, everything, s, 1), uneven(), uneven())
		first, err := ipm.Solve(t.Context(), p, nlp.Options{})
		require.NoError(t, err)
		require.Equal(t, nlp.Optimal, first.Status, s.Name)
		warm := p.Sample(p.Trajectory(&first.Point))
		warm.Z = nil
		again, err := ipm.Solve(t.Context(), p, nlp.Options{Warm: warm, Tol: 1e-6})
		require.NoError(t, err)
		assert.InDelta(t, first.Objective, again.Objective, 1e-6, s.Name)
		assert.LessOrEqual(t, again.Iterations, 2, s.Name)
	}
}

func BenchmarkDerivatives(b *testing.B) {
	for _, s := range []*scheme.Scheme{scheme.RK4, scheme.Radau} {
		b.Run(s.Name, func(b *testing.B) {
			p := laidOut(compiled(b, everything, s, 1), scheme.Uniform(500, 3, nil), scheme.Uniform(500, 3, nil))
			s := p.Shape()
			dst := nlp.Derivatives{Gradient: make([]float64, len(s.Start)), Jacobian: make([]float64, len(s.Jacobian)), Hessian: make([]float64, len(s.Hessian))}
			y := make([]float64, len(s.RowLower))
			for b.Loop() {
				p.Derivatives(dst, s.Start, 1, y)
			}
		})
	}
}
