package ampl_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/nlp/ampl"
)

// tank returns testdata/tank.nl, after replacing texts that come in pairs.
func tank(t testing.TB, edits ...string) []byte {
	t.Helper()
	file, err := os.ReadFile("testdata/tank.nl")
	require.NoError(t, err)
	for i := 0; i < len(edits); i += 2 {
		require.Contains(t, string(file), edits[i])
		file = bytes.Replace(file, []byte(edits[i]), []byte(edits[i+1]), 1)
	}
	return file
}

// tankStub returns the stub of an edited copy of the tank and its names.
func tankStub(t *testing.T, edits ...string) string {
	t.Helper()
	folder := t.TempDir()
	require.NoError(t, os.CopyFS(folder, os.DirFS("testdata")))
	stub := filepath.Join(folder, "tank")
	require.NoError(t, os.WriteFile(stub+".nl", tank(t, edits...), 0o600))
	return stub
}

func TestLoad(t *testing.T) {
	for _, path := range []string{"testdata/tank", "testdata/tank.nl"} {
		p, err := ampl.Load(path)
		require.NoError(t, err)
		s, inf := p.Shape(), math.Inf(1)
		assert.Equal(t, [][]float64{{1.5, 1}, {0, 0}, {inf, 100}, {3, -inf}, {3, 10}}, [][]float64{s.Start, s.Lower, s.Upper, s.RowLower, s.RowUpper})
		assert.Equal(t, []bool{false, true}, s.Linear)
		assert.Equal(t, []string{"height", "surface"}, []string{p.VariableName(1), p.RowName(0)})
		assert.Empty(t, p.Warnings())

		c := make([]float64, 2)
		assert.Equal(t, -20.0, p.Values(c, []float64{2, 5}), "a maximum is negated")
		assert.Equal(t, []float64{14, 3}, c)
		assert.Equal(t, 20.0, p.Objective(&nlp.Result{Objective: -20}))
		assert.NoError(t, nlp.CheckDerivatives(p, nil))
	}
}

func TestLinearPartsOfDefinitionsAndObjectives(t *testing.T) {
	p := read(t, tank(t, "V2 0 0\t# the square of the radius", "V2 2 0\n0 1\n1 -2.5e0", "G0 2\n0 0", "G0 2\n0 7"))
	assert.Equal(t, -((2-2.5*5+4)*5 + 7*2), p.Values(make([]float64, 2), []float64{2, 5}))
	assert.NoError(t, nlp.CheckDerivatives(p, nil))
}

func TestHarmlessVariations(t *testing.T) {
	want := read(t, tank(t)).Shape()
	for name, file := range map[string][]byte{
		"Windows":         append([]byte("\ufeff"), bytes.ReplaceAll(tank(t), []byte("\n"), []byte("\r\n"))...),
		"blank lines":     append(tank(t, "\nr\n", "\n\nr\n"), " \n\n"...),
		"suffixes":        tank(t, "V2", "S0 1 priority\n1 -4\nS5 2 scaling_factor\n0 1e3\n1 0.5\nS3 1 whole\n0 1\nV2"),
		"unused function": tank(t, " 0 0 0 1", " 0 1 0 1", "V2", "F0 1 -1 gamma\nV2"),
		"large bounds":    tank(t, "\n2 0\n", "\n0 0 1e20\n", "\n1 10\n", "\n0 -Infinity 10\n"),
	} {
		assert.Equal(t, want, read(t, file).Shape(), name)
	}
}

func TestWarnings(t *testing.T) {
	stub := tankStub(t, " 2 2 1 0 1", " 2 2 2 0 1", " 0 0 0 0 0\t# discrete", " 0 0 1 0 0\t#", " 4 2", " 4 3",
		"d1", "O1 0\no41\nv2\nG1 1\n0 5\nS0 1 sosno\n0 1\nd1")
	require.NoError(t, os.WriteFile(stub+".col", []byte("stale\n"), 0o600))
	p, err := ampl.Load(stub)
	require.NoError(t, err)
	assert.Equal(t, []string{
		"integrality is ignored for 1 of the 2 variables", "special ordered sets are ignored",
		"only the first of the 2 objectives is used", stub + ".col is ignored: it has 1 names for 2 variables",
	}, p.Warnings())
	assert.Equal(t, "_svar[1]", p.VariableName(0))
	assert.Equal(t, -20.0, p.Values(make([]float64, 2), []float64{2, 5}))
}

