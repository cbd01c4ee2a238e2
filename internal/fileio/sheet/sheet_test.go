package sheet

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func readGrid(text, value string, args ...string) ([][]float64, []float64, error) {
	s, err := Parse("a.csv", text, append([]string{value}, args...)...)
	if err != nil {
		return nil, nil, err
	}
	return s.Grid(value, args...)
}

// saved holds one table, as people save it.
var saved = map[string]string{
	"plain":              "h,cd\n0,-0.5\n1500,0.25\n3000,2\n",
	"no last line end":   "h,cd\n0,-0.5\n1500,0.25\n3000,2",
	"decimal commas":     "h;cd\n0;-0,5\n1500;0,25\n3000;2\n",
	"German thousands":   "h;cd\n0;-0,5\n1.500;0,25\n3.000;2\n",
	"English thousands":  "h,cd\n0,-0.5\n\"1,500\",0.25\n\"3,000\",2\n",
	"French thousands":   "h;cd\n0;-0,5\n1\u202f500;0,25\n3\u00a0000;2\n",
	"quoted commas":      "\"h\",\"cd\"\n\"0\",\"-0,5\"\n\"1500\",\"0,25\"\n\"3000\",\"2\"\n",
	"tabs":               "h\tcd\n0\t-0.5\n1500\t0.25\n3000\t2\n",
	"aligned":            "   h    cd\n   0 -0.5\n1500  0.25\n3000  2\n",
	"Markdown":           "| h | cd |\n|---|---|\n| 0 | -0.5 |\n| 1500 | 0.25 |\n| 3000 | 2 |\n",
	"title":              "Drag cd against h, run 7\n\nh,cd\n0,-0.5\n1500,0.25\n3000,2\n",
	"Excel's separator":  "sep=;\nh;cd\n0;-0,5\n1500;0,25\n3000;2\n",
	"NumPy":              "# h cd\n0.0e+00 -5.0e-01\n1.5e+03 2.5e-01\n3.0e+03 2.0e+00\n",
	"Fortran":            "h,cd\n0D0,-5.0D-1\n1.5D3,.25\n3D3,+2.\n",
	"blank rows":         "\nh,cd\n,\n0,-0.5\n\n# a comment\n1500,0.25\n3000,2\n,\n",
	"letter case, units": "H [m], Cd (-)\n0, -0.5\n1500, 0.25\n3000, 2\n",
	"a row of units":     "h,cd\nm,1/s\n0,-0.5\n1500,0.25\n3000,2\n",
	"any order":          "cd,h\n2,3000\n−0.5,0\n0.25,1500\n2,3000\n",
	"other columns":      ",h,note,cd,\n0,0,\"a, b\",-0.5,\n1,1500,,0.25,\n2,3000,c,2,\n",
	"side by side":       "h,cd,m,cl\n0,-0.5,0,1\n1500,0.25,1,2\n3000,2,2,3\n,,3,4\n",
	"spaces and units":   "h [m]  cd [1/s]  cl (kg m)\n0 -0.5 1\n1500 0.25 1\n3000 2 1\n",
	"names of two words": "h  Mach number  cd  cl\n0 7 -0.5 1\n1500 7 0.25 1\n3000 7 2 1\n",
	"aligned with gaps":  "h     mach  cd    cl\n0     0.1   -0.5  1\n1500        0.25  1\n3000  0.3   2\n",
	"gaps in every row":  "   h mach    cd cl\n   0       -0.5  1\n1500       0.25  1\n3000          2  1\n",
	"a gap and a remark": "h     m  cd    cl  note\n0     1  -0.5  1   calm\n1500     0.25  1   in cloud\n3000  1  2     1   well above it\n",
	"padded with tabs":   "h\t\tcd\tcl\n0.00000000\t-0.5\t1\n1500.00000\t0.25\t1\n3000.00000\t2\t1\n",
	"pandas":             "      h  Mach number    cd\n0     0            7 -0.50\n1  1500            7  0.25\n2  3000            7  2.00\n",
	"a log":              "when h cd\n2026-06-01 09:00 0 -0.5\n2026-06-01 09:01 1500 0.25 # gust\n2026-06-01 09:02 3000 2\n",
	"a title in comment": "# cd against h\n# h cl cd\n0 1 -0.5\n1500 1 0.25\n3000 1 2\n",
	"a comma in a unit":  "h,K[1,2],cl (up, total),cd,e\n0,1,1,-0.5,1\n1500,1,1,0.25,1\n3000,1,1,2,1\n",
	"an open quote":      "h,cd,note\n0,-0.5,\"6 inch\n1500,0.25,\n3000,2,\n",
	"cells of two lines": "\"h\n[m]\",cd,note\n0,-0.5,\"a\n1,2\"\n1500,0.25,\"\"\"b\"\"\"\n3000,2,\n",
	"units in cells":     "h [m],cd\n0 m,-0.5°\n1500 m,0.25°\n3000m,2°\n",
	"a code fence":       "```csv\nh,cd\n0,-0.5\n% MATLAB\n1500,0.25\n3000,2\n```\n",
	"full width":         "h（m）,cd\n０,－０．５\n1500,0.25\n3000,2\n",
	"odd labels":         "id,h,cd\n!a,0,-0.5\n%b,1500,0.25\nc,3000,2\n",
	"joined files":       "h,cd\n0,-0.5\nh,cd\n1500,0.25\n3000,2\n",
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for name, text := range saved {
		axes, values, err := readGrid(text, "cd", "h")
		require.NoError(t, err, name)
		assert.Equal(t, [][]float64{{0, 1500, 3000}}, axes, name)
		assert.Equal(t, []float64{-0.5, 0.25, 2}, values, name)
	}
}

