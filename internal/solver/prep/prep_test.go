package prep_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/solver/nlptest"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/nlp"
)

type (
	vector = []float64
	values = []complex128
)

var inf, nan = math.Inf(1), math.NaN()

// start loads a problem and returns its first point.
func start(t *testing.T, user nlp.Problem, warm *nlp.Point) (*prep.Problem, *prep.Point) {
	t.Helper()
	var p prep.Problem
	_, err := p.Load(user, nlp.Options{Warm: warm})
	require.NoError(t, err)
	at := p.NewPoint(true)
	require.True(t, p.Start(&at, 0))
	return &p, &at
}

func TestMalformedProblems(t *testing.T) {
	stages := func(change func(*nlp.Stages)) func(*nlp.Shape, *nlp.Options) {
		return func(s *nlp.Shape, _ *nlp.Options) {
			s.Stages = &nlp.Stages{Of: []int32{0, 0, 1, 1}, Defines: []int32{-1, 3}}
			change(s.Stages)
		}
	}
	for want, spoil := range map[string]func(*nlp.Shape, *nlp.Options){
		"the tolerance is NaN":                func(_ *nlp.Shape, o *nlp.Options) { o.Tol = nan },
		"the limit on iterations is -1":       func(_ *nlp.Shape, o *nlp.Options) { o.MaxIterations = -1 },
		"Warm.X has 1 elements":               func(_ *nlp.Shape, o *nlp.Options) { o.Warm = &nlp.Point{X: vector{1}} },
		"Warm.Y has 1 elements":               func(s *nlp.Shape, o *nlp.Options) { o.Warm = &nlp.Point{X: s.Start, Y: vector{1}} },
		"Warm.Z has 1 elements":               func(s *nlp.Shape, o *nlp.Options) { o.Warm = &nlp.Point{X: s.Start, Z: vector{1}} },
		"multiplier of the warm start":        func(s *nlp.Shape, o *nlp.Options) { o.Warm = &nlp.Point{X: s.Start, Y: vector{1, nan}} },
		"Shape.Lower has 3 elements":          func(s *nlp.Shape, _ *nlp.Options) { s.Lower = s.Lower[1:] },
		"Shape.Upper has 3 elements":          func(s *nlp.Shape, _ *nlp.Options) { s.Upper = s.Upper[1:] },
		"Shape.RowUpper has 0 elements":       func(s *nlp.Shape, _ *nlp.Options) { s.RowUpper = nil },
		"Shape.Linear has 1 elements":         func(s *nlp.Shape, _ *nlp.Options) { s.Linear = []bool{true} },
		"Shape.Jacobian[1] is (2, 1)":         func(s *nlp.Shape, _ *nlp.Options) { s.Jacobian[1].Row = 2 },
		"Shape.Hessian[0] is (0, -1)":         func(s *nlp.Shape, _ *nlp.Options) { s.Hessian[0].Col = -1 },
		"variable 1 has the bounds [NaN, 5]":  func(s *nlp.Shape, _ *nlp.Options) { s.Lower[1] = nan },
		"row 0 has the bounds [+Inf, +Inf]":   func(s *nlp.Shape, _ *nlp.Options) { s.RowLower[0] = inf },
		"variable 3 starts at -Inf":           func(s *nlp.Shape, _ *nlp.Options) { s.Start[3] = -inf },
		"Stages.Of has 0 elements":            stages(func(s *nlp.Stages) { s.Of = nil }),
		"Stages.Of[3] is 0":                   stages(func(s *nlp.Stages) { s.Of[3] = 0 }),
		"Stages.Defines[0] is 4":              stages(func(s *nlp.Stages) { s.Defines[0] = 4 }),
		"a weight of Shape.Stages is 0":       stages(func(s *nlp.Stages) { s.RowWeight = vector{1, 0} }),
		"Stages.Weight has 2 elements, but t": stages(func(s *nlp.Stages) { s.Weight = vector{1, 1} }),
	} {
		user, opts := nlptest.HS71(), nlp.Options{}
		spoil(user.Shape(), &opts)
		_, err := new(prep.Problem).Load(user, opts)
		assert.ErrorContains(t, err, want)
	}
}

type shapeless struct{ nlp.Problem }

func (shapeless) Shape() *nlp.Shape { return nil }

func TestLoadSaysWhenTheStructureChanges(t *testing.T) {
	var p prep.Problem
	changes := func(user nlp.Problem) bool {
		changed, err := p.Load(user, nlp.Options{})
		require.NoError(t, err)
		return changed
	}
	user := nlptest.HS71()
	assert.True(t, changes(user))
	user.Shape().Upper[0] = 2
	assert.False(t, changes(user))
	user.Shape().Upper[0] = 1
	assert.True(t, changes(user), "a variable is now fixed")
	user.Shape().RowLower[1] = 39
	assert.True(t, changes(user), "an equation is now a range")
	_, err := p.Load(shapeless{}, nlp.Options{})
	require.ErrorContains(t, err, "Shape is nil")
	assert.True(t, changes(user))
}

func chain(last [2]float64) *nlptest.Small {
	return nlptest.NewSmall(vector{7, 7, 7}, func(x values) values {
		return values{x[2], x[1] - 2*x[2], x[0] + x[1], 3 * x[0], x[0] * x[1]}
	}, nlptest.AtLeast(1), nlptest.Equal(5), nlptest.Equal(6), last).Linear(0, 1, 2)
}

