package verify_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/verify"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// bumps holds the area under each of some formulas of z, which are negligible for a large z.
var bumps = map[string]float64{
	"exp(-z^2)":                 math.Sqrt(math.Pi),
	"1 / (1 + z^2)":             math.Pi,
	"(1 + z^2)^-1.5":            2,
	"log(1 + 1 / (1 + z^2))":    2 * math.Pi * (math.Sqrt2 - 1),
	"tanh(z + 1) - tanh(z - 1)": 4,
	"erf(z + 1) - erf(z - 1)":   4,
	"atan(z + 1) - atan(z - 1)": 2 * math.Pi,
	"max(0, 1 - abs(z))":        1,
	"if(0 < z < 1, 1, 0)":       1,
	"sign(z) - sign(z - 1)":     2,
	"floor(1.5 / (1 + z^2))":    math.Sqrt2,
	"exp(-(z + 1e-9)^two)":      math.Sqrt(math.Pi),
	"spike(z)":                  1,
	"stair(z)":                  1,
}

const tables = "const two = 2; table spike(z) = [[-2, 0], [-1, 0], [0, 1], [1, 0], [2, 0]] linear; table stair(z) = [[-1, 0], [0, 1], [1, 0], [2, 0]] step; "

// road returns a drive of 10 km at a steady speed, past a place z = 0 that no sample comes near.
func road(z, statement string) answer {
	return answer{
		model:    fmt.Sprintf("%stime from 0 to 1; state x, y; x' = 10000; x(0) = 0; y(0) = 0; let z = %s; %s", tables, z, statement),
		signals:  curves{"x": line(0, 10000), "y": line(0, 1)},
		costates: curves{"x": constant(0), "y": constant(0)},
	}
}

func TestANarrowFeatureIsNotSteppedOver(t *testing.T) {
	const width = 1e-5 // of the road
	for bump, area := range bumps {
		for _, z := range []string{"(x - 3713) / 0.1", "(t - 0.3713) / 1e-5"} {
			t.Run(strings.ReplaceAll(bump+" of "+z, "/", "÷"), func(t *testing.T) {
				plant(t, "y", func(height float64) (answer, float64) {
					return road(z, fmt.Sprintf("y' = 1 + %v * (%s)", height, bump)), height * area * width
				}, 1, 100)
				a := road(z, fmt.Sprintf("y' = 1; minimize integral(1 + 100 * (%s))", bump))
				a.objective = 1
				r := a.judge(t)
				assertEstimate(t, 100*area*width, r, "objective")
				assert.InEpsilon(t, 100*area*width, r.Objective-1, 0.02)
			})
		}
	}
}

func TestAThinWallIsNotSteppedOver(t *testing.T) {
	for _, wall := range []string{"exp(-z^2)", "1 / (1 + z^2)", "max(0, 1 - abs(z))", "if(0 < z < 1, 1, 0)", "spike(z)"} {
		limit := "y >= height * (" + wall + ")"
		plant(t, limit, func(size float64) (answer, float64) {
			height := 0.3713 + size
			if size == 0 {
				height = 0.3
			}
			a := road("(x - 3713) / 0.1", "y' = 1; "+limit)
			a.model = fmt.Sprintf("const height = %v; %s", height, a.model)
			return a, size
		}, 1e-2, 0.1)
	}
}

// The wave is level at every mesh point, and far too fast for the samples.
func TestAFastWaveIsNotAliased(t *testing.T) {
	plant(t, "y", func(size float64) (answer, float64) {
		return road("400 * pi * t", fmt.Sprintf("y' = 1 + %v * 400 * pi * sin(z)", size)), 2 * size
	}, 1e-5, 1e-3)
}

func TestAKinkOrAJumpOnAMeshPointIsNoError(t *testing.T) {
	for _, rate := range []string{"if(t < 0.5, 1, 3)", "if(x <= 5000, 1, 3)", "2 + sign(x - 5000)", "1 + 2 * floor(2 * t)", "1 + 2 * stair(2 * t - 1)"} {
		a := road("0", "y' = "+rate)
		a.signals["y"] = switched(line(0, 1), 0.5, line(-1, 3))
		a.passes(t)
	}
}

func TestASlidingModeMixesItsTwoRates(t *testing.T) {
	plant(t, "x", func(size float64) (answer, float64) {
		return answer{
			model:   "time from 0 to 1; state x; x' = if(x > 0, -1, 3); x(0) = 0.5",
			signals: curves{"x": switched(line(0.5, -1), 0.5, constant(0)), "the side of x = 0": switched(constant(1), 0.5, constant(0.75+size))},
		}, 4 * size
	}, 1e-5, 1e-2)
}

func TestAnExcursionBetweenTwoSamples(t *testing.T) {
	plant(t, "y", func(size float64) (answer, float64) {
		return road("(t - 0.3713) / 1e-4", fmt.Sprintf("y' = 1 + %v * diff(exp(-z^2), t)", size)), size
	}, 1e-5, 1e-2)
}

func TestAKinkThatIsFarAwayDoesNotExcuseAState(t *testing.T) {
	plant(t, "y", func(size float64) (answer, float64) {
		a := road("0", "y' = 1 + max(0, x - 1e9)")
		a.signals["y"] = line(0, 1+size)
		return a, size
	}, 1e-5)
}

// A Go function can only be sampled, which shows features down to a thousandth of the phase.
func TestAFeatureOfAGoFunction(t *testing.T) {
	const width = 3e-4
	p := ocp.New("bump")
	p.Define(expr.NewFunc("bump", 1, func(x []float64) float64 {
		z := (x[0] - 0.3713) / width
		return math.Exp(-z * z)
	}))
	p.Text("time from 0 to 1\nstate y\ny' = 1 + bump(t)\ny(0) = 0")
	m := model.From(p)
	require.NoError(t, m.Check())
	r, err := verify.New(m).Verify(t.Context(), answer{signals: curves{"y": line(0, 1)}}.solution(), tol, verify.Optimum)
	require.NoError(t, err)
	assertEstimate(t, width*math.Sqrt(math.Pi), r, "y")
}

func TestMorePulsesThanCanBeLocatedAreNoPass(t *testing.T) {
	const duty = 0.001
	plant(t, "y", func(height float64) (answer, float64) {
		return road("x / 500 + 0.37", fmt.Sprintf("y' = 1 + if(mod(z, 1) < %v, %v, 0)", duty, height)), duty * height
	}, 1)
	r := road("x + 0.37", fmt.Sprintf("y' = 1 + if(mod(z, 1) < %v, 1, 0)", duty)).judge(t)
	assert.Equal(t, "a formula that switches too often for the mesh", r.Worst().Subject)
}