func TestShuffledGrids(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	for range 30 {
		var rows []string
		var want []float64
		na, nb := 2+rng.IntN(4), 2+rng.IntN(4)
		for i := range na * nb * 2 {
			want = append(want, rng.NormFloat64())
			rows = append(rows, fmt.Sprintf("%d,%v,%d,%d", i%2, want[i], i/2/nb, i/2%nb))
		}
		rng.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		text := "c,f,a,b\n" + strings.Join(rows, "\n")
		for _, text := range []string{text, strings.NewReplacer(",", ";", ".", ",").Replace(text)} {
			axes, values, err := readGrid(text, "f", "a", "b", "c")
			require.NoError(t, err)
			assert.Equal(t, []int{na, nb, 2}, []int{len(axes[0]), len(axes[1]), len(axes[2])})
			assert.Equal(t, want, values)
		}
	}
}

// Cells are left out of tables that are aligned in any way, or not at all. What is
// read must be right, and what is aligned must be read.
func TestGapsBetweenSpacesShiftNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(16, 16))
	for trial := range 600 {
		format := []string{"%-13s", "%13s", "%s\t\t", "%s  "}[trial%4]
		names := []string{"a", "b [m/s]", "speed", "d (kg m)"}
		rng.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
		var text strings.Builder
		for _, name := range names {
			fmt.Fprintf(&text, format, name)
		}
		want := make([][]string, len(names))
		for row := range 4 {
			text.WriteString("\n")
			for j := range names {
				cell := fmt.Sprint(float64(rng.IntN(400)) / 4)
				if row > 0 && j > 0 && rng.IntN(4) == 0 {
					cell = ""
				}
				fmt.Fprintf(&text, format, cell)
				want[j] = append(want[j], cmp.Or(cell, "NaN"))
			}
		}
		s, err := Parse("a.txt", text.String())
		if err != nil {
			require.Equal(t, "%s  ", format, "%s\n%v", &text, err)
			continue
		}
		for j, name := range names {
			got, err := s.Sparse(Bare(name))
			require.NoError(t, err)
			require.Equal(t, fmt.Sprint(want[j]), fmt.Sprint(got), text.String())
		}
	}
}

func TestAHeaderIsFoundWithNoNamesToGoBy(t *testing.T) {
	for _, text := range []string{
		"t,a\n0,1\n1,NA\n", "t,a\ns,mol/l\n0,1\n1,\n", "Device,Logger\nRate,100\n\nt;a\n0;1\n1;-\n", "Readings of May\n# t a\n0 1\n1 nan\n",
	} {
		s, err := Parse("a.csv", text)
		require.NoError(t, err, text)
		require.Equal(t, []string{"t", "a"}, s.Names(), text)
		values, err := s.Sparse("a")
		require.NoError(t, err)
		assert.Equal(t, "[1 NaN]", fmt.Sprint(values))
	}
}

func TestAnIndexIsNoUnit(t *testing.T) {
	for title, want := range map[string]string{"T[3]": "T[3]", "K[1, 2] (N/m)": "K[1, 2]", "T[K]": "T", "cd [1]": "cd", "(a)": "(a)"} {
		assert.Equal(t, want, Bare(title))
	}
}

func TestTooManyCellsAreRefused(t *testing.T) {
	_, err := Parse("a.csv", "x"+strings.Repeat(",f", mostColumns)+"\n0,1\n", "x")
	require.ErrorContains(t, err, "limit of 65536 columns")
}

func TestTheRestOfAFileSettlesADoubtfulNumber(t *testing.T) {
	for text, want := range map[string]float64{
		"x,f\n0,1.234\n1,2\n":       1.234,
		"x;f\n0;1,234\n1;2\n":       1.234,
		"x;f\n0;1.234\n1;0.5\n":     1.234,
		"x;f\n0;1.234\n1;0,5\n":     1234,
		"x,f\n0,\"1,234\"\n1,0.5\n": 1234,
	} {
		_, values, err := readGrid(text, "f", "x")
		require.NoError(t, err, text)
		assert.Equal(t, want, values[0], text)
	}
}