func TestBadFiles(t *testing.T) {
	for want, edits := range map[string][]string{
		"1:1: this is not a .nl file":                                      {"g3", "var"},
		"2:2: the rest of the file is too short for 2000000000 variables":  {" 2 2 1", " 2000000000 2 1"},
		"2:4: expected a whole number from 0 to 2147483647, found \"-2":    {" 2 2 1", " 2 -2 1"},
		"10:2: the file is too short for 999999 defined variables":         {" 1 0 0 0 0", " 999999 0 0 0 0"},
		"11:2: there is no defined variable 1":                             {"V2", "V1"},
		"12:2: there is no operator 7":                                     {"o5", "o7"},
		"12:2: the operator if over strings is not supported":              {"o5", "o65"},
		"13:1: the rest of the file is too short for 999999999 operands":   {"o5", "o54\n999999999"},
		"13:1: expected at least one operand":                              {"o5", "o11\n0"},
		"13:2: there is no variable 3: the header declares 3":              {"v0", "v3"},
		"13:2: variable 2 is used before its definition":                   {"v0", "v2"},
		`14:2: expected a number, found "2,5"`:                             {"\nn2", "\nn2,5"},
		`14:2: expected a number, found "NaN"`:                             {"\nn2", "\nnNaN"},
		`14:1: expected an operator, a variable or a number, found "C0`:    {"\nn2", ""},
		"21:2: this segment repeats an earlier one":                        {"C1", "C0"},
		"23:4: expected 0 to minimise or 1 to maximise":                    {"O0 1", "O0 2"},
		"34:1: slender is a complementarity constraint":                    {"\n1 10", "\n5 1 2"},
		`34:1: expected a kind of bound, from 0 to 4, found "7 10"`:        {"\n1 10", "\n7 10"},
		"27:2: volume is a logical constraint":                             {" 2 2 1 0 1", " 2 2 1 0 1 1", "d1", "L0\nn1\nd1"},
		`13:2: "gamma" is an imported function`:                            {" 0 0 0 1", " 0 1 0 1", "V2", "F0 1 1 gamma\nV2", "o5", "f0 2"},
		"49:1: the file has 4 Jacobian entries, but its header declares 5": {" 4 2", " 5 2"},
	} {
		stub := tankStub(t, edits...)
		_, err := ampl.Load(stub)
		assert.ErrorContains(t, err, stub+".nl:"+want)
	}
}

func TestEveryTruncationIsCaught(t *testing.T) {
	for _, file := range [][]byte{tank(t), banded(1).encode(binary.LittleEndian)} {
		for end := range file {
			_, err := ampl.Read(bytes.NewReader(file[:end]), "cut.nl")
			require.Error(t, err, "at %d", end)
			require.Regexp(t, `^cut.nl:(\d+:\d+|byte \d+): .*(file ends|too short|header declares)`, err.Error())
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(tank(f))
	f.Add(tank(f, "V2", "S4 1 ipopt_zL_in\n1 0.5\nF0 1 1 gamma\nV2", " 0 0 0 1", " 0 1 0 1"))
	varied := model{
		variables: 2, defined: []string{"o4 v0 s3", "o35 o21 o22 v0 v2 n1 o43 v2 l7"},
		rows: []string{"o12 3 v3 v0 o57 v1 n1", "o64 2 n1 n0 n2 v3"}, objective: "o15 o0 v0 " + strings.Repeat("o5 v3 ", 3) + "v1",
	}
	for _, order := range []binary.AppendByteOrder{nil, binary.LittleEndian, binary.BigEndian} {
		f.Add(varied.encode(order))
		f.Add(banded(1).encode(order))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		p, err := ampl.Read(bytes.NewReader(file), "fuzz.nl")
		if err != nil {
			require.ErrorContains(t, err, "fuzz.nl:")
			return
		}
		s := p.Shape()
		c := make([]float64, len(s.RowLower))
		p.Values(c, s.Start)
		p.Derivatives(newDerivatives(p), s.Start, 1, c)
		for _, e := range s.Jacobian {
			require.True(t, int(e.Row) < len(c) && int(e.Col) < len(s.Start), "Jacobian entry %v", e)
		}
		for _, e := range s.Hessian {
			require.True(t, e.Col <= e.Row && int(e.Row) < len(s.Start), "Hessian entry %v", e)
		}
		require.NoError(t, p.WriteSolution(io.Discard, &nlp.Result{Point: nlp.Point{X: s.Start, Y: c, Z: s.Start}}))
	})
}
