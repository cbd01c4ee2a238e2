package refine_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

const (
	threeLevels = "time from 0 to 1; state x; control u in {-1, 0, 1}; x' = u; x(0) = 0, x(1) = 0.5; minimize integral(u^2)"
	// boiler needs 11 hours, of which 9 are cheap.
	boiler = "const dear = 0.3, morning = 7; time from 0 to 24; state e; control on in {0, 1} dwell 1; e' = on; e(0) = 0, e(24) >= 11; " +
		"minimize integral(if(t < morning or t > 22, 0.1, dear) * on)"
	cart = "param tf; time from 0 to tf; state x, v; x(0) = v(0) = v(tf) = 0; x' = v; minimize tf; "
)

func TestSetsMeetTheirClosedForms(t *testing.T) {
	for model, want := range map[string]float64{
		threeLevels: 0.5,
		boiler:      1.5,
		"time from 0 to 1; state x; control u in {2}; x' = u; x(0) = 0; maximize x(1)":                             2,
		"time from 0 to 2; control w in {0..2}; minimize integral((w - t)^2)":                                      1. / 6,
		"time from 0 to 2 * pi; control w in {0, 1} dwell 0.5; maximize integral(w * sin(t))":                      2,
		cart + "control u in {-1, 0, 1} dwell 0.1; v' = u, v <= 0.5, x(tf) = 1":                                    2.5,
		cart + "control u in {-1, 1} dwell 1.5; v' = u, x(tf) >= 1":                                                3, // the dwell makes it longer
		cart + "control u in {-1, 1}; v' = u(t - 0.3), x(tf) = 1; history u = 0":                                   2.3,
		cart + "control w[2] in {0, 1}; sum(w) = 1; v' = w[1] - 3 * w[2], x(tf) = 1":                               math.Sqrt(8. / 3),
		cart + "control g in {1, 2}, u in [-1, 1]; v' = if(g = 1, 2 * u, u), v <= if(g = 1, 1, inf), x(tf) = 1.75": 2,
		// A pulse of 0.1 is too short, so one of 0.4 is partly undone.
		"time from 0 to 2; state x; control u in {-1, 0, 1} dwell 0.3; x' = u; x(0) = 0, x(2) = 0.1; minimize integral(u^2)":                                  0.7,
		"param peak; time from 0 to 2; state x; control w in {-1, 1} dwell 0.5; x' = w; -peak <= x <= peak; minimize peak":                                    0.25,
		"table up(h) = [[0, 1], [2, 0], [5, 1], [10, 1]] step; time from 0 to 10; control w in {0, 1}; w <= up(t); integral(w) = 3; minimize integral(w * t)": 7.5,
		"table c(h) = [[0, 2], [2, 0], [4, 2]] linear; time from 0 to 4; control w in {0, 1}; integral(w) >= 1; minimize integral(w * c(t))":                  0.25,
		// It is on from 0.5 to 1, and from 2 to 2.5.
		"state x; control w in {0, 1}; x' = w; x(0) = 0, x(1.5) <= 0.5, x(3) = 1; minimize integral(w * (t - 1.2)^2); " +
			"phase a from 0 to 1; phase b from 1 to 2; w = 0; phase c from 2 to 3": (0.343 - 0.008 + 2.197 - 0.512) / 3,
		"time from 0 to 1; control w in {0, 1} dwell 0.25; w(0) = 0; maximize integral(w)": 0.75,
		// z is 1 or 3, so the mean of z² is 5. Were z the mean of those, it would be 4.
		"time from 0 to 1; control w in {1, 9}; algebraic z in [0, inf]; z^2 = w; integral(z) = 2; guess z = 2; minimize integral(z^2)":                                    5,
		"time from 1.7e9 to 1.7e9 + 3600; state x; control u in {-1e-3, 0, 1e-3} dwell 600; x' = u; x(1.7e9) = 300, x(1.7e9 + 3600) = 301.8; minimize integral(1e6 * u^2)": 1800,
	} {
		s := sound(t, want, model)
		assert.Contains(t, notes(s), "the order of the switches is not proved best")
		assert.False(t, s.Maximize != (*s.RelaxedObjective > want) && math.Abs(*s.RelaxedObjective/want-1) > 1e-5, "%s is relaxed to %g", model, *s.RelaxedObjective)
	}
}