func TestExactLetterCaseWins(t *testing.T) {
	axes, values, err := readGrid("T,t\n300,0\n310,1\n", "T", "t")
	require.NoError(t, err)
	assert.Equal(t, [][]float64{{0, 1}}, axes)
	assert.Equal(t, []float64{300, 310}, values)
}

func TestMistakesNameTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                                          "a.csv: found no header",
		"0,1\n1,2\n":                                "a.csv: found no header",
		"x,drag\n":                                  "a.csv:1: there are no rows",
		"title\nx,darg\n0,1\n":                      `a.csv:2: there is no column "drag" among ["x" "darg"]; did you mean "darg"?`,
		"x,drag,drag\n0,1,2\n":                      "columns 2 and 3 are both called drag",
		"x,drag\n0,1\n1,0,5\n":                      "a.csv:3: the row has 3 cells, but the header has 2; a number with a comma",
		"x;drag\n0;1.234\n1;2\n":                    `a.csv:2: in column drag, "1.234" is ambiguous`,
		"x,drag\n0,\"1,234\"\n1,2\n":                `a.csv:2: in column drag, "1,234" is ambiguous`,
		"x,drag\n0,1\n\n1,2 N\n":                    `a.csv:4: in column drag, "2 N" is not a finite number`,
		"x,drag\n0,1\n1,inf\n":                      `a.csv:3: in column drag, "inf" is not a finite number`,
		"x,drag\n0,1\n#REF!,2\n":                    `a.csv:3: in column x, "#REF!" is not a finite number`,
		"x m drag cl\n0 1 2.5 3\n10 2.5 3\n":        "a.csv:3: the row has 3 cells, but the header has 4, and they do not line up",
		"x Mach number drag cl\n0 1 2 3\n1 1 2 3\n": "a.csv:2: the row has 4 cells, but the header has 5",
		"x  m n  drag  cl\n0  1 2  3\n1  1 2  3\n":  "a.csv:1: it is not clear which words",
		"x  max drag  cl\n0  1  2\n1  1  2\n":       `there is no column "drag" among ["x" "max drag" "cl"]`,
		"x,drag\n0,1\n1,\n":                         "a.csv:3: drag has no value",
		"x,drag\n0,1\n,2\n":                         "a.csv:3: x has no value",
		"x,drag,cl\n,,1\n":                          "the column drag is empty",
		"x,drag\n0,1\n1,2\n0,3\n":                   "a.csv:4: drag is 3 at x = 0, but line 2 says 1",
		"x,drag,cl\n0,1,1\n1,NaN,1\n2,3,1\n":        "a.csv:3: drag has no value",
	} {
		_, _, err := readGrid(text, "drag", "x")
		require.ErrorContains(t, err, want, text)
	}
	_, _, err := readGrid("x,y,f\n0,0,1\n0,5,1\n2,5,1\n", "f", "x", "y")
	require.EqualError(t, err, "a.csv: f has no value at x = 2, y = 0; every point of the grid needs a row")
	_, _, err = readGrid("x,f\n0,1\n1,2\n", "f", "x", "X")
	require.ErrorContains(t, err, "the column X cannot serve twice")
}

func FuzzGrid(f *testing.F) {
	for _, text := range saved {
		f.Add(text)
	}
	f.Add("h,m,cd\n0,0,1\n0,1,2\n1,0,3\n1,1,4\n")
	f.Fuzz(func(t *testing.T, text string) {
		for _, args := range [][]string{{"h"}, {"h", "m"}} {
			axes, values, err := readGrid(text, "cd", args...)
			if err != nil {
				require.True(t, strings.HasPrefix(err.Error(), "a.csv:"), err)
				continue
			}
			size := 1
			for _, points := range axes {
				require.True(t, slices.IsSorted(points))
				size *= len(points)
			}
			require.Len(t, values, size)
			for _, x := range slices.Concat(append(axes, values)...) {
				require.LessOrEqual(t, math.Abs(x), math.MaxFloat64)
			}
		}
	})
}

func TestALongTableTakesLittleMemory(t *testing.T) {
	const rows = 50_000
	for _, separator := range []string{",", " "} {
		var text strings.Builder
		text.WriteString("x" + separator + "f\n")
		for i := range rows {
			fmt.Fprintf(&text, "%d%s%d\n", i, separator, i%7)
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, values, err := readGrid(text.String(), "f", "x")
		runtime.ReadMemStats(&after)
		require.NoError(t, err)
		assert.Len(t, values, rows)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(80*rows))
	}
}
