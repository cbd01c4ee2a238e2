package mpc_test

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
	"github.com/ocpsolve/ocpsolve/sqp"
)

// trolley is to be brought to rest at a target. Tests add their own limits.
const trolley = `
const target = 0, top = 1, push = 1
time from 0 to 4
state x, v
control u in [-push, push]
x' = v, v' = u - 0.1 * v * abs(v)
x(0) = -3, v(0) = 0
minimize integral((x - target)^2 + 0.1 * v^2 + 0.1 * u^2)
`

// loop is a controller with its plant.
type loop struct {
	*mpc.Controller
	plant *mpc.Plant
	u     []float64
}

func newLoop(t testing.TB, p *ocp.Problem, opts mpc.Options) *loop {
	t.Helper()
	c := newController(t, p, opts)
	return &loop{c, newPlant(t, p), make([]float64, len(c.Inputs()))}
}

// cycle runs one, and does not allocate.
func (l *loop) cycle(ctx context.Context) (mpc.Result, error) {
	r, err := l.Step(ctx, l.u, l.plant.State())
	return r, cmp.Or(err, l.plant.Advance(l.u, l.SampleTime()))
}

// run runs cycles, which must all be optimal.
func (l *loop) run(t testing.TB, cycles int) (iterations int) {
	t.Helper()
	for range cycles {
		r, err := l.cycle(t.Context())
		require.NoError(t, err)
		require.Equal(t, nlp.Optimal, r.Status, r.Message)
		iterations += r.Iterations
	}
	return iterations
}

// upset disturbs the reactor.
func upset(x []float64, rng *rand.Rand) {
	x[0], x[1] = x[0]+0.002*rng.NormFloat64(), x[1]+0.3*rng.NormFloat64()
}

func TestTheReactorHoldsItsUnstableSetpoint(t *testing.T) {
	for _, hessian := range hessians {
		rng, l := rand.New(rand.NewPCG(1, 2)), newLoop(t, load(t, "cstr"), mpc.Options{Steps: 60, Hessian: hessian})
		assert.Less(t, l.run(t, 150), 3*150, hessian)
		assert.InEpsilonSlice(t, []float64{0.5, 350}, l.plant.State(), 1e-3)
		for range 200 {
			upset(l.plant.State(), rng)
			assert.Less(t, l.run(t, 1), 10, hessian)
			require.InDelta(t, 350, l.plant.State()[1], 4)
		}
	}
}

func TestThePendulumSwingsUp(t *testing.T) {
	l := newLoop(t, load(t, "cart-pendulum"), mpc.Options{Steps: 40})
	assert.Equal(t, [][]string{{"x", "theta", "v", "omega"}, {"F"}}, [][]string{l.States(), l.Inputs()})
	for range 100 {
		l.run(t, 1)
		assert.InDelta(t, 0, l.plant.State()[0], 1.1)
	}
	assert.InDeltaSlice(t, make([]float64, 4), l.plant.State(), 1e-3)
}

