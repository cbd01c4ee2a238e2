package refine_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// frame is a way to write a problem down: the units L, S, F and J of length, time, control
// and cost; the origins x0 and t0; and a number so large that no bound at it binds.
type frame struct{ length, time, force, cost, x0, t0, idle float64 }

func (f frame) String() string {
	idle := strings.ToLower(fmt.Sprint(f.idle))
	return fmt.Sprintf("const L = %v, S = %v, F = %v, J = %v, x0 = %v, t0 = %v, idle = %s; ", f.length, f.time, f.force, f.cost, f.x0, f.t0, idle)
}

// frames returns the plain one, one each with a Julian date and with idle bounds, and some at random.
func frames(seed uint64) []frame {
	const julian, random = 2460000.5, 8
	rng, inf := rand.New(rand.NewPCG(seed, 14)), math.Inf(1)
	all := []frame{{1, 1, 1, 1, 0, 0, inf}, {1, 1, 1, 1, 0, julian, inf}, {1, 1, 1, 1, 0, 0, 1e20}}
	unit := func() float64 { return math.Pow(10, 12*rng.Float64()-6) }
	oneOf := func(values ...float64) float64 { return values[rng.IntN(len(values))] }
	for range random {
		f := frame{length: unit(), time: unit(), force: unit(), cost: unit(), idle: oneOf(inf, 1e15, 1e20)}
		f.x0, f.t0 = f.length*oneOf(0, 273.15, -1e6), f.time*oneOf(0, -1000, julian)
		all = append(all, f)
	}
	return all
}

const (
	givenSpan = "const tf = t0 + S; time from t0 to tf; "
	freeSpan  = "param tf in [t0, idle]; time from t0 to tf; "
	// In a walk the control is the speed, and in a push the acceleration.
	walk = "state x in [-idle, idle]; x' = L / S * u / F; let X = (x - x0) / L; "
	push = "state x in [-idle, idle], v in [-idle, idle]; x' = v; v' = L / S^2 * u / F; x(t0) = x0; "
)

func TestTheOptimumIsTheSameInAnyFrame(t *testing.T) {
	for seed, c := range []struct {
		name, model string
		want        float64
	}{
		{"regulator", givenSpan + "control u in [-idle, idle]; " + walk + "x(t0) = x0 + L; x(tf) = x0; minimize J / S * integral(X^2 + (u / F)^2) / 2", regulatorCost},
		{"one way", givenSpan + "control u in [0, idle]; " + walk + "x(t0) = x0; x(tf) = x0 + L; minimize J / S * integral((u / F)^2)", 1},
		{"time and effort", freeSpan + "control u in [-idle, idle]; " + walk + "x(t0) = x0; x(tf) = x0 + L; minimize J / S * integral(1 + (u / F)^2)", 2},
		{"least time", freeSpan + "control u in [-F, F]; " + push + "x(tf) = x0 + L; v(t0) = v(tf) = 0; minimize J / S * (tf - t0)", 2},
		{"least peak", givenSpan + "param peak in [0, idle]; control u; " + push + "x(tf) = x0 + L; v(t0) = v(tf) = 0; -peak <= u <= peak; minimize J * peak / F", 4},
		{"state limit", givenSpan + "control u in [-idle, idle]; " + push + "x(tf) = x0; v(t0) = L / S; v(tf) = -L / S; x <= x0 + L / 9; minimize J / S * integral((u / F)^2) / 2", 4},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, f := range frames(uint64(seed)) {
				s, err := refine.Solve(t.Context(), load(t, f.String()+c.model), refine.Options{})
				require.NoError(t, err)
				if assert.Equal(t, ocp.Optimal, s.Status, "%v%v", f, s.Notes) {
					assert.InEpsilon(t, c.want, s.Objective/f.cost, 2e-6, "%v", f)
				}
			}
		})
	}
}

func TestAnInfeasibleProblemIsInfeasibleInAnyFrame(t *testing.T) {
	for seed, model := range []string{
		givenSpan + "control u in [-F, F]; " + walk + "x(t0) = x0; x(tf) = x0 + 1.01 * L; minimize J / S * integral((u / F)^2)",
		givenSpan + "control u in [-idle, 0]; " + walk + "x(t0) = x0; x(tf) = x0 + L; minimize J / S * integral((u / F)^2)",
		givenSpan + "control u in [-F, F]; " + push + "v(t0) = L / S; x <= x0 + 0.4 * L; minimize J / S * integral((u / F)^2)",
	} {
		for _, f := range frames(uint64(seed)) {
			s, err := refine.Solve(t.Context(), load(t, f.String()+model), refine.Options{})
			require.NoError(t, err)
			assert.Equal(t, ocp.Infeasible, s.Status, "%v%s\n%v", f, model, s.Notes)
		}
	}
}
