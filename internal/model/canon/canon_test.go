package canon

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/model/lang"
)

// lowered returns the form of a model with a state x and controls u and w.
func lowered(t *testing.T, statements string) *Problem {
	t.Helper()
	m, err := lang.Read(lang.Source{Text: strings.ReplaceAll("const a = 1; time from 0 to 4; state x; control u, w; "+statements, "; ", "\n")})
	require.NoError(t, err)
	p, err := New(m)
	require.NoError(t, err)
	return p
}

func TestControlsAreClassified(t *testing.T) {
	for statements, want := range map[string][3]bool{ // u is free, affine, an angle
		"x' = x * u + w^2":                          {true, true, false},
		"x' = u^2 + w":                              {true, false, false},
		"x' = cos(u) + sin(2 * u + t) * w":          {true, false, true},
		"x' = cos(u / 2) + w":                       {true, false, false},
		"x' = cos(u) + w; minimize integral(u^2)":   {true, false, false},
		"x' = cos(u) + w; u(0) = 0":                 {true, false, false},
		"x' = u; u + w^2 = 1":                       {false, false, false},
		"x' = u + w; x^2 = t + 1; minimize x(4)":    {false, false, false},
		"x' = u + w; x * u <= 1; minimize x(4) * a": {true, true, false},
	} {
		ph := lowered(t, statements).Phases[0]
		assert.Equal(t, want, [3]bool{ph.Free[1], ph.Affine[1], ph.Angle[1]}, statements)
	}
}

func TestOnlyConvexKinksAreLifted(t *testing.T) {
	for objective, lifted := range map[string]bool{
		"minimize integral(abs(u))":          true,
		"minimize integral(a * max(u, w)^1)": true,
		"maximize integral(min(u, w))":       true,
		"maximize integral(abs(u))":          false,
		"minimize integral(x * abs(u))":      false,
	} {
		p := lowered(t, "x' = u + w; "+objective)
		assert.Equal(t, lifted, len(p.Signals) == 4, objective)
		assert.Equal(t, lifted, len(p.Kinks) == 0, objective)
	}
}

func TestKnownTimesBecomeBreaks(t *testing.T) {
	p := lowered(t, "x' = u + if(t < a, w, 0) + abs(t - 3); x(2) = 0")
	assert.InDeltaSlice(t, []float64{0.25, 0.5, 0.75}, p.Phases[0].Breaks, 1e-12)
	assert.Empty(t, p.Kinks)
	require.NoError(t, p.Model.Set("a", 1.5))
	current, err := p.Update()
	require.NoError(t, err)
	assert.False(t, current, "the break has moved")
}

func TestLimitsOnOneVariableFollowTheConsts(t *testing.T) {
	p := lowered(t, "x' = u + w; 1 - 2 * u <= a; u <= 5; u + w <= 1")
	require.NoError(t, p.Model.Set("a", 3))
	current, err := p.Update()
	require.NoError(t, err)
	require.True(t, current)
	ph := p.Phases[0]
	assert.Equal(t, []float64{-1, 5}, []float64{ph.Ranges[1].Lo, ph.Ranges[1].Hi})
	require.Len(t, ph.Paths, 1)
	assert.True(t, ph.Paths[0].Linear)

	require.NoError(t, p.Model.Set("a", -20))
	_, err = p.Update()
	assert.ErrorContains(t, err, "u <= 5 contradicts")
}