// Package refine solves the same program as the first step, by another method.
func TestFirstPlansAreTheOfflineOptima(t *testing.T) {
	two := strings.NewReplacer("control u in [-push, push]", "control u in [-1, 1], w in [0, 2]", "v' = u", "v' = u + w * cos(x)", "0.1 * u^2", "0.1 * u^2 + 0.3 * w^2").Replace(trolley)
	for name, c := range map[string]struct {
		text     string
		feasible bool // FP-SQP takes it
	}{
		"bounds":           {trolley, true},
		"maximum":          {strings.Replace(trolley, "minimize ", "maximize 3 - ", 1), true},
		"soft limit":       {trolley + "minimize integral(50 * max(v - top, 0)^2)", true},
		"exact penalty":    {trolley + "minimize integral(50 * max(v - top, 0))", true},
		"fuel":             {trolley + "minimize integral(abs(u))", true},
		"root of integral": {trolley + "minimize sqrt(1 + integral(v^2))", true},
		"first and last":   {trolley + "minimize (x(4) - x(0) - 1)^2 + 5 * u(0)^2", true},
		"shared supply":    {two + "u + w <= 1.2, 2 * u - w >= -1", true},
		"fixed supply":     {two + "u + w = 0.5\nguess u = 1, w = 2", false},
		"guess off limits": {two + "u + w <= 0.5\nguess u = 1, w = 2", true},
		"speed limit":      {trolley + "v <= top", false},
		"power limit":      {trolley + "u * v <= 0.3", false},
		"terminal state":   {trolley + "x(4) = 0, v(4) = 0", false},
		"terminal set":     {trolley + "x(4)^2 + v(4)^2 <= 1e-4", false},
		"budget":           {trolley + "integral(u^2) <= 1", false},
		"limit on a kink":  {trolley + "max(v, 0) <= top", false},
		"peak":             {trolley + "param peak\nv <= peak\nminimize 3 * peak", false},
	} {
		text := strings.Replace(c.text, "abs(v)", "v", 1)
		want, err := refine.Solve(t.Context(), parse(t, text), refine.Options{Scheme: refine.RK4, Steps: 20, Tol: 1e-10})
		require.NoError(t, err)
		require.Equal(t, ocp.Optimal, want.Status, name)
		for _, hessian := range hessians {
			var log strings.Builder
			l := newLoop(t, parse(t, text), mpc.Options{Steps: 20, Hessian: hessian, Log: &log, Tol: 1e-10})
			r, err := l.cycle(t.Context())
			require.NoError(t, err)
			assert.Equal(t, nlp.Optimal, r.Status, "%s, %s: %s", name, hessian, r.Message)
			assert.InEpsilon(t, want.Objective, r.Objective, 1e-6, "%s, %s", name, hessian)
			assert.InDelta(t, want.At("u", 0.1), l.u[0], 1e-3, "%s, %s", name, hessian)
			assert.Equal(t, c.feasible, strings.Count(log.String(), "radius") == strings.Count(log.String(), "\n"), "%s, %s", name, hessian)
			l.run(t, 10)
			if !c.feasible {
				break
			}
		}
	}
}

func TestConstsMayChangeBetweenSteps(t *testing.T) {
	p := parse(t, trolley+"v <= top\nminimize integral(1e-3 * max(target - x, 0))")
	require.NoError(t, p.Set("top", inf))
	l := newLoop(t, p, mpc.Options{Steps: 20})
	l.run(t, 50)
	assert.InDelta(t, 0, l.plant.State()[0], 1e-2)

	// The limit turns hard, and the target's new sign makes the model compile anew.
	require.NoError(t, cmp.Or(p.Set("target", 2), p.Set("top", 0.5), p.Set("push", 0.8)))
	for range 60 {
		l.run(t, 1)
		assert.LessOrEqual(t, l.plant.State()[1], 0.5+1e-5)
		assert.LessOrEqual(t, math.Abs(l.u[0]), 0.8)
	}
	assert.InDelta(t, 2, l.plant.State()[0], 1e-2)
	require.NoError(t, cmp.Or(p.Set("target", -1), p.Set("top", -0.01))) // which v(0) = 0 would contradict
	l.run(t, 2)
	require.NoError(t, p.Set("top", inf))
	l.run(t, 60)
	assert.InDelta(t, -1, l.plant.State()[0], 1e-2)

	require.NoError(t, p.Set("push", -1))
	_, err := l.Step(t.Context(), l.u, l.plant.State())
	require.ErrorContains(t, err, "u in [-push, push] can never hold")
	require.NoError(t, p.Set("push", 1))
	l.run(t, 1)
	p.Text("state y\ny' = x, y(0) = 0")
	_, err = l.Step(t.Context(), l.u, l.plant.State())
	require.ErrorContains(t, err, "needs a new controller")
}

func TestTimeMovesOn(t *testing.T) {
	p := parse(t, `
		time from 10 to 12
		state x
		control u
		x' = u + if(t < 13, 0, 1), x(10) = sin(10)
		minimize integral((x - sin(t))^2 + 1e-6 * u^2)`)
	l := newLoop(t, p, mpc.Options{Steps: 20})
	for range 60 {
		l.run(t, 1)
		assert.InDelta(t, math.Sin(l.plant.Time()), l.plant.State()[0], 2e-3)
	}
	assert.InDelta(t, 16, l.plant.Time(), 1e-14)
}

