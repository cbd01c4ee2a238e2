package nlfile_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/solver/nlfile"
	"github.com/ocpsolve/ocpsolve/nlp/ampl"
)

// program returns one with the rows in [-1, i] and the variables in [-j, ∞).
func program(g *sym.Graph, vars []sym.ID, objective sym.ID, rows ...sym.ID) *nlfile.Program {
	p := &nlfile.Program{Graph: g, Vars: vars, Objective: objective, Rows: rows, ObjectiveName: "cost"}
	for j := range vars {
		p.Lower, p.Upper = append(p.Lower, -float64(j)), append(p.Upper, math.Inf(1))
		p.Start, p.VarNames = append(p.Start, 0.3+0.1*float64(j%5)), append(p.VarNames, fmt.Sprint("x", j))
	}
	for i := range rows {
		p.RowLower, p.RowUpper = append(p.RowLower, -1), append(p.RowUpper, float64(i))
		p.RowNames = append(p.RowNames, fmt.Sprint("c", i))
	}
	return p
}

// roundTrip writes a program, and checks what is read back against the graph.
func roundTrip(t *testing.T, p *nlfile.Program) (text string, rowNames, varNames []string) {
	t.Helper()
	var nl, row, col bytes.Buffer
	require.NoError(t, nlfile.Write(&nl, &row, &col, p))
	text, rowNames, varNames = nl.String(), strings.Fields(row.String()), strings.Fields(col.String())
	back, err := ampl.Read(&nl, "written")
	require.NoError(t, err)
	shape := back.Shape()
	require.Len(t, varNames, len(p.Vars))
	require.Len(t, rowNames, len(p.Rows)+1)
	for k, name := range varNames {
		j := slices.Index(p.VarNames, name)
		assert.Equal(t, [3]float64{p.Lower[j], p.Start[j], p.Upper[j]}, [3]float64{shape.Lower[k], shape.Start[k], shape.Upper[k]})
	}
	want := p.Graph.Values(func(id sym.ID) float64 { return p.Start[slices.Index(p.Vars, id)] }, append(slices.Clone(p.Rows), p.Objective)...)
	c := make([]float64, len(p.Rows))
	f := back.Values(c, shape.Start)
	if p.Maximize {
		f = -f
	}
	assert.InDelta(t, want[p.Objective], f, 1e-10*(1+math.Abs(f)))
	for k, name := range rowNames[:len(c)] {
		i := slices.Index(p.RowNames, name)
		assert.InDelta(t, want[p.Rows[i]]-p.RowLower[i], c[k]-shape.RowLower[k], 1e-10*(1+math.Abs(c[k])), name)
		assert.InDelta(t, want[p.Rows[i]]-p.RowUpper[i], c[k]-shape.RowUpper[k], 1e-10*(1+math.Abs(c[k])), name)
	}
	return text, rowNames, varNames
}

func TestEveryOperationIsWritten(t *testing.T) {
	g := sym.New()
	x := g.Vars(3)
	var rows []sym.ID
	for op := sym.OpNeg; op <= sym.OpIf; op++ {
		if op == sym.OpErf { // the format has none
			continue
		}
		args := slices.Clone(x[:op.Arity()])
		if op == sym.OpAcosh {
			args[0] = g.Add(x[0], sym.One)
		}
		rows = append(rows, g.Apply(op, args...))
	}
	rows = append(rows, g.Apply(sym.OpSign, g.Neg(x[0])), g.Apply(sym.OpMin, x[0], g.Num(math.Inf(1))), g.Num(0.5))
	roundTrip(t, program(g, x, sym.One, rows...))
}

func TestOrderAndHeader(t *testing.T) {
	g := sym.New()
	x := g.Vars(5) // linear, in the objective, in rows, in both, unused
	shared := g.Apply(sym.OpSin, x[3])
	line := g.Add(g.Div(x[0], g.Num(4)), g.Sub(x[1], g.Num(7)))
	p := program(g, x, g.Add(g.Mul(shared, x[1]), g.Num(5)), line, g.Add(g.Mul(shared, x[2]), line))
	p.Maximize = true
	text, rows, vars := roundTrip(t, p)
	assert.Equal(t, []string{"c1", "c0", "cost"}, rows)
	assert.Equal(t, []string{"x3", "x2", "x1", "x0", "x4"}, vars)
	var header []string
	for _, line := range strings.Split(text, "\n")[1:10] {
		counts, _, _ := strings.Cut(line, "\t")
		header = append(header, strings.TrimSpace(counts))
	}
	assert.Equal(t, []string{"5 2 1 2 0", "1 1", "0 0", "2 3 1", "0 0 0 1", "0 0 0 0 0", "6 2", "4 2", "1 0 0 0 0"}, header)
	assert.Contains(t, text, "C1\nn0\n")
	assert.Contains(t, text, "k4\n1\n2\n4\n6\nJ0 4\n0 0\n1 0\n2 1\n3 0.25\nJ1 2\n2 1\n3 0.25\n")
}