func TestSwitchesMovePastAKink(t *testing.T) {
	const weir = "time from 0 to 8; state h; control w in {0, 1} dwell 0.7; h' = w - 0.3 * h - 2 * max(h - 1, 0); h(0) = 0; " +
		"minimize integral((h - 1.05)^2 + 0.02 * w)"
	s := solve(t, weir, refine.Options{})
	require.Equal(t, ocp.Optimal, s.Status)
	assert.Less(t, s.Objective, 0.57)
}

func TestTheRelaxationIsTheOuterOne(t *testing.T) {
	assert.InEpsilon(t, 0.5, *reread(t, solve(t, threeLevels, refine.Options{})).RelaxedObjective, 1e-6)
	assert.Nil(t, reread(t, solve(t, regulator, refine.Options{})).RelaxedObjective)
}

func TestAControlTakesOnlyItsValuesForItsDwell(t *testing.T) {
	const dwell, samples = 0.4, 2000
	s := solve(t, "time from 0 to 3; state x; control u in {-0.7, 0.1, 1.3} dwell 0.4; x' = u; x(0) = 0; minimize integral((x - sin(t))^2)", refine.Options{})
	require.Len(t, s.Phases, 1)
	assert.Empty(t, s.Params)
	since, switches := 0.0, 0
	for i := 1; i <= samples; i++ {
		time := 3 * float64(i) / samples
		require.Contains(t, []float64{-0.7, 0.1, 1.3}, s.At("u", time))
		if i == samples || s.At("u", time) != s.At("u", time-3./samples) {
			assert.GreaterOrEqual(t, time-since, dwell-3./samples)
			since, switches = time, switches+1
		}
	}
	assert.Greater(t, switches, 2)
}

func TestWithNoDwellTheRelaxedOptimumIsApproached(t *testing.T) {
	s := solve(t, "time from 0 to 2; state x; control u in {-1, 1}; x' = u; x(0) = 1; minimize integral(x^2)", refine.Options{Tol: 1e-4})
	assert.InEpsilon(t, 1./3, *s.RelaxedObjective, 1e-4)
	assert.InEpsilon(t, 1./3, s.Objective, 2e-3)
}

func TestSetsWorkWithTheOtherOptions(t *testing.T) {
	first := solve(t, boiler, refine.Options{Sensitivity: true})
	assert.InDelta(t, 2, first.Sensitivity["dear"], 1e-5)
	assert.InDelta(t, -0.2, first.Sensitivity["morning"], 1e-5)
	table := &ocp.Guess{Time: []float64{0, 24}, Values: map[string][]float64{"on": {1, 0}}}
	for _, opts := range []refine.Options{{Warm: first}, {Guess: table}, {Cold: true}, {Steps: 24}, {Scheme: refine.RK4}, {Scheme: refine.Trapezoid}} {
		assert.InEpsilon(t, 1.5, solve(t, boiler, opts).Objective, 1e-6)
	}
}

func TestSetsWithNoSolutionSayWhy(t *testing.T) {
	const plant = "time from 0 to 1; state x; x(0) = 0; control u in {0, 1}"
	assert.Contains(t, notes(outcome(t, ocp.Infeasible, plant+"; x' = u; x(1) = 2", refine.Options{})), "even with the values of u mixed")
	assert.Contains(t, notes(outcome(t, ocp.Infeasible, plant+" dwell 0.7; x' = u; x(1) = 0.5", refine.Options{})), "A dwell may be too long")
	for more, want := range map[string]string{
		"; x' = u; 0.2 <= u <= 0.8":                         "can never hold",
		", w[9] in {0, 1}; x' = u; sum(w) * (1 + u) <= 100": "more than the limit of 256 ways",
	} {
		_, err := refine.Solve(t.Context(), load(t, plant+more), refine.Options{})
		assert.ErrorContains(t, err, want)
	}
}

