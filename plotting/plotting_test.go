package plotting

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/plot/vg"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
)

func solveBundled(t *testing.T, name string, opts refine.Options) *ocp.Solution {
	t.Helper()
	p, err := problems.Load(name)
	require.NoError(t, err)
	s, err := refine.Solve(context.Background(), p, opts)
	require.NoError(t, err)
	return s
}

func solveText(t *testing.T, name, text string, opts refine.Options) *ocp.Solution {
	t.Helper()
	p, err := ocp.Parse(name, text)
	require.NoError(t, err)
	s, err := refine.Solve(context.Background(), p, opts)
	require.NoError(t, err)
	return s
}

// bangBang is at rest at 1 by t = 2, with a switch at t = 1.
const bangBang = `const reach = 1
param tf in [0.1, 10]
time from 0 to tf
state θ, ω
control τ in [-1, 1]
θ' = ω, ω' = τ
θ(0) = 0, ω(0) = 0, θ(tf) = reach, ω(tf) = 0
minimize tf
`

// made returns a solution of n straight intervals on [0, 1], with a state for each function.
func made(n int, functions ...func(t float64) float64) *ocp.Solution {
	p := ocp.Phase{Offsets: []int{0}}
	for k := range n {
		p.Time, p.Offsets = append(p.Time, float64(k)/float64(n), float64(k+1)/float64(n)), append(p.Offsets, 2*k+2)
	}
	p.Fraction = p.Time
	for i, f := range functions {
		c := ocp.Curve{Name: "x" + strconv.Itoa(i), Kind: ocp.State, Lower: math.Inf(-1), Upper: math.Inf(1)}
		for _, t := range p.Time {
			c.Values = append(c.Values, f(t))
		}
		p.Curves = append(p.Curves, c)
	}
	return &ocp.Solution{Name: "made", Status: ocp.Optimal, Phases: []ocp.Phase{p}}
}

// svgOf returns a figure as SVG, which must be well formed, and all its text.
func svgOf(t *testing.T, f *Figure) (svg, text string) {
	t.Helper()
	var b bytes.Buffer
	require.NoError(t, f.Write(&b, "svg"))
	require.NotContains(t, b.String(), "NaN")
	decoder, depth := xml.NewDecoder(strings.NewReader(b.String())), 0
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return b.String(), text
		}
		require.NoError(t, err)
		switch token := token.(type) {
		case xml.StartElement:
			if depth > 0 || token.Name.Local == "text" {
				depth++
			}
		case xml.EndElement:
			depth = max(0, depth-1)
		case xml.CharData:
			if depth > 0 {
				text += string(token)
			}
		}
	}
}

func drawn(t *testing.T, s *ocp.Solution, opts Options) *Figure {
	t.Helper()
	f, err := New(s, opts)
	require.NoError(t, err)
	return f
}

func TestShowChoosesThePanels(t *testing.T) {
	s := solveText(t, "turn.ocp", bangBang+"plot ω against θ", refine.Options{Scheme: refine.RK4, Steps: 10})
	for show, want := range map[string]string{
		"":                      "ω:θ θ ω τ",
		"τ θ τ":                 "τ θ",
		"controls plan τ:ω":     "ω:θ τ:ω τ",
		"costates":              "costate_θ costate_ω hamiltonian",
		"multipliers":           "multiplier_τ",
		"refinement algebraics": "error mesh local_error",
	} {
		assert.Equal(t, want, strings.Join(drawn(t, s, Options{Show: strings.Fields(show)}).Panels(), " "))
	}
	for show, want := range map[string]string{"costaets": `did you mean "costates"`, "algebraics": "nothing to show", "ω:speed": `no "ω:speed" to show`} {
		_, err := New(s, Options{Show: []string{show}})
		assert.ErrorContains(t, err, want)
	}
}

func TestOptionsAndChangesShow(t *testing.T) {
	f := drawn(t, made(4, math.Sin, math.Cos), Options{Title: "Waves", Labels: map[string]string{"t": "Time (s)", "x0": "Sine"}, Width: 4 * vg.Inch, Height: 3 * vg.Inch})
	f.Plot("x1").Y.Label.Text = "Cosine"
	assert.Nil(t, f.Plot("x2"))
	svg, text := svgOf(t, f)
	assert.Contains(t, svg, `width="288pt" height="216pt"`)
	for _, want := range []string{"Waves", "Time (s)", "Sine", "Cosine"} {
		assert.Contains(t, text, want)
	}
}

