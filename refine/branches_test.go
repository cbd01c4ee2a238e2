package refine_test

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// runway needs 2000, where the engine fails at a speed whose square is 4800.
const runway = "param t1, t2, t3; state x, v; x' = v; x(0) = v(0) = 0, v(t2) = 80, v(t3) = 0, x(t2) = x(t3); minimize x(t2); let spare = x(t3) - x; " +
	"phase roll from 0 to t1; v' = 2; phase fly from t1 to t2; v' = 1; phase stop from t1 to t3 after roll; v' = -3"

func TestABranchStartsFromThePhaseThatItNames(t *testing.T) {
	s := optimum(t, 2000, runway)
	decision := math.Sqrt(4800)
	stop := &s.Phases[2]
	assert.Equal(t, "roll", stop.After)
	assert.InEpsilon(t, decision/2, stop.Time[0], 1e-6)
	assert.InEpsilon(t, decision/2+decision/3, s.FinalTime, 1e-6)
	assert.InEpsilon(t, decision+1, s.At("v", decision/2+1), 1e-6)
	assert.InEpsilon(t, decision-3, stop.At(stop.Curve(ocp.State, "v"), decision/2+1), 1e-6)
	assert.InEpsilon(t, 2000, s.At("spare", 0), 1e-6)
}

func TestAValueBelongsToTheBranchOfItsStatement(t *testing.T) {
	// The integral runs over all branches, and the best controls are as 2 : 1 : 1.
	const model = "state x; control u; let wind = 0; x' = u + wind; x(0) = 0; integral(u^2) <= 1; phase a from 0 to 1; " +
		"phase up from 1 to 2; let wind = 1; maximize x(2) + wind(2); " +
		"phase down from 1 to 3 after a; let wind = -1; jump x by 5; maximize x(2) + 10 * wind(2)"
	for _, scheme := range schemes {
		assert.InEpsilon(t, math.Sqrt(6)-4, solve(t, model, refine.Options{Scheme: scheme}).Objective, 1e-3, scheme)
	}
}

func TestBranchesInGo(t *testing.T) {
	p := ocp.New("scenarios")
	x, u, n := p.State("x"), p.Control("u"), expr.Num
	p.Rate(x, u)
	p.Constrain(x.At(n(0)).Eq(n(0)))
	p.Minimize(p.Integral(u.Mul(u)))
	p.Phase("common", n(0), n(1))
	p.Phase("up", n(1), n(2))
	p.Constrain(x.At(n(2)).Eq(n(1)))
	p.Branch("down", n(1), n(2), "common")
	p.Constrain(x.At(n(2)).Eq(n(-3)))
	s, err := refine.Solve(t.Context(), p, refine.Options{})
	require.NoError(t, err)
	assert.Equal(t, ocp.Optimal, s.Status)
	assert.InEpsilon(t, 26./3, s.Objective, 1e-6)
}

func TestMistakesWithBranches(t *testing.T) {
	const head = "state x; control u; x' = u, x(0) = 0; "
	const tree = "phase a from 0 to 1; phase b from 1 to 2; phase c from 1 to 2"
	for want, text := range map[string]string{
		"x(2) could be in phase b or in phase c":         head + "x(2) = 1; " + tree + " after a",
		`no phase aa above this one; did you mean "a"?`:  head + tree + " after aa",
		"unless it branches off: add after a":            head + tree,
		"phase c starts at 1, but phase b ends at 2":     head + tree + " after b",
		"can have no delay and no control from a set":    head + "control w in {0, 1}; " + tree + " after a",
		"differs between branches, so no plot can have ": head + "let f = u; plot f against x; " + tree + " after a; let f = 0",
	} {
		p, err := ocp.Parse("test.ocp", strings.ReplaceAll(text, "; ", "\n"))
		if err == nil {
			_, err = refine.New(p, refine.Options{})
		}
		assert.ErrorContains(t, err, want)
	}
}

func TestBranchesGoThroughFiles(t *testing.T) {
	s, p := solve(t, runway, refine.Options{}), load(t, runway)
	var text bytes.Buffer
	require.NoError(t, s.WriteJSON(&text))
	read, err := ocp.ReadSolution(&text)
	require.NoError(t, err)
	judged, err := refine.Verify(t.Context(), p, read, 0)
	require.NoError(t, err)
	assert.Equal(t, ocp.Optimal, judged.Status, judged.Notes)

	text.Reset()
	require.NoError(t, s.WriteCSV(&text, 20))
	path := filepath.Join(t.TempDir(), "runway.csv")
	require.NoError(t, os.WriteFile(path, text.Bytes(), 0o600))
	table, err := ocp.LoadGuess(path)
	require.NoError(t, err)
	judged, err = refine.VerifyTable(t.Context(), p, table, 0)
	require.NoError(t, err)
	assert.Equal(t, ocp.Feasible, judged.Status, judged.Notes)
	assert.InEpsilon(t, 2000, judged.Objective, 1e-6)
	assert.Less(t, solve(t, runway, refine.Options{Guess: table}).Iterations, 5)

	delete(table.Values, "phase")
	_, err = refine.VerifyTable(t.Context(), p, table, 0)
	assert.ErrorContains(t, err, "the table needs a column phase, with 1 in the rows of phase roll")
}

func TestABranchThatLeavesItsParentIsRefused(t *testing.T) {
	s := solve(t, runway, refine.Options{})
	for i := range s.Phases[2].Time {
		s.Phases[2].Curve(ocp.State, "x").Values[i] -= 20
	}
	judged, err := refine.Verify(t.Context(), load(t, runway), s, 0)
	require.NoError(t, err)
	assert.Equal(t, ocp.Inaccurate, judged.Status)
	assert.InEpsilon(t, 0.01, judged.ErrorEstimate, 0.6)
}