func TestGoFunctionsServeAsRates(t *testing.T) {
	p := ocp.New("tank")
	p.Define(expr.NewFunc("outflow", 1, func(in []float64) float64 { return math.Sqrt(in[0]) }))
	p.Text("time from 0 to 2; state h; control q in [0, 3]; h' = q - outflow(h); h(0) = 1; minimize integral((h - 4)^2 + (q - 2)^2)")
	l := newLoop(t, p, mpc.Options{Steps: 10, Hessian: mpc.BFGS})
	l.run(t, 80)
	assert.InDelta(t, 4, l.plant.State()[0], 1e-4)
}

func TestASaddleIsNotOptimal(t *testing.T) {
	const hill = "time from 0 to 2; state x; control u in [-1, 1]; x' = u; x(0) = 0; minimize integral((x^2 - 1)^2 + 0.01 * u^2)"
	for _, hessian := range []mpc.Hessian{mpc.Exact, mpc.Differences} {
		l := newLoop(t, parse(t, hill), mpc.Options{Steps: 10, Hessian: hessian})
		l.run(t, 20)
		assert.InDelta(t, 1, math.Abs(l.plant.State()[0]), 1e-4)
	}
}

func TestControllerRecovers(t *testing.T) {
	for name, c := range map[string]struct {
		limits  string
		speed   float64
		status  nlp.Status
		message string
	}{
		"NaN":           {"", math.NaN(), nlp.Failed, "the measurement of v is NaN, so its prediction stands in"},
		"NaN, hard":     {"v <= top", math.NaN(), nlp.Failed, "the measurement of v is NaN, so its prediction stands in"},
		"wild":          {"", 1e200, nlp.Failed, "no simulation of the model from this state stays finite"},
		"wild, hard":    {"v <= top", 1e200, nlp.Failed, "no value"},
		"fast":          {"v <= top", 2, nlp.Infeasible, "no plan was found that meets v <= top"},
		"out of reach":  {"x(4) = 0", 8, nlp.Infeasible, "no plan was found that meets x(4) = 0"},
		"outside curve": {"v^2 + x <= 3", 4, nlp.Infeasible, "no plan was found that meets v^2 + x <= 3"},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLoop(t, parse(t, trolley+c.limits), mpc.Options{Steps: 20})
			l.run(t, 3)
			_, planned := l.Plan()
			next := planned[1][0]
			r, u := step(t, l, []float64{l.plant.State()[0], c.speed}, c.status)
			assert.Contains(t, r.Message, c.message)
			if c.status == nlp.Failed {
				assert.InDelta(t, next, u[0], 1e-3)
			} else {
				assert.InDelta(t, -1, u[0], 1e-3, "it brakes")
			}
			l.run(t, 60)
			assert.InDelta(t, 0, l.plant.State()[0], 1e-2)
		})
	}
}

func TestAFirstStepMayFail(t *testing.T) {
	l := newLoop(t, load(t, "cstr"), mpc.Options{})
	_, u := step(t, l, []float64{1, 1e6}, nlp.Failed)
	assert.InDelta(t, 300, u[0], 1e-12, "the guess")
	l.run(t, 1)

	// A measurement beyond a limit on states alone is none of the plan's doing.
	for _, limit := range []string{"v <= top", "v^3 <= top"} {
		step(t, newController(t, parse(t, trolley+limit), mpc.Options{Steps: 20}), []float64{0, 1.1}, nlp.Optimal)
	}
}

func TestOneIterationACycleWillDo(t *testing.T) {
	for _, opts := range []mpc.Options{{MaxIterations: 1}, {TimeLimit: 1}} {
		l := newLoop(t, load(t, "cstr"), opts)
		for cycle := range 150 {
			r, err := l.cycle(t.Context())
			require.NoError(t, err)
			require.LessOrEqual(t, r.Iterations, 1)
			require.True(t, r.Status == nlp.Limit || (cycle > 0 && r.Status == nlp.Optimal), r.Message)
		}
		assert.InEpsilonSlice(t, []float64{0.5, 350}, l.plant.State(), 1e-2)
	}
}

