package verify_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/verify"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// The top of the throw, at t = 0.5, is neither a sample nor a point of the quadrature.
func TestALimitThatIsBrokenBetweenThePoints(t *testing.T) {
	for _, limit := range []string{"x <= top", "x^2 <= top^2", "-x - t * (1 - t) >= -1.25 * top"} {
		plant(t, limit, func(size float64) (answer, float64) {
			return answer{
				model:   fmt.Sprintf("const top = %v; time from 0 to 1; state x; x' = 4 - 8 * t; x(0) = 0; %s", 1-size, limit),
				meshes:  [][]float64{{0, 1}},
				signals: curves{"x": func(t float64) float64 { return 4 * t * (1 - t) }},
			}, size
		}, 1e-5, 1e-2)
	}
}

func TestAControlBeyondItsBound(t *testing.T) {
	plant(t, "u in [-1e+20, 1]", func(size float64) (answer, float64) {
		return answer{
			model:   "time from 0 to 1; state x; control u in [-1e20, 1]; x' = u; x(0) = 0",
			signals: curves{"x": func(t float64) float64 { return (1 + size) * t * t / 2 }, "u": line(0, 1+size)},
		}, size
	}, 1e-5, 1e-2)
}

func TestALimitIsMeasuredByHowFarItsTermsMove(t *testing.T) {
	plant(t, "x + y <= top", func(size float64) (answer, float64) {
		return answer{
			model:   fmt.Sprintf("const top = %v; time from 0 to 1; state x, y; x' = 1; y' = 1; x(0) = 1e6; y(0) = 0; x + y <= top", 1e6+2-size),
			signals: curves{"x": line(1e6, 1), "y": line(0, 1)},
		}, size
	}, 1e-5, 1e-2)
}

func TestAConditionThatIsMissed(t *testing.T) {
	plant(t, "x(1) = 0", func(size float64) (answer, float64) { return regulator(size), size }, 1e-5, 1e-2)
	for _, condition := range []string{"x(0.37) >= 0.37 + e", "integral(x) <= 0.5 * (1 - e)", "x(1) - x(0) = 1 + e"} {
		plant(t, condition, func(size float64) (answer, float64) {
			return answer{model: fmt.Sprintf("const e = %v; time from 0 to 1; state x; x' = 1; %s", size, condition), signals: curves{"x": line(0, 1)}}, size
		}, 1e-5, 1e-2)
	}
}

func TestAParamBeyondItsBound(t *testing.T) {
	plant(t, "p in [0, 2]", func(size float64) (answer, float64) {
		p := 2 * (1 + size)
		return answer{model: "param p in [0, 2]; time from 0 to 1; state x; x' = p; x(0) = 0", params: numbers{"p": p}, signals: curves{"x": line(0, p)}}, size
	}, 1e-5, 1e-2)
}

func TestALinkBetweenPhasesThatIsMissed(t *testing.T) {
	plant(t, "x on entry to phase b", func(size float64) (answer, float64) {
		return answer{
			model:   "state x; x' = 1; x(0) = 0; phase a from 0 to 1; phase b from 1 to 2; jump x by -x / 2",
			meshes:  [][]float64{even(0, 1, 4), even(1, 2, 4)},
			signals: curves{"x": switched(line(0, 1), 1, line(-0.5+size, 1))},
		}, size / 1.5
	}, 1e-5, 1e-2)
}

func TestTimesThatAreNotTheModels(t *testing.T) {
	const julian = 2460000.5
	plant(t, "the times of the time span", func(size float64) (answer, float64) {
		return answer{
			model:   "time from 2460000.5 to 2460001.5; state x; x' = 1",
			meshes:  [][]float64{even(julian, julian+1+size, 4)},
			signals: curves{"x": line(-julian/(1+size), 1/(1+size))},
		}, size
	}, 1e-4, 1e-2)
}

func TestAFormulaWithNoValueIsNoPass(t *testing.T) {
	for _, formula := range []string{"y' = 0 + 1e-300 * log(x)", "y' = 0; log(x) <= 1", "y' = 0; minimize log(x(1))"} {
		r := answer{model: "time from 0 to 1; state x, y; x' = -1; " + formula, signals: curves{"x": line(0.55, -1), "y": constant(0)}}.judge(t)
		assert.True(t, r.Undefined, formula)
		assert.Equal(t, 1.0, finding(r, "a formula that has no value").Error, formula)
	}
}

func TestASampleThatIsNoNumberIsNoPass(t *testing.T) {
	for _, name := range []string{"x", "u"} {
		for _, bad := range []float64{math.NaN(), math.Inf(1)} {
			a := regulator(0)
			a.signals[name] = switched(a.signals[name], 0.999, constant(bad))
			assert.Equal(t, 1.0, a.judge(t).Error, "%s = %v", name, bad)
		}
	}
}

// A table's control is held within its bounds between the rows, but the rows themselves must keep them.
func TestAHeldControlBeyondItsBoundAtAMeshPoint(t *testing.T) {
	a := answer{model: "time from 0 to 1; state x; control u in [0, 1]; x' = 1", signals: curves{"x": line(0, 1), "u": line(0, 1.01)}}
	s := a.solution()
	u := s.Phases[0].Curve(ocp.State, "u")
	u.Lower, u.Upper = 0, 1
	r, err := verify.New(parse(t, a.model)).Verify(t.Context(), s, tol, verify.Trajectory)
	require.NoError(t, err)
	assertEstimate(t, 0.01, r, "u in [0, 1]")
}

func TestARootBoundsItsArgument(t *testing.T) {
	answer{
		model:   "time from 0 to 1; state x; control u; x' = sqrt(u); x(0) = 0; minimize 1 + x(1) + integral(u)",
		signals: curves{"x": constant(0), "u": constant(0)}, costates: curves{"x": constant(1)}, objective: 1,
	}.passes(t)
}

func TestAPathAlongACurvedLimitPassesOnACoarseMesh(t *testing.T) {
	const disc = "x^2 + y^2 >= 1"
	negative := func(f curve) curve { return plus(constant(0), -1, f) }
	answer{
		model: "time from 0 to 1; state x, y; control u, v; x' = u; y' = v; " + disc +
			"; x(0) = 1; y(0) = 0; x(1) = cos(1); y(1) = sin(1); minimize integral(u^2 + v^2) / 2",
		signals:     curves{"x": math.Cos, "y": math.Sin, "u": negative(math.Sin), "v": math.Cos},
		costates:    curves{"x": math.Sin, "y": negative(math.Cos)},
		multipliers: curves{disc: constant(0.5)},
		conditions:  numbers{"y(0) = 0": -1, "x(1) = cos(1)": -math.Sin(1), "y(1) = sin(1)": math.Cos(1)},
		objective:   0.5,
	}.passes(t)
}

func TestAnIntegralMayRestOnAKink(t *testing.T) {
	resting := func(weight float64) answer {
		return answer{
			model:      fmt.Sprintf("time from 0 to 1; state x; control u; x' = u; x(0) = 0; minimize integral(u^2) + %v * abs(integral(x) - 1)", weight),
			signals:    curves{"x": func(t float64) float64 { return 3*t - 1.5*t*t }, "u": line(3, -3)},
			costates:   curves{"x": line(-6, 6), "integral(x)": constant(-6)},
			conditions: numbers{"x(0) = 0": -6}, objective: 3,
		}
	}
	resting(100).passes(t)
	assertEstimate(t, (3-(4-4*4./12))/3, resting(4).judge(t), "objective") // too weak a penalty to hold it there
}