func TestPresolveFollowsAChain(t *testing.T) {
	p, _ := start(t, chain(nlptest.AtMost(1e20)), nil)
	assert.Empty(t, p.Contradiction)
	assert.Equal(t, vector{2, 3, -inf}, p.Lower[:3])
	assert.Equal(t, vector{2, 3, 1}, p.Upper[:3])
	assert.Equal(t, []bool{true, true, false, true, true, true, true}, p.Absent)
}

func TestPresolveNamesAContradiction(t *testing.T) {
	p, _ := start(t, chain(nlptest.AtMost(inf)).Within(vector{0, 0, 1.5}, nil), nil)
	assert.Equal(t, "variable 2 must be at least 1.5 and at most 1, given row 0", p.Contradiction)
	p, _ = start(t, chain(nlptest.AtMost(5)).Within(vector{2, 3, 0}, vector{2, 3, 0}), nil)
	assert.Equal(t, "row 3 is fixed at 6, outside its bounds [-Inf, 5]", p.Contradiction)
}

// steep has its minimum at (1, 1), where the multiplier is -2e3.
func steep() *nlptest.Small {
	return nlptest.NewSmall(vector{0, 0}, func(x values) values {
		return values{1e7 * (x[0]*x[0] + x[1]*x[1]), 1e4 * (x[0] + x[1])}
	}, nlptest.AtLeast(2e4))
}

func TestScalingIsUndone(t *testing.T) {
	warm := nlp.Point{X: vector{1, 1}, Y: vector{-2e3}, Z: vector{0, 0}}
	p, at := start(t, steep(), &warm)
	assert.InDeltaSlice(t, vector{100, 100}, at.Gradient, 1e-9)
	assert.InDeltaSlice(t, vector{100, 100}, at.Jacobian, 1e-9)
	assert.Less(t, p.Measure(at).Max(), 1e-12)
	assert.True(t, p.HoldsUnscaled(at))

	var r nlp.Result
	p.Finish(&r, at, prep.Outcome{Status: nlp.Optimal}, 0)
	assert.InDeltaSlice(t, vector{2e7, 2e4, -2e3}, vector{r.Objective, r.Rows[0], r.Y[0]}, 1e-6)
}

func TestMeasure(t *testing.T) {
	user := nlptest.NewSmall(vector{0, 0}, func(x values) values { return values{x[0] + x[1], x[0] - x[1], x[0] + 2*x[1]} },
		nlptest.Equal(0), nlptest.AtMost(9)).Within(vector{0, 0}, nil)
	p, at := start(t, user, &nlp.Point{X: vector{1, 0.5}, Y: vector{2, 0.25}, Z: vector{3, 0}})
	assert.Equal(t, prep.Errors{Primal: 0.5, Dual: 0.5, Complementarity: 3, DualScale: 1}, p.Measure(at))
}

func TestLargeMultipliersHideNoSlope(t *testing.T) {
	user := nlptest.NewSmall(vector{0, 0}, func(x values) values { return values{0.01*x[0] + x[1], x[1], x[1]} }, nlptest.Equal(0), nlptest.Equal(0))
	p, at := start(t, user, &nlp.Point{X: vector{0, 0}, Y: vector{1e9, -1e9 - 1}})
	assert.Less(t, p.Measure(at).Max(), 1e-8)
	assert.False(t, p.HoldsUnscaled(at))
}

func TestMovingBackInsideMustNotUpsetARow(t *testing.T) {
	user := nlptest.NewSmall(vector{0, 0}, func(x values) values { return values{0, 1e6*x[0] + x[1]} }, nlptest.Equal(0)).Within(vector{0, -1}, nil)
	p, at := start(t, user, nil)
	assert.True(t, p.HoldsUnscaled(at))
	copy(at.X, vector{-1e-8, 1e-2})
	assert.False(t, p.HoldsUnscaled(at))
}

// missBy gives a stationary point an error in stationarity.
func missBy(p *prep.Problem, at *prep.Point, miss float64) prep.Errors {
	at.Stationarity[0] = miss
	return p.Measure(at)
}

func TestConvergedAcceptsAStall(t *testing.T) {
	p, at := start(t, steep(), &nlp.Point{X: vector{1, 1}, Y: vector{-2e3}})
	for miss, want := range map[float64]int{1e-9: 1, 1e-7: 5, 1e-5: 100} {
		w, calls := p.NewWatch(), 1
		for calls < 100 && !p.Converged(&w, at, missBy(p, at, miss)) {
			calls++
		}
		assert.Equal(t, want, calls, miss)
	}
}

func TestUndefinedNamesThePlace(t *testing.T) {
	user := nlptest.NewSmall(vector{1}, func(x values) values { return values{x[0], x[0], complex(nan, 0)} }, nlptest.Equal(0), nlptest.Equal(0))
	var p prep.Problem
	_, err := p.Load(user, nlp.Options{})
	require.NoError(t, err)
	at := p.NewPoint(false)
	require.False(t, p.Start(&at, 0))
	assert.Contains(t, p.Undefined(&at).Message, "row 1 has no value")
}

func TestConvergedEndsACycle(t *testing.T) {
	p, at := start(t, steep(), &nlp.Point{X: vector{1, 1}, Y: vector{-2e3}})
	w, calls := p.NewWatch(), 1
	for calls < 100 && !p.Converged(&w, at, missBy(p, at, vector{1e-3, 1e-7}[calls%2])) {
		at.F = -at.F
		calls++
	}
	assert.Equal(t, 29, calls)
}
