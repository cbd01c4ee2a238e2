package plotting

import (
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/bridge"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
	"github.com/ocpsolve/ocpsolve/study"
)

// decay has T[i] = exp(-i t), and a helix.
const decay = `time from 0 to 2
state T[9], x, y, z
T[i]' = -i * T[i] for i in 1..9
x' = -3 * y, y' = 3 * x, z' = 1
T(0) = 1, x(0) = 1, y(0) = 0, z(0) = 0
let error = abs(x), speed = 3
`

func showing(t *testing.T, s *ocp.Solution, items ...string) *Figure {
	t.Helper()
	f := drawn(t, s, Options{Show: items})
	svgOf(t, f)
	return f
}

func TestFormulasAndArrays(t *testing.T) {
	s := solveText(t, "decay.ocp", decay, refine.Options{})
	assert.Equal(t, []string{"T", "x", "y", "z"}, showing(t, s).Panels(), "a large array has one panel")
	assert.Equal(t, []string{"error"}, showing(t, s, "lets").Panels())

	f := showing(t, s, "T", "T[2..3] and x log", "error", "x in [-speed, inf]", "x:t in [0.5, 1]", "T heatmap in [0, 2]")
	require.Len(t, bridge.Of(f)[f.Plot("T")], 9)
	for i, trace := range bridge.Of(f)[f.Plot("T")] {
		for k, time := range trace.T {
			require.InDelta(t, math.Exp(-float64(i+1)*time), trace.Y[k], 1e-4)
		}
	}
	assert.NotNil(t, f.panel("T").Bar)
	assert.Len(t, f.panel("T[2..3] and x log").Key, 3)
	assert.InDelta(t, 0.5, f.Plot("T[2..3] and x log").Y.Norm(math.Sqrt(f.Plot("T[2..3] and x log").Y.Min*f.Plot("T[2..3] and x log").Y.Max)), 1e-9)
	assert.GreaterOrEqual(t, slices.Min(bridge.Of(f)[f.Plot("error")][0].Y), 0.0, "the let wins over the panel, and its kinks do not ring")
	assert.InDeltaSlice(t, []float64{-3, 1.14}, []float64{f.Plot("x in [-speed, inf]").Y.Min, f.Plot("x in [-speed, inf]").Y.Max}, 0.01)
	assert.Equal(t, []float64{0.5, 1}, []float64{f.Plot("x:t in [0.5, 1]").X.Min, f.Plot("x:t in [0.5, 1]").X.Max})
	assert.Less(t, f.Plot("x:t in [0.5, 1]").Y.Max, 0.2, "cos(3 t) is small there")
	assert.Equal(t, 2.0, slices.Max(f.panel("T heatmap in [0, 2]").Bar.Levels))
	assert.Equal(t, 3.5, showing(t, s, "T[4..9] heatmap").Plot("T[4..9] heatmap").Y.Min)
	assert.Equal(t, 2.0, showing(t, s, "2 * T[2..9]").panel("2 * T[2..9]").Bar.Levels[0])

	for item, want := range map[string]string{
		"T[10]": "10", "T:x and y": "another axis has 9", "x in [1, 0]": "must rise", "x log in [0, 1]": "above 0", "x in [0, y]": "one number",
		"x free": "for a plan view", "y:x heatmap": "against time", "z log:y:x": "no logarithmic", "eror": `did you mean "error"`, "x + (": "x + (",
	} {
		_, err := New(s, Options{Show: []string{item}})
		require.ErrorContains(t, err, want, item)
	}
}

func TestAxesAreEqualOnlyForLikeQuantities(t *testing.T) {
	s := solveText(t, "decay.ocp", decay+"plot y against x", refine.Options{})
	for item, equal := range map[string]bool{"y:x": true, "-y:2 * x": true, "T[1]:T[2]": true, "T[1]:x": false, "T[1]:x equal": true, "y:x free": false, "plan free": false, "100 * y:x": false} {
		f := showing(t, s, item)
		assert.Equal(t, equal, f.panel(f.Panels()[0]).Equal, item)
	}
	for unit, equal := range map[string]bool{"(m)": true, "(s)": false} {
		f := drawn(t, s, Options{Show: []string{"error:x"}, Labels: map[string]string{"x": "East (m)", "error": "Miss " + unit}})
		assert.Equal(t, equal, f.panel("error:x").Equal, unit)
	}
}

