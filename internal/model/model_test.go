package model

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Most of this package is tested through the text that package lang reads.

var here = Pos{File: "m.go", Line: 1}

// chain returns a model with a param p, the consts a = 4, b = sqrt(a) and
// c = a * b, and the claim c <= 100.
func chain() *Model {
	m := New("m")
	m.Declare(here, Param, "p")
	a := m.Const(here, "a", m.Graph.Num(4))
	b := m.Const(here, "b", m.Apply(here, sym.OpSqrt, a))
	c := m.Const(here, "c", m.Apply(here, sym.OpMul, a, b))
	m.Constrain(here, Relation{[]Term{{ID: c}, {ID: m.Graph.Num(100)}}, []Sign{LessEq}})
	return m
}

func values(m *Model) []float64 {
	return []float64{m.Lookup("a").Value, m.Lookup("b").Value, m.Lookup("c").Value}
}

func TestConstsFollowUntilTheyAreSet(t *testing.T) {
	m := chain()
	revision := m.Revision
	assert.Equal(t, []float64{4, 2, 8}, values(m))
	require.NoError(t, m.Set("a", 9))
	assert.Equal(t, []float64{9, 3, 27}, values(m))
	require.NoError(t, m.Set("b", 1))
	require.NoError(t, m.Set("a", 16))
	assert.Equal(t, []float64{16, 1, 16}, values(m))
	assert.Equal(t, revision, m.Revision)

	m.Const(here, "d", m.Lookup("c").ID)
	require.NoError(t, m.Set("a", 5))
	assert.Equal(t, 5.0, m.Lookup("d").Value)
}

func TestAFailedSetChangesNothing(t *testing.T) {
	m := chain()
	require.ErrorContains(t, m.Set("a", -1), "with a = -1, the const b has no value")
	require.ErrorContains(t, m.Set("a", math.NaN()), "cannot set a to NaN")
	require.ErrorContains(t, m.Set("p", 1), "only a const can be set, not the param p")
	require.ErrorContains(t, m.Set("A", 1), `m has no const "A"; did you mean "a"?`)
	require.ErrorContains(t, m.Set("gravity", 1), "it has a, b, c")
	assert.Equal(t, []float64{4, 2, 8}, values(m))
}

func TestClaimsAreCheckedAfterEachSet(t *testing.T) {
	m := chain()
	require.NoError(t, m.Check())
	require.NoError(t, m.Set("a", 25))
	require.ErrorContains(t, m.Check(), "c <= 100 is false")
	assert.Zero(t, testing.AllocsPerRun(5, func() { _, _ = m.Set("a", 1), m.Check() }))
	require.NoError(t, m.Check())
}

func TestAModelMayGrowAfterCheck(t *testing.T) {
	m := chain()
	require.NoError(t, m.Check(), "params need no time span")
	x := m.Declare(here, State, "x")
	m.Rate(here, x, sym.One)
	require.ErrorContains(t, m.Check(), "no time span")
	m.Span(here, sym.One, m.Lookup("a").ID)
	require.NoError(t, m.Check())
	require.Len(t, m.Phases, 1)
	assert.Equal(t, sym.One, m.Phases[0].Start)
}

func TestValuesAtManyTimes(t *testing.T) {
	m := New("m")
	x := m.Declare(here, State, "x")
	f := m.Apply(Pos{Line: 7}, sym.OpPow, x, m.Time)
	first := map[int]sym.ID{}
	for i := range 60 {
		when := Term{ID: m.Graph.Num(float64(20 + i%30))}
		got := m.At(here, f, when)
		assert.Equal(t, m.Graph.Pow(m.At(here, x, when), when.ID), got)
		pos, _ := m.PosOf(got)
		assert.Equal(t, 7, pos.Line)
		if id, ok := first[i%30]; ok {
			assert.Equal(t, id, got)
		}
		first[i%30] = got
	}
}

func TestAnExcerptIsShortAndHarmless(t *testing.T) {
	line := strings.Repeat("a", 500) + "\x1b!" + strings.Repeat("b", 500)
	text, caret, _ := strings.Cut(excerpt(line, 502), "\n")
	assert.Equal(t, "    …"+strings.Repeat("a", 98)+"\ufffd!"+strings.Repeat("b", 99)+"…", text)
	assert.Equal(t, '!', []rune(text)[len(caret)-1])
}
