package verify_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestALimitThatIsHuggedForNoReason(t *testing.T) {
	hug := func(limit string, size float64) answer {
		return answer{
			model:   fmt.Sprintf("time from 0 to 1; state x; control u; x' = u; x(0) = 0; %s; minimize 1 + integral((u - %v)^2)", limit, 1-size),
			signals: curves{"x": line(0, 1), "u": constant(1)}, costates: curves{"x": constant(0)}, objective: 1 + size*size,
		}
	}
	for _, limit := range []string{"u <= 1", "u^3 <= 1", "x(1) <= 1"} {
		plant(t, "objective", func(size float64) (answer, float64) { return hug(limit, size), size * size }, 3e-3, 0.1)
	}
	// A limit on the states is released from its end, and only until the answer is refused.
	hug("x <= t", 0).passes(t)
	assert.Greater(t, hug("x <= t", 3e-3).judge(t).Error, 3e-3*3e-3)
}

// Bryson and Denham's problem, whose costates jump where the state meets its limit.
func TestAnOptimumOnALimitOfTheStates(t *testing.T) {
	const l, joint = 0.125, 0.375
	arcs := func(first curve, middle, sign float64) curve {
		return switched(first, joint, switched(constant(middle), 1-joint, func(t float64) float64 { return sign * first(1-t) }))
	}
	left := func(t float64) float64 { return 1 - t/joint }
	touching := func(size float64) (answer, float64) {
		return answer{
			model:  fmt.Sprintf("time from 0 to 1; state x, v; control u; x' = v; v' = u; x(0) = x(1) = 0; v(0) = 1; v(1) = -1; x <= %v; minimize integral(u^2 / 2)", l*(1+size)),
			meshes: [][]float64{through(0, joint, 1-joint, 1)},
			signals: curves{
				"x": arcs(func(t float64) float64 { return l * (1 - math.Pow(left(t), 3)) }, l, 1),
				"v": arcs(func(t float64) float64 { return left(t) * left(t) }, 0, -1),
				"u": arcs(func(t float64) float64 { return -2 * left(t) / joint }, 0, 1),
			},
			costates:  curves{"x": arcs(constant(2/joint/joint), 0, -1), "v": arcs(func(t float64) float64 { return 2 * left(t) / joint }, 0, 1)},
			objective: 4 / (9 * l),
		}, size / (1 + size)
	}
	plant(t, "objective", touching, 5e-6, 1e-4, 1e-2)

	// A collocation claims the two impulses at its samples, whose weight is 1/25 of an interval.
	a, _ := touching(0)
	impulse := func(at, interval float64) curve {
		return switched(constant(0), math.Nextafter(at, 0), switched(constant(-2/joint/joint*25/interval), at, constant(0)))
	}
	a.multipliers = curves{"x": plus(impulse(joint, joint/5), 1, impulse(1-joint, (1-2*joint)/5))}
	a.passes(t)
}

// The ground touches the state at each sample, and rises between them by less than the tolerance.
func TestTheObjectivePaysForAMissBetweenTheSamples(t *testing.T) {
	const objective, lift = 0.01, 1e-7
	bumps, area := "1", 0.0
	for _, c := range radau {
		bumps += fmt.Sprintf(" * (t - %v)^2", c)
	}
	for _, time := range even(0, 1, 1000) {
		height := 1.0
		for _, c := range radau {
			height *= (time - c) * (time - c)
		}
		area += height / 1000
	}
	r := answer{
		model:  fmt.Sprintf("time from 0 to 1; state x; control u; x' = u; let ground = t + %v * %s; x >= ground; minimize integral(x) - 0.49", lift/area, bumps),
		meshes: [][]float64{{0, 1}}, signals: curves{"x": line(0, 1), "u": constant(1)}, costates: curves{"x": constant(0)},
		multipliers: curves{"x >= ground": constant(1)}, objective: objective,
	}.judge(t)
	assertEstimate(t, lift/objective, r, "objective")
}

// Beyond x = 0.5 the control is twice as strong, so the costate jumps where the state crosses.
func TestAnOptimumThatCrossesASurface(t *testing.T) {
	plant(t, "objective", func(size float64) (answer, float64) {
		at := 0.5 + size
		first, second := 0.5/at, 0.5/(1-at)
		return answer{
			model:    "time from 0 to 1; state x; control u; x' = u * if(x < 0.5, 1, 2); x(0) = 0; x(1) = 1.5; minimize integral(u^2)",
			meshes:   [][]float64{through(0, at, 1)},
			signals:  curves{"x": switched(line(0, first), at, line(1.5-2*second, 2*second)), "u": switched(constant(first), at, constant(second))},
			costates: curves{"x": switched(constant(-2*first), at, constant(-second))}, objective: (first + second) / 2,
		}, 4 * size * size
	}, 2e-3, 0.05)
}

