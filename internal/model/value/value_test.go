package value_test

import (
	"math"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/value"
)

// Most of this package is tested through packages expr and ocp.

func TestAPlainNumberServesAnyModel(t *testing.T) {
	six := value.Apply(sym.OpMul, value.Number(2), value.Number(3))
	unbounded := value.Apply(sym.OpNeg, value.Number(math.Inf(1)))
	for _, m := range []*model.Model{model.New("a"), model.New("b")} {
		assert.Equal(t, m.Graph.Num(6), six.In(m))
		assert.Equal(t, m.Graph.Num(math.Inf(-1)), unbounded.In(m))
		require.NoError(t, m.Mistakes())
	}
}

func TestAMistakeKeepsThePlaceWhereItWasMade(t *testing.T) {
	_, file, line, _ := runtime.Caller(0)
	faulty := value.Apply(sym.OpLog, value.Number(-1))
	faulty = value.Apply(sym.OpAdd, value.Number(1), faulty)
	assert.Equal(t, "a faulty formula", faulty.String())

	m := model.New("m")
	for range 3 {
		assert.Equal(t, model.Bad, faulty.In(m))
	}
	assert.Equal(t, &model.Error{File: file, Line: line + 1, Message: "log(-1) has no value"}, m.Mistakes())
}