func TestRandomGraphs(t *testing.T) {
	ops := []sym.Op{sym.OpAdd, sym.OpAdd, sym.OpSub, sym.OpMul, sym.OpNeg, sym.OpSin, sym.OpMax, sym.OpLess, sym.OpIf, sym.OpSign}
	for seed := range uint64(100) {
		random, g := rand.New(rand.NewPCG(seed, 1)), sym.New()
		x := g.Vars(6)
		pool := append(slices.Clone(x), g.Num(math.Pi), g.Num(-1/math.E))
		draw := func() sym.ID { return pool[random.IntN(len(pool))] }
		for range 40 {
			op := ops[random.IntN(len(ops))]
			pool = append(pool, g.Apply(op, []sym.ID{draw(), draw(), draw()}[:op.Arity()]...))
		}
		roundTrip(t, program(g, x, draw(), draw(), draw(), draw(), draw()))
	}
}

func TestDeepAndSharedFormulasStayLinear(t *testing.T) {
	const depth = 5000
	g := sym.New()
	x := g.Vars(2)
	doubling, chain, guarded := x[0], x[1], x[0]
	for range depth {
		doubling = g.Add(g.Apply(sym.OpSin, doubling), g.Apply(sym.OpCos, doubling))
		chain = g.Apply(sym.OpCos, chain)
		guarded = g.Mul(g.Apply(sym.OpCos, guarded), g.Apply(sym.OpTanh, g.Add(guarded, sym.One)))
	}
	text, _, _ := roundTrip(t, program(g, x, doubling, chain, g.Apply(sym.OpIf, x[1], guarded, sym.Zero)))
	assert.Less(t, len(text), 40*g.Len())
}

func TestWhatOnlyABranchUsesIsNotDefined(t *testing.T) {
	g := sym.New()
	x := g.Vars(1)
	root := g.Apply(sym.OpSqrt, x[0])
	branch := g.Mul(root, g.Apply(sym.OpExp, root))
	text, _, _ := roundTrip(t, program(g, x, g.Apply(sym.OpIf, g.Apply(sym.OpLess, sym.Zero, x[0]), branch, sym.Zero)))
	assert.NotContains(t, text, "\nV")
}

type table struct{}

func (table) Name() string                            { return "drag" }
func (table) Size() (args, results int)               { return 1, 1 }
func (table) Evaluator(int) func(dst, args []float64) { return nil }
func (table) Serial() bool                            { return false }

func TestRefusals(t *testing.T) {
	for want, spoil := range map[string]func(p *nlfile.Program){
		"cannot hold drag":            func(p *nlfile.Program) { p.Objective = p.Graph.Call(table{}, p.Vars)[0] },
		"cannot hold c0":              func(p *nlfile.Program) { p.Rows[0] = p.Graph.Scale(math.NaN(), p.Vars[0]) },
		"not among":                   func(p *nlfile.Program) { p.Rows[0] = p.Graph.Var() },
		"variable 0 is a formula":     func(p *nlfile.Program) { p.Vars = []sym.ID{sym.One} },
		"x0 starts at NaN":            func(p *nlfile.Program) { p.Start[0] = math.NaN() },
		"c0 has the bounds [-1, NaN]": func(p *nlfile.Program) { p.RowUpper[0] = math.NaN() },
		"rows needs two bounds":       func(p *nlfile.Program) { p.RowNames = nil },
	} {
		g := sym.New()
		x := g.Vars(1)
		p := program(g, x, x[0], x[0])
		spoil(p)
		var out bytes.Buffer
		require.ErrorContains(t, nlfile.Write(&out, &out, &out, p), want)
		assert.Zero(t, out.Len())
	}
}

func TestAFailedWriteIsReported(t *testing.T) {
	g, full := sym.New(), errors.New("disk full")
	x := g.Vars(1)
	r, broken := io.Pipe()
	r.CloseWithError(full)
	for i := range 3 {
		w := []io.Writer{io.Discard, io.Discard, io.Discard}
		w[i] = broken
		assert.ErrorIs(t, nlfile.Write(w[0], w[1], w[2], program(g, x, x[0])), full)
	}
}
