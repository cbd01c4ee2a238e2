package transcribe_test

import (
	"bytes"
	"context"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/nlp/ampl"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
	"github.com/ocpsolve/ocpsolve/transcribe"
)

// hill has an offset state, large units and a maximum. Its best control is 1000 (1 - t) / 2.
const hill = "time from 0 to 1; state x; control u; x' = u; x(0) = 1e6; maximize x(1) - integral(u^2) / 1000"

func parse(t *testing.T, text string) *ocp.Problem {
	p, err := ocp.Parse("test.ocp", text)
	require.NoError(t, err)
	return p
}

func solved(t *testing.T, p *ocp.Problem, opts transcribe.Options) (*transcribe.Program, *nlp.Result) {
	program, err := transcribe.New(p, opts)
	require.NoError(t, err)
	result, err := ipm.Solve(t.Context(), program, nlp.Options{Tol: 1e-11})
	require.NoError(t, err)
	require.Equal(t, nlp.Optimal, result.Status)
	return program, result
}

func TestPointsAndSolutionsGoBothWays(t *testing.T) {
	mesh := transcribe.Mesh{Breaks: []float64{0, 0.1, 0.4, 1}}
	program, result := solved(t, parse(t, hill), transcribe.Options{Meshes: []transcribe.Mesh{mesh}})
	s, err := program.Solution(nlp.Point{X: result.X, Y: result.Y})
	require.NoError(t, err)
	assert.InEpsilon(t, 1e6+250, s.Objective, 1e-9)
	assert.InDelta(t, 1, s.Costate("x", 0.3), 1e-6)
	for node, share := range program.Nodes(0) {
		x, err := program.Variable("x", 0, node)
		require.NoError(t, err)
		assert.InDelta(t, 1e6+500*share, x.Origin+x.Scale*result.X[x.Index], 1e-3)
		assert.Contains(t, program.VariableName(x.Index), "x at ")
	}
	back, err := program.Point(s)
	require.NoError(t, err)
	assert.InDeltaSlice(t, result.Y, back.Y, 1e-9)
	again, err := program.Solution(nlp.Point{X: back.X})
	require.NoError(t, err)
	assert.InEpsilon(t, s.Objective, again.Objective, 1e-12)
	assert.True(t, math.IsNaN(again.Costate("x", 0.3)))
}

func TestMistakesAreNamed(t *testing.T) {
	p := parse(t, hill)
	for want, meshes := range map[string][]transcribe.Mesh{
		"must rise from 0 to 1":     {{Breaks: []float64{0, 2}}},
		"0.3 follows 0.6":           {{Breaks: []float64{0, 0.6, 0.3, 1}}},
		"1 degrees for 2 intervals": {{Breaks: []float64{0, 0.5, 1}, Degrees: []int{2}}},
		"has the degree 10":         {{Breaks: []float64{0, 1}, Degrees: []int{10}}},
		"2 meshes for 1 phases":     {transcribe.Uniform(2), transcribe.Uniform(3)},
		"its breaks must rise":      {transcribe.Uniform(0)},
	} {
		_, err := transcribe.New(p, transcribe.Options{Meshes: meshes})
		require.ErrorContains(t, err, want)
	}
	program, err := transcribe.New(p, transcribe.Options{Steps: 2})
	require.NoError(t, err)
	_, err = program.Solution(nlp.Point{X: []float64{1}})
	require.ErrorContains(t, err, "1 values for")
	_, err = program.Variable("u", 0, 0)
	require.ErrorContains(t, err, "no value of u at node 0")
	_, err = program.Variable("X", 0, 0)
	require.ErrorContains(t, err, `did you mean "x"`)
	_, err = program.Variable("x", 0, 7)
	require.ErrorContains(t, err, "no node 7, only 0 to 6")
}

func TestAnExportedProgramHasTheSameOptimum(t *testing.T) {
	for _, scheme := range []transcribe.Scheme{transcribe.Euler, transcribe.RK4, transcribe.HermiteSimpson, transcribe.Radau} {
		for _, name := range []string{"orbit-raising", "two-stage"} {
			p, err := problems.Load(name)
			require.NoError(t, err)
			program, result := solved(t, p, transcribe.Options{Scheme: scheme, Steps: 12})
			want, err := program.Solution(result.Point)
			require.NoError(t, err)
			var nl, row, col bytes.Buffer
			require.NoError(t, program.WriteNL(&nl, &row, &col))
			read, err := ampl.Read(&nl, name)
			require.NoError(t, err)
			assert.Len(t, strings.Fields(col.String()), len(read.Shape().Start))
			got, err := ipm.Solve(t.Context(), read, nlp.Options{})
			require.NoError(t, err)
			assert.InEpsilon(t, want.Objective, read.Objective(got), 1e-6, "%s by %s", name, scheme)
		}
	}
}

func TestATableCannotBeExported(t *testing.T) {
	p, err := problems.Load("electric-car")
	require.NoError(t, err)
	program, err := transcribe.New(p, transcribe.Options{Steps: 4})
	require.NoError(t, err)
	var b bytes.Buffer
	require.ErrorContains(t, program.WriteNL(&b, &b, &b), "table")
	assert.Zero(t, b.Len())
}

// primalOnly is a solver that gives no multipliers.
type primalOnly struct{ ipm.Solver }

func (s *primalOnly) Solve(ctx context.Context, dst *nlp.Result, p nlp.Problem, opts nlp.Options) error {
	err := s.Solver.Solve(ctx, dst, p, opts)
	*dst = nlp.Result{Status: dst.Status, Point: nlp.Point{X: dst.X}}
	return err
}

func TestRefineTakesAMeshAndAResultOfXAlone(t *testing.T) {
	p, mesh := parse(t, hill), []transcribe.Mesh{{Breaks: []float64{0, 0.1, 0.4, 1}}}
	s, err := refine.Solve(t.Context(), p, refine.Options{Meshes: mesh, Fixed: true, Solver: new(primalOnly)})
	require.NoError(t, err)
	assert.InEpsilon(t, 1e6+250, s.Objective, 1e-7)
	assert.Equal(t, 0.4, s.Phases[0].Fraction[s.Phases[0].Offsets[2]])
	s, err = refine.Solve(t.Context(), p, refine.Options{Meshes: mesh})
	require.NoError(t, err)
	assert.Equal(t, ocp.Optimal, s.Status)
	assert.Equal(t, 3, s.Meshes[0].Intervals)
}