func TestAPathInSpaceIsAnOrthographicView(t *testing.T) {
	f := showing(t, solveText(t, "decay.ocp", decay, refine.Options{}), "z:y:x")
	path := bridge.Of(f)[f.Plot("z:y:x")][0]
	require.Equal(t, []string{"x", "y", "z"}, path.Names)
	// A turn of the helix later, the path is straight above itself.
	turn := func(values []float64) float64 {
		c := curve{}
		c.X, c.Y = path.T, values
		return poly.Linear(c.X, c.Y, 2) - poly.Linear(c.X, c.Y, 0)
	}
	x, y, z := turn(path.Values[0]), turn(path.Values[1]), turn(path.Values[2])
	require.InDeltaSlice(t, []float64{math.Cos(6) - 1, math.Sin(6), 2}, []float64{x, y, z}, 1e-4)
	assert.Less(t, math.Abs(turn(path.X)), 0.15*turn(path.Y))
}

func TestOtherUnitsKeepTheBounds(t *testing.T) {
	s := solveText(t, "turn.ocp", bangBang, refine.Options{Scheme: refine.RK4, Steps: 10})
	f := showing(t, s, "5 - 10 * τ")
	_, text := svgOf(t, f)
	assert.Contains(t, text, "bound active")
	d, err := newDrawing([]*ocp.Solution{s}, Options{})
	require.NoError(t, err)
	bounds, _ := d.bounds([]string{"5 - 10 * τ"}, extent{-5, 15})
	assert.Equal(t, []float64{15, -5}, []float64{bounds.Y[0], bounds.Y[3]})
}

func TestAModelCarriesItsFigure(t *testing.T) {
	s := solveText(t, "turn.ocp", bangBang+`plot ω against θ
		show θ * 180 / pi, costate_ω
		label θ*180/pi = "Angle \theta_1 (°)", t = "Time (s)", ω = "Old"`, refine.Options{Steps: 4})
	f := drawn(t, s, Options{Labels: map[string]string{"ω": "New"}})
	assert.Equal(t, []string{"ω:θ", "θ * 180 / pi", "costate_ω"}, f.Panels())
	_, text := svgOf(t, f)
	assert.Regexp(t, `New.*Angle θ1 \(°\).*every Δt = 0.\d s`, text)
	assert.Equal(t, []string{"τ"}, showing(t, s, "τ").Panels())

	var page strings.Builder
	require.NoError(t, WriteReport(&page, solveText(t, "decay.ocp", decay+"show x", refine.Options{}), Options{}))
	assert.Regexp(t, `(?s)Trajectory.*: x</title>.*Other variables.*: T, y, z</title>.*Lets.*speed</th><td>3<.*: error</title>`, page.String())
}

func TestEveryBundledModelShowsWhatItHas(t *testing.T) {
	for _, entry := range problems.List() {
		p, err := problems.Load(entry.Name)
		require.NoError(t, err)
		s, err := refine.Simulate(t.Context(), p, refine.Options{Steps: 2, Tol: 0.01})
		require.NoError(t, err)
		_, err = New(s, Options{Show: s.Show})
		require.NoError(t, err, entry.Name)
	}
}

func TestDataAreDrawnOverTheCurve(t *testing.T) {
	s := solveBundled(t, "batch", refine.Options{})
	for _, item := range []string{"fits", "100 * b"} {
		_, text := svgOf(t, showing(t, s, item))
		assert.Contains(t, text, "data ± σ", item)
	}
	assert.Greater(t, showing(t, s, "100 * b").Plot("100 * b").Y.Max, 100*slices.Max(s.Readings[1].Value))
	_, text := svgOf(t, showing(t, s, "a * b"))
	assert.NotContains(t, text, "data")
}