func TestStepsAreSteps(t *testing.T) {
	points := quantity{ocp.Control, "u"}.trace(solveBundled(t, "brachistochrone", refine.Options{Scheme: refine.RK4, Steps: 6}))
	rises := 0
	for i := range points.X[1:] {
		if math.Abs(points.Y[i+1]-points.Y[i]) > 1e-9 {
			assert.InDelta(t, points.X[i], points.X[i+1], 1e-12)
			rises++
		}
	}
	assert.Equal(t, 5, rises)
}

func TestTraceFollowsThePolynomials(t *testing.T) {
	s := solveBundled(t, "golf-bowl", refine.Options{Steps: 3})
	points := quantity{ocp.State, "y"}.trace(s)
	for i := range points.X[1:] {
		assert.InDelta(t, s.At("y", (points.X[i]+points.X[i+1])/2), (points.Y[i]+points.Y[i+1])/2, 1e-3)
	}
}

func TestActiveArcsMatchTheClosedForms(t *testing.T) {
	for _, opts := range []refine.Options{{}, {Scheme: refine.Trapezoid, Steps: 90}} {
		arcs := quantity{ocp.State, "x"}.activeArcs(solveBundled(t, "bryson-denham", opts))
		require.Len(t, arcs, 1)
		assert.InDeltaSlice(t, []float64{1.0 / 3, 2.0 / 3, 1.0 / 9}, []float64{arcs[0].from, arcs[0].to, arcs[0].bound}, 0.025)
	}
	s := solveText(t, "turn.ocp", bangBang+"ω >= 0", refine.Options{Scheme: refine.RK4, Steps: 10})
	arcs := quantity{ocp.Control, "τ"}.activeArcs(s)
	require.Len(t, arcs, 2)
	assert.InDeltaSlice(t, []float64{1, 2, 0, 1}, []float64{arcs[0].from, arcs[0].to, arcs[1].from, arcs[1].to}, 1e-6)
	_, text := svgOf(t, drawn(t, s, Options{Show: []string{"τ"}}))
	assert.Contains(t, text, "bound active")
	_, text = svgOf(t, drawn(t, s, Options{Show: []string{"ω"}}))
	assert.NotContains(t, text, "bound active", "ω only starts and ends at its bound")
}

func TestConstraintLabelsSayWhatIsDrawn(t *testing.T) {
	inf := math.Inf(1)
	assert.Equal(t, "h - (w + 1)", difference(&ocp.Curve{Name: "h <= w + 1", Lower: -inf}))
	assert.Equal(t, "h <= 0", difference(&ocp.Curve{Name: "h <= 0", Lower: -inf}))
	assert.Equal(t, "h >= low", difference(&ocp.Curve{Name: "h >= low", Lower: 2, Upper: inf}))
}

func TestPlanViews(t *testing.T) {
	s := solveBundled(t, "golf-bowl", refine.Options{Steps: 8})
	p := drawn(t, s, Options{}).sheet.Grids[0].Panels[0]
	assert.True(t, p.Equal)
	require.NotNil(t, p.Bar)
	bowl := func(x, y float64) float64 { return ((x-10)*(x-10)+(y-5)*(y-5))/125 - 1 }
	assert.InDelta(t, bowl(10, min(5, p.Y.Max)), p.Bar.Levels[0], 0.2)
	assert.InDelta(t, bowl(p.X.Min, p.Y.Min), slices.Max(p.Bar.Levels), 0.2)

	raised := solveBundled(t, "golf-bowl", refine.Options{Steps: 5})
	for _, agrees := range []bool{true, false} {
		f, err := Overlay([]*ocp.Solution{s, raised}, nil, Options{})
		require.NoError(t, err)
		assert.Equal(t, agrees, f.sheet.Grids[0].Panels[0].Bar != nil)
		for i := range raised.Views[0].Surface.Z {
			raised.Views[0].Surface.Z[i] *= 1.1
		}
	}

	unlike := made(9, math.Sin, func(t float64) float64 { return 1000 * t })
	assert.False(t, drawn(t, unlike, Options{Show: []string{"x1:x0"}}).sheet.Grids[0].Panels[0].Equal)
	assert.Equal(t, []string{"y:x"}, drawn(t, solveBundled(t, "orbit-eight", refine.Options{Steps: 4}), Options{Show: []string{"plan"}}).Panels())
}

func TestPhasesAreNamed(t *testing.T) {
	_, text := svgOf(t, drawn(t, solveBundled(t, "two-stage", refine.Options{Steps: 4}), Options{}))
	assert.Regexp(t, "firstsecond.*phase boundary", text)
}