// resting returns the answer that nothing moves, but for noise.
func resting(objective string) answer {
	const noise = 1e-15
	return answer{
		model:   "time from 0 to 1; state x; control u; x' = u; x(0) = 0; minimize 1 + integral(u^2) + " + objective,
		signals: curves{"x": line(0, noise), "u": constant(noise)}, costates: curves{"x": constant(0)}, objective: 1,
	}
}

// A kink holds a state against a pull of up to its own slope. The rest of the pull gains a share of its square.
func TestRestOnAKink(t *testing.T) {
	for term, share := range map[string]float64{"integral(%v * abs(x) - %v * x)": 1. / 12, "%v * abs(x(1)) - %v * x(1)": 1. / 4} {
		t.Run(term, func(t *testing.T) {
			resting(fmt.Sprintf(term, 1, 0.5)).passes(t)
			plant(t, "objective", func(size float64) (answer, float64) {
				return resting(fmt.Sprintf(term, 1, 1+size)), share * size * size
			}, 0.01, 0.3)
			assertEstimate(t, share*0.09, resting(fmt.Sprintf(term, -0.3, 0)).judge(t), "objective")
		})
	}
}

// The state slides along x = 0, and the control only sets the mix of its two rates.
func TestAnOptimumThatSlides(t *testing.T) {
	plant(t, "objective", func(size float64) (answer, float64) {
		return answer{
			model:    "time from 0 to 1; state x, y; control u; x' = u - sign(x); y' = sign(x); x(0) = y(0) = 0; minimize 1 + integral(u^2) - y(1)",
			signals:  curves{"x": constant(0), "y": line(0, 0.5+size), "u": constant(0.5 + size), "the side of x = 0": constant(0.75 + size/2)},
			costates: curves{"x": constant(-1), "y": constant(-1)}, objective: 0.75 + size*size,
		}, size * size / 0.75
	}, 3e-3, 0.1)
}

func TestTheHamiltonianMayJumpWhereTheModelDoes(t *testing.T) {
	for _, term := range []string{"if(t < 0.5, 1, 3)", "(1 + 2 * floor(2 * t))"} {
		answer{
			model:    "time from 0 to 1; state x; control u; x' = u; x(0) = 0; x(1) = 2; minimize integral(u^2 * " + term + ")",
			signals:  curves{"x": switched(line(0, 3), 0.5, line(1, 1)), "u": switched(constant(3), 0.5, constant(1))},
			costates: curves{"x": constant(-6)}, objective: 6,
		}.passes(t)
	}
}

func TestAnObjectiveThatIsAFunctionOfAnIntegral(t *testing.T) {
	plant(t, "objective", func(size float64) (answer, float64) {
		a, truth := detour(size)
		a.model = strings.Replace(a.model, "minimize", "minimize 2 *", 1) + "^2"
		a.costates["x"], a.conditions = plus(constant(0), 4*a.objective, a.costates["x"]), nil
		a.objective *= 2 * a.objective
		return a, 2 * truth
	}, 2e-3, 0.1)
}

// The objective rewards a last speed that the floor forbids, so the costate of v ends on an impulse.
func TestALandingOnALimit(t *testing.T) {
	landing := func(floor string) answer {
		return answer{
			model:    "time from 0 to 1; state x, v; control u; x' = v; v' = u; x(0) = 1; v(0) = -2; x(1) = 0; minimize integral(u^2) - 40 * v(1); " + floor,
			signals:  curves{"x": func(t float64) float64 { return (1 - t) * (1 - t) }, "v": line(-2, 2), "u": constant(2)},
			costates: curves{"x": constant(0), "v": constant(-4)}, objective: 4,
		}
	}
	landing("x >= 0").passes(t)
	assert.Zero(t, finding(landing("sinh(x) >= 0").judge(t), "the costate of v").Error)
}

// The norm has no slope at zero, but holds the controls there against any pull below 1.
func TestRestAtTheTipOfANorm(t *testing.T) {
	const noise = 1e-12
	for pull, optimal := range map[float64]bool{0.5: true, 1.5: false} {
		r := answer{
			model:   fmt.Sprintf("time from 0 to 1; state x; control u, w; x' = u; x(0) = 0; minimize 1 + integral(u^2 + sqrt(u^2 + w^2)) - %v * x(1)", pull),
			signals: curves{"x": line(0, noise), "u": constant(noise), "w": constant(noise)}, costates: curves{"x": constant(-pull)}, objective: 1,
		}.judge(t)
		assert.Equal(t, optimal, r.Error <= tol, "%v", r.Findings)
	}
}

func TestAnOptimumWhereTwoIntegralsTie(t *testing.T) {
	answer{
		model:   "time from 0 to 1; state x; control u, w; x' = u + w; x(0) = 0; x(1) = 2; minimize max(integral(u^2), integral(w^2))",
		signals: curves{"x": line(0, 2), "u": constant(1 + 1e-12), "w": constant(1)}, costates: curves{"x": constant(-1)}, objective: 1,
	}.passes(t)
}