func TestStepsDoNotAllocate(t *testing.T) {
	options := []mpc.Options{{Solver: new(ipm.Solver)}, {TimeLimit: time.Hour}, {MaxIterations: 1}}
	for _, hessian := range hessians {
		options = append(options, mpc.Options{Hessian: hessian})
	}
	for _, opts := range options {
		p, rng := load(t, "cstr"), rand.New(rand.NewPCG(1, 2))
		p.Text("minimize integral(max(T - Ts - 1, 0)^2)")
		l := newLoop(t, p, opts)
		var err error
		cycles := 1 // in the run that is not counted
		assert.Zero(t, testing.AllocsPerRun(2, func() {
			for range cycles {
				upset(l.plant.State(), rng)
				_, failure := l.cycle(t.Context())
				err = cmp.Or(err, failure, p.Set("Ts", 350+rng.Float64()))
			}
			cycles = 20
		}), "%+v", opts)
		require.NoError(t, err)
	}
}

func TestControllersRunAtOnce(t *testing.T) {
	var group sync.WaitGroup
	shared, results := masses(t, 1.5, 10), make([][]float64, 4)
	for i := range results {
		l, u := newLoop(t, load(t, "cstr"), mpc.Options{Threads: i}), make([]float64, 3)
		group.Go(func() {
			c, err := mpc.NewLinear(shared, mpc.LinearOptions{})
			if assert.NoError(t, err) {
				_, err = c.Step(t.Context(), u, massesStart())
				_, failure := l.cycle(t.Context())
				assert.NoError(t, cmp.Or(err, failure))
				results[i] = slices.Concat(u, l.u)
			}
		})
	}
	group.Wait()
	assert.Equal(t, slices.Repeat(results[:1], 4), results)
}

func TestModelsThatAreUnfitForALoop(t *testing.T) {
	const rest = "\nstate x\ncontrol u\nx' = u\nx(0) = 0\n"
	for want, text := range map[string]string{
		"test.ocp:2:1: the time span is the horizon of a closed loop, so it must be fixed; make T a const": "param T\ntime from 0 to T" + rest,
		"so its length cannot be 0":                                 "time from 0 to 0" + rest,
		"a closed loop takes one phase":                             rest + "phase a from 0 to 1\nphase b from 1 to 2",
		"takes values at the ends of the horizon alone, not x(0.5)": "time from 0 to 1" + rest + "x(0.5) = 1",
		"a closed loop needs a first value for y, as in y(0) = 0":   "time from 0 to 1" + rest + "state y\ny' = x, y(0) >= 1",
		"the rate of y depends on k, which a plant cannot be told":  "time from 0 to 1" + rest + "param k\nstate y\ny' = k, y(0) = 1",
		"no equation gives z from the states and the inputs":        "time from 0 to 1" + rest + "algebraic z\nstate y\ny' = z, y(0) = 0, y = x * u",
		"a closed loop needs a state and a control":                 "time from 0 to 1\nstate x\nx' = x, x(0) = 1",
	} {
		_, err := mpc.New(parse(t, text), mpc.Options{})
		require.ErrorContains(t, err, want)
		_, err = mpc.NewPlant(parse(t, text))
		require.ErrorContains(t, err, want)
	}
	for want, opts := range map[string]mpc.Options{
		"the number of steps is -1":    {Steps: -1},
		"the number of substeps is -1": {Substeps: -1},
		`did you mean "bfgs"`:          {Hessian: "bgfs"},
		"is for FP-SQP":                {Hessian: mpc.SR1, Solver: new(ipm.Solver)},
		"the tolerance is NaN":         {Tol: math.NaN()},
		"the time limit is -1s":        {TimeLimit: -time.Second},
	} {
		_, err := mpc.New(parse(t, trolley), opts)
		require.ErrorContains(t, err, want)
	}
	_, err := mpc.New(nil, mpc.Options{})
	require.ErrorContains(t, err, "the problem is nil")
}

// A quasi-Newton solver needs the force to be sized by the swing, and not by how little the cart drifts.
func TestTheReducedSolverSwingsThePendulumUp(t *testing.T) {
	c := newController(t, load(t, "cart-pendulum"), mpc.Options{Steps: 50, Solver: new(sqp.ReducedSolver)})
	r, err := c.Step(t.Context(), make([]float64, 1), []float64{0, math.Pi, 0, 0})
	require.NoError(t, err)
	assert.Equal(t, ocp.Optimal, r.Status)
	assert.InEpsilon(t, 99.43, r.Objective, 0.01)
}