func TestShortPhasesAreNamedInTheKey(t *testing.T) {
	s := solveText(t, "burn.ocp", "state x\nx' = 1, x(0) = 0\nphase ignition from 0 to 0.01\nphase liftoff from 0.01 to 0.02\nphase coast from 0.02 to 9", refine.Options{Steps: 1})
	_, text := svgOf(t, showing(t, s))
	assert.Regexp(t, "^123.*1: ignition2: liftoff3: coast", text)
}

func TestALoopShowsItsSetpointsAndPlans(t *testing.T) {
	p, err := ocp.Parse("track.ocp", "const goal = 3\ntime from 0 to 1\nstate x\ncontrol u\nx' = u, x(0) = 0\nminimize integral(4 * (2 * x - goal - t)^2 + u^2)")
	require.NoError(t, err)
	controller, err := mpc.New(p, mpc.Options{Steps: 10})
	require.NoError(t, err)
	plant, err := mpc.NewPlant(p)
	require.NoError(t, err)
	loop, err := mpc.Run(t.Context(), controller, plant, mpc.LoopOptions{Cycles: 40})
	require.NoError(t, err)
	assert.InDelta(t, (3+2.55)/2, loop.At("setpoint_x", 2.55), 1e-9)
	require.Len(t, loop.Plans, 14)
	for _, plan := range loop.Plans { // the model is exact, so a plan holds for its first sample
		next := plan.Time[1]
		assert.InDelta(t, loop.At("x", next), plan.At(plan.Curve(ocp.State, "x"), next), 1e-8)
	}
	_, text := svgOf(t, showing(t, loop.Solution))
	assert.Contains(t, text, "planssetpoint")
}

// TestASweepKeepsItsSwitches has warm starts, whose switches must move and not smear.
func TestASweepKeepsItsSwitches(t *testing.T) {
	p, err := problems.Load("goddard")
	require.NoError(t, err)
	greatest := []float64{3, 3.1, 3.2, 3.3, 3.4, 3.5, 3.6, 3.7, 3.8, 3.9, 4}
	solutions, err := study.Sweep(t.Context(), p, "Tmax", greatest, study.Options{})
	require.NoError(t, err)
	for i, s := range solutions {
		thrust := quantity{ocp.Control, "T"}.trace(s)
		after := slices.IndexFunc(thrust.Y, func(T float64) bool { return T < 0.99*greatest[i] })
		require.Positive(t, after)
		assert.InDelta(t, thrust.X[after-1], thrust.X[after], 1e-12, "Tmax = %g", greatest[i])
		assert.InDelta(t, 2.14, thrust.Y[after], 0.05, "it lands on the singular arc, for Tmax = %g", greatest[i])
	}
}

func TestAReferenceLiesBehind(t *testing.T) {
	low, high := made(4, math.Sin, math.Cos), made(4, func(t float64) float64 { return 10 * t })
	f := drawn(t, low, Options{Reference: high, Show: []string{"x0", "x1", "x1:x0"}})
	_, text := svgOf(t, f)
	assert.Contains(t, text, "reference")
	assert.Greater(t, f.Plot("x0").Y.Max, 10.0)
	assert.Len(t, bridge.Of(f)[f.Plot("x0")], 1)
}

func TestAnyItemGivesAFigureOrAnError(t *testing.T) {
	s := solveText(t, "decay.ocp", decay+"plot y against x\nx <= 2", refine.Options{Steps: 2})
	words := strings.Fields(`x y T T[2..1] T[3] error speed t plan lets states mesh : : and and log heatmap equal free lines in[0,1] in[x,inf] in[-inf,-9]
		( ) [ ] , ' - / ^ 0 1e999 x(9) integral(T) costate_T x<=2 against "`)
	random := rand.New(rand.NewPCG(5, 6))
	for range 400 {
		var item string
		for range 1 + random.IntN(5) {
			item += " " + words[random.IntN(len(words))]
		}
		require.NotPanics(t, func() {
			if f, err := New(s, Options{Show: []string{item}}); err == nil {
				svgOf(t, f)
			}
			_ = s.WriteCSVWith(io.Discard, 0, []string{item})
			_, _ = ocp.Parse("shown.ocp", decay+"show"+item+"\nlabel"+item+` = "a"`)
		}, item)
	}
}