func TestAwkwardSolutions(t *testing.T) {
	twenty := drawn(t, made(5, slices.Repeat([]func(float64) float64{math.Exp}, 20)...), Options{})
	_, height := twenty.sheet.Size()
	assert.Len(t, twenty.Panels(), 20)
	assert.Less(t, height, 22*vg.Centimeter, "it fits a page")

	flat := drawn(t, made(50, func(t float64) float64 { return 3 + 1e-13*math.Sin(99*t) }, func(t float64) float64 { return 1e-17 * t }), Options{})
	assert.InDelta(t, 2.7, flat.Plot("x0").Y.Min, 0.1)
	assert.InDelta(t, 1, flat.Plot("x1").Y.Max, 0.2)

	svg, _ := svgOf(t, drawn(t, made(100_000, func(t float64) float64 { return math.Sin(30 * t) }), Options{}))
	assert.Less(t, len(svg), 20_000)

	broken := made(10, func(float64) float64 { return math.NaN() }, func(t float64) float64 { return 1 / (0.5 - t) })
	broken.Status, broken.Views = ocp.Failed, []ocp.View{{X: "x0", Y: "x1"}}
	_, text := svgOf(t, drawn(t, broken, Options{}))
	assert.Regexp(t, "^Failed.*no finite values", text)
	broken.Phases[0].Time = slices.Repeat([]float64{math.NaN()}, 20)
	svgOf(t, drawn(t, broken, Options{}))
	require.NoError(t, WriteReport(io.Discard, broken, Options{}))
}

func TestBadInput(t *testing.T) {
	torn := made(3, math.Sin)
	torn.Phases[0].Curves[0].Values = nil
	for want, s := range map[string]*ocp.Solution{"no solution": nil, "no curves": {}, "0 values": torn} {
		_, err := New(s, Options{})
		require.ErrorContains(t, err, want)
	}
	good := []*ocp.Solution{made(3, math.Sin)}
	_, err := New(good[0], Options{Width: -1})
	require.ErrorContains(t, err, "cannot measure")
	_, err = Overlay(good, []string{"a", "b"}, Options{})
	require.ErrorContains(t, err, "2 names")
	_, err = Family(good, "g", Options{})
	require.ErrorContains(t, err, `no const "g"`)
}

func TestOverlayTellsSolutionsApart(t *testing.T) {
	a, b, c := made(4, math.Sin), made(8, math.Cos, math.Exp), made(4, math.Tan)
	a.Consts, b.Consts, c.Consts = map[string]float64{"g": 1, "m": 5}, map[string]float64{"g": 2, "m": 5}, map[string]float64{"g": 1, "m": 5}
	c.Status = ocp.Limit
	f, err := Overlay([]*ocp.Solution{a, b, c}, nil, Options{})
	require.NoError(t, err)
	_, text := svgOf(t, f)
	assert.Equal(t, []string{"x0", "x1"}, f.Panels())
	assert.Contains(t, text, "g = 1, 4 steps"+"g = 2, 8 steps"+"g = 1, 4 steps (3) (limit)")
}

func TestFamilyMarksFailures(t *testing.T) {
	var solutions []*ocp.Solution
	for i := range 100 {
		s := made(2, func(t float64) float64 { return float64(i) * t })
		s.Objective, s.Consts = float64(i), map[string]float64{"k": float64(i)}
		solutions = append(solutions, s)
	}
	solutions[40].Status, solutions[40].Objective = ocp.Infeasible, 1e9
	f, err := Family(solutions, "k", Options{})
	require.NoError(t, err)
	svg, text := svgOf(t, f)
	assert.Equal(t, []string{"objective", "x0"}, f.Panels())
	assert.Contains(t, text, "not solved")
	assert.Less(t, f.Plot("objective").Y.Max, 120.0)
	assert.Greater(t, f.Plot("x0").Y.Max, 99.0, "the last is drawn")
	assert.InDelta(t, mostMembers-3, strings.Count(svg, `stroke-width="0.9"`), 3)
}

func TestWorkPrecisionShowsTheErrors(t *testing.T) {
	reference := made(64, func(t float64) float64 { return t })
	var runs []*ocp.Solution
	for _, n := range []int{2, 20} {
		s := made(n, func(t float64) float64 { return t * (1 + 1/float64(n*n)) })
		s.Scheme, runs = "rk4", append(runs, s)
	}
	f, err := WorkPrecision(runs, reference, Options{})
	require.NoError(t, err)
	p := f.Plot("error:steps")
	assert.InEpsilon(t, 1.0/40, math.Sqrt(p.Y.Min*p.Y.Max), 1e-9)
	assert.InEpsilon(t, 40, p.X.Min*p.X.Max, 1e-9)
	_, text := svgOf(t, f)
	assert.Contains(t, text, "RK4")
}