func TestTheVerifierHoldsAControlToItsSet(t *testing.T) {
	s := solve(t, boiler, refine.Options{})
	for _, c := range []struct{ old, new, subject string }{
		{"{0, 1}", "{0, 0.999, 2}", "the set of on"},
		{"dwell 1", "dwell 8", "the dwell of on"},
		{"morning = 7", "morning = 6", "objective"},
	} {
		out := judged(t, strings.Replace(boiler, c.old, c.new, 1), s)
		assert.Equal(t, ocp.Inaccurate, out.Status)
		assert.True(t, slices.ContainsFunc(out.Findings, func(f ocp.Finding) bool { return f.Subject == c.subject && f.Error > 1e-4 }), "%v", out.Findings)
	}
	// The optimum with any value allowed follows the dynamics, and is cheaper.
	mixed := solve(t, strings.Replace(threeLevels, "{-1, 0, 1}", "[-1, 1]", 1), refine.Options{})
	assert.Equal(t, ocp.Inaccurate, judged(t, threeLevels, mixed).Status)
}

func TestASwitchAtTheWrongTimeIsNoOptimum(t *testing.T) {
	const model = "time from 0 to 2; state x; control w in {0, 1}; x' = w; x(0) = 0; minimize integral(w * (t - 1) + if(t < 0.5, 0, 0.1) * w)"
	sound(t, -0.455, model)
	for end, subject := range map[string]string{"0.7": "objective", "0.5": "the order of the events"} { // amid a piece, and on a kink
		out := judged(t, model, solve(t, model+"; w <= if(t < "+end+", 1, 0)", refine.Options{}))
		assert.Equal(t, ocp.Inaccurate, out.Status)
		assert.Contains(t, notes(out), "It is in "+subject)
	}
}

func TestATableIsJudgedWithItsSets(t *testing.T) {
	for u, want := range map[[2]float64]ocp.Status{{1, 0}: ocp.Feasible, {0.5, 0.5}: ocp.Inaccurate} {
		table := &ocp.Guess{Time: []float64{0, 0.5, 1}, Values: map[string][]float64{"x": {0, u[0] / 2, 0.5}, "u": {u[0], u[1], u[1]}}}
		out, err := refine.VerifyTable(t.Context(), load(t, threeLevels), table, 0)
		require.NoError(t, err)
		assert.Equal(t, want, out.Status, out.Notes)
	}
	simulated, err := refine.Simulate(t.Context(), load(t, threeLevels+"; guess u = 0.5"), refine.Options{})
	require.NoError(t, err)
	assert.Contains(t, notes(simulated), "not in its set")
}

func TestASetInGo(t *testing.T) {
	p := ocp.New("valve")
	p.Time(expr.Num(0), expr.Num(1))
	u := p.Control("u")
	p.Choose(u, expr.Vector{expr.Num(0), expr.Num(2)}, expr.Num(0.4))
	p.Constrain(p.Integral(u).Ge(expr.Num(0.2)))
	p.Minimize(p.Integral(u))
	s, err := refine.Solve(t.Context(), p, refine.Options{})
	require.NoError(t, err)
	assert.InEpsilon(t, 0.8, s.Objective, 1e-6)
	assert.InEpsilon(t, 0.2, *s.RelaxedObjective, 1e-6)
}

func TestALimitMayBindAtAJoint(t *testing.T) {
	optimum(t, 2, "param t1, t2, tf; state x, v; control u in [-1, 1]; x' = v; x(0) = v(0) = v(tf) = 0, x(tf) = 1.75; minimize tf; "+
		"phase a from 0 to t1; v' = 2 * u, v <= 1; phase b from t1 to t2; v' = u; phase c from t2 to tf; v' = 2 * u, v <= 1")
	optimum(t, 1, "param peak, t1; state x; -peak <= x <= peak; minimize peak; phase up from 0 to t1; x' = 1; phase down from t1 to 4; x' = -1")
}