func TestReport(t *testing.T) {
	reportOf := func(s *ocp.Solution) string {
		var b strings.Builder
		require.NoError(t, WriteReport(&b, s, Options{}))
		return b.String()
	}
	page := reportOf(solveText(t, "turn.ocp", bangBang, refine.Options{Scheme: refine.RK4, Steps: 10, Sensitivity: true}))
	assert.Contains(t, page, "<strong>Optimal on a fixed mesh</strong>")
	assert.Contains(t, page, "τ &lt;= 1</th><td>0</td><td>1</td><td>active</td>")
	assert.Contains(t, page, "reach</th><td>1</td><td>1</td><td>0.5</td>", "the time is twice the root of reach")
	assert.Regexp(t, "(?s)Trajectory.*Active constraints.*Costates.*What the check found.*Refinement.*sensitivities.*Model.*minimize tf", page)
	assert.Contains(t, page, "is the change in the best objective", "a rise in a cost is no gain")

	s := solveText(t, "far.ocp", strings.Replace(bangBang, "reach = 1", "reach = 30", 1), refine.Options{Steps: 4})
	page = reportOf(s)
	assert.Contains(t, page, "<strong>Infeasible</strong>")
	assert.Regexp(t, `(?s)<h2>Notes</h2>.*<svg.*class="alarm".*missed by`, page)

	assert.Contains(t, reportOf(made(2, math.Sin)), "<strong>Simulated</strong>")
	assert.NotContains(t, reportOf(&ocp.Solution{Status: ocp.Optimal, Params: map[string]float64{"x": 1}}), "<svg")
}

func TestSeveralGoroutinesMayDraw(t *testing.T) {
	s := solveBundled(t, "golf-bowl", refine.Options{Steps: 4})
	shared := drawn(t, s, Options{DPI: 30})
	var wg sync.WaitGroup
	var files [6]bytes.Buffer
	for i := range files {
		wg.Go(func() {
			f, err := New(s, Options{DPI: 30})
			if i < 3 {
				f = shared
			}
			if assert.NoError(t, err) {
				assert.NoError(t, f.Write(&files[i], []string{"svg", "png", "pdf"}[i%3]))
			}
		})
	}
	wg.Wait()
	assert.Equal(t, files[0].String(), files[3].String())
	assert.Equal(t, files[1].Bytes(), files[4].Bytes())
}

func TestSolvingAloneDoesNotLinkGonumPlot(t *testing.T) {
	packages, err := exec.Command("go", "list", "-deps", "../study", "../problems").Output()
	require.NoError(t, err)
	assert.Contains(t, string(packages), "ocpsolve/refine")
	assert.NotContains(t, string(packages), "gonum.org/v1/plot")
}

func TestOddNumbersAnywhereGiveAFigure(t *testing.T) {
	odd := []float64{math.NaN(), math.Inf(1), math.Inf(-1), math.MaxFloat64, -1e300, 1e-320, 1e-300, 0, -1, 1e17}
	random := rand.New(rand.NewPCG(3, 4))
	for range 25 {
		s := made(2, math.Sin, math.Cos, math.Exp)
		p, surface := &s.Phases[0], &ocp.Surface{X: []float64{0, 0.5, 1}, Y: []float64{0.6, 1}, Z: []float64{1, 2, 3, 4, 5, 0}}
		s.Status, s.Meshes, s.Views = ocp.Failed, []ocp.Mesh{{Intervals: 2}}, []ocp.View{{X: "x0", Y: "x1", Surface: surface}}
		p.Time, p.Errors, p.Curves[2].Kind, p.Curves[2].Name = slices.Clone(p.Time), []float64{0, 1e-9}, ocp.Multiplier, "x0"
		places := []*float64{&s.Tol, &s.Objective, &s.Meshes[0].ErrorEstimate, &p.Curves[0].Lower, &p.Curves[1].Upper}
		for _, list := range [][]float64{p.Time, p.Errors, p.Curves[0].Values, p.Curves[1].Values, p.Curves[2].Values, surface.Z, surface.X[2:]} {
			for i := range list {
				places = append(places, &list[i])
			}
		}
		for range 1 + random.IntN(12) {
			*places[random.IntN(len(places))] = odd[random.IntN(len(odd))]
		}
		if s.Validate() == nil {
			f := drawn(t, s, Options{Show: []string{"all"}, DPI: 30})
			svgOf(t, f)
			require.NoError(t, f.Write(io.Discard, "png"))
		}
	}
}
