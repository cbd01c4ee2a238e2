package mpc_test

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/nlp"
)

var inf = math.Inf(1)

// matrix takes its entries by rows.
func matrix(rows int, entries ...float64) *mat.Dense {
	return mat.NewDense(rows, len(entries)/rows, entries)
}

func diagonal(entries ...float64) mat.Matrix { return mat.NewDiagDense(len(entries), entries) }

func identity(n int) mat.Matrix { return diagonal(slices.Repeat([]float64{1}, n)...) }

// within returns the bounds ±sizes.
func within(sizes ...float64) mpc.Bounds {
	b := mpc.Bounds{Upper: sizes}
	for _, size := range sizes {
		b.Lower = append(b.Lower, -size)
	}
	return b
}

// masses is Wang and Boyd's row of six masses between two walls, with three
// actuators. Their positions may not exceed reach.
func masses(t testing.TB, reach float64, steps int) *mpc.Linear {
	t.Helper()
	a, b := mat.NewDense(12, 12, nil), mat.NewDense(12, 3, nil)
	for i := range 6 {
		a.Set(i, 6+i, 1)
		for j := max(i-1, 0); j <= min(i+1, 5); j++ {
			a.Set(6+i, j, 1)
		}
		a.Set(6+i, i, -2)
	}
	for input, pair := range [][2]int{{0, 1}, {2, 4}, {3, 5}} {
		b.Set(6+pair[0], input, 1)
		b.Set(6+pair[1], input, -1)
	}
	A, B, err := mpc.Sample(a, b, 0.5)
	require.NoError(t, err)
	return &mpc.Linear{Steps: steps, Stages: []mpc.Stage{{
		A: A, B: B, Q: identity(12), R: identity(3),
		Inputs: within(0.5, 0.5, 0.5), States: within(reach, reach, reach, reach, reach, reach, inf, inf, inf, inf, inf, inf),
	}}}
}

func massesStart() []float64 { return []float64{2, 0, 0, 0, 0, -2, 0, 0, 0, 0, 0, 0} }

// cart is a double integrator with limits on its input and that input's rate,
// and a limit on its speed that has the given penalties.
func cart(penalty, square float64) *mpc.Linear {
	return &mpc.Linear{Steps: 20, P: diagonal(10, 10), Stages: []mpc.Stage{{
		A: matrix(2, 1, 0.5, 0, 1), B: matrix(2, 0.125, 0.5), Q: identity(2), R: diagonal(0.1), S: diagonal(1),
		Inputs: within(0.8), Rates: within(0.4),
		Limits: []mpc.Limit{{X: []float64{0, 1}, Lower: -1, Upper: 1, Penalty: penalty, SquarePenalty: square}},
	}}}
}

func newLinear(t testing.TB, p *mpc.Linear) *mpc.LinearController {
	t.Helper()
	c, err := mpc.NewLinear(p, mpc.LinearOptions{})
	require.NoError(t, err)
	return c
}

// controller is what both kinds have.
type controller interface {
	Step(ctx context.Context, u, x []float64) (mpc.Result, error)
	Plan() (x, u [][]float64)
}

// step takes one, which must end with the given status.
func step(t testing.TB, c controller, x []float64, status nlp.Status) (mpc.Result, []float64) {
	t.Helper()
	_, inputs := c.Plan()
	u := make([]float64, len(inputs[0]))
	r, err := c.Step(t.Context(), u, x)
	require.NoError(t, err)
	require.Equal(t, status, r.Status, r.Message)
	return r, u
}

// count returns how many of the first columns of the rows pass a test.
func count(rows [][]float64, columns int, passes func(float64) bool) (n int) {
	for _, row := range rows {
		for _, x := range row[:columns] {
			if passes(x) {
				n++
			}
		}
	}
	return n
}

func sized(size float64) func(float64) bool {
	return func(x float64) bool { return math.Abs(math.Abs(x)-size) < 1e-8 }
}

func TestOscillatingMasses(t *testing.T) {
	for _, want := range []struct {
		reach, cost    float64
		u              []float64
		inputs, states int
	}{
		{4, 50.3994356326, []float64{0.5, 0.2410835904, 0.2595254109}, 22, 0},
		{1.5, 52.5489255097, []float64{-0.2167830818, 0.1870031953, -0.2161626594}, 23, 2},
	} {
		c := newLinear(t, masses(t, want.reach, 30))
		r, u := step(t, c, massesStart(), nlp.Optimal)
		assert.InDelta(t, want.cost, r.Objective, 1e-8)
		assert.InDeltaSlice(t, want.u, u, 1e-8)
		assert.LessOrEqual(t, r.Iterations, 10)
		states, inputs := c.Plan()
		assert.Equal(t, want.inputs, count(inputs, 3, sized(0.5)))
		assert.Equal(t, want.states, count(states[1:], 6, sized(want.reach)))
	}
	r, _ := step(t, newLinear(t, masses(t, 1.4, 30)), massesStart(), nlp.Infeasible)
	assert.Regexp(t, `^no plan meets the limits; the nearest misses States\[[05]\] of step 0 by 0\.0`, r.Message)
}

func TestSoftAndRateLimits(t *testing.T) {
	for _, want := range []struct {
		speed, penalty, cost float64
		u                    []float64
		worst                float64
		misses               int
	}{
		{2, 1, 143.7861822277, []float64{0.1948995590, -0.2051004410, -0.4572456536}, 1.0974497795, 8},
		{2, 100, 323.0689959037, []float64{-0.2, -0.6, -0.8}, 0.9, 3},
		{0, 100, 242.5075302658, []float64{0.6, 0.8, 0.5}, 0, 0},
	} {
		c := newLinear(t, cart(want.penalty, 10))
		require.NoError(t, c.SetLastInput([]float64{0.2}))
		r, _ := step(t, c, []float64{-8, want.speed}, nlp.Optimal)
		assert.InDelta(t, want.cost, r.Objective, 1e-8)
		states, inputs := c.Plan()
		assert.InDeltaSlice(t, want.u, slices.Concat(inputs[:3]...), 1e-8)
		worst, misses := 0.0, 0
		for _, x := range states[1:] {
			worst = max(worst, math.Abs(x[1])-1)
			if math.Abs(x[1]) > 1+1e-8 {
				misses++
			}
		}
		assert.InDelta(t, want.worst, worst, 1e-8)
		assert.Equal(t, want.misses, misses)
	}

	hard := newLinear(t, cart(0, 0))
	require.NoError(t, hard.SetLastInput([]float64{0.2}))
	_, u := step(t, hard, []float64{-8, 2}, nlp.Infeasible)
	assert.InDelta(t, -0.2, u[0], 1e-8, "it brakes as hard as it may")
	require.NoError(t, hard.SetLastInput([]float64{0.2}))
	r, _ := step(t, hard, []float64{-8, 0}, nlp.Optimal)
	assert.InDelta(t, 242.5075302658, r.Objective, 1e-8, "the penalty was exact")
}

// linearLoop is a controller with a plant that follows its first stage.
type linearLoop struct {
	*mpc.LinearController
	stage      mpc.Stage
	x, u, next []float64
}

func newLinearLoop(t testing.TB, p *mpc.Linear, x []float64) *linearLoop {
	t.Helper()
	n, m := p.Stages[0].B.Dims()
	return &linearLoop{newLinear(t, p), p.Stages[0], slices.Clone(x), make([]float64, m), make([]float64, n)}
}

// move applies the input.
func (l *linearLoop) move() {
	for i := range l.next {
		l.next[i] = 0
		for j, x := range l.x {
			l.next[i] += l.stage.A.At(i, j) * x
		}
		for j, u := range l.u {
			l.next[i] += l.stage.B.At(i, j) * u
		}
	}
	copy(l.x, l.next)
}

// shake disturbs the speeds of the masses as Wang and Boyd do.
func (l *linearLoop) shake(rng *rand.Rand) {
	for i := 6; i < 12; i++ {
		l.x[i] += rng.Float64() - 0.5
	}
}

func TestWarmStepsAgreeWithColdOnes(t *testing.T) {
	p, rng := masses(t, 4, 30), rand.New(rand.NewPCG(1, 2))
	loop, iterations := newLinearLoop(t, p, massesStart()), 0
	p.P, _, _ = mpc.LQR(p.Stages[0])
	for range 60 {
		var r mpc.Result
		r, loop.u = step(t, loop, loop.x, nlp.Optimal)
		cold, u := step(t, newLinear(t, p), loop.x, nlp.Optimal)
		assert.InDelta(t, cold.Objective, r.Objective, 1e-7)
		assert.InDeltaSlice(t, u, loop.u, 1e-7)
		iterations += r.Iterations
		loop.move()
		loop.shake(rng)
	}
	assert.Less(t, iterations, 5*60)
}

func TestLinearLoopFollowsItsSetpoints(t *testing.T) {
	p := cart(100, 0)
	p.Terminal = []mpc.Limit{{X: []float64{1, 0}}, {X: []float64{0, 1}}}
	loop, before := newLinearLoop(t, p, []float64{0, 0}), 0.0
	for _, target := range []float64{3, -2} {
		require.NoError(t, loop.Track([][]float64{{target, 0}}, nil))
		for range 60 {
			_, loop.u = step(t, loop, loop.x, nlp.Optimal)
			x, _ := loop.Plan()
			assert.InDeltaSlice(t, []float64{target, 0}, x[20], 1e-7)
			assert.LessOrEqual(t, math.Abs(loop.u[0]-before), 0.4+1e-15)
			before = loop.u[0]
			loop.move()
			assert.LessOrEqual(t, math.Abs(loop.x[1]), 1+1e-7)
		}
		assert.InDeltaSlice(t, []float64{target, 0}, loop.x, 1e-6)
	}
}

func TestLinearControllerRecovers(t *testing.T) {
	loop := newLinearLoop(t, masses(t, 1.5, 30), massesStart())
	for _, c := range []struct {
		first   float64
		status  nlp.Status
		message string
	}{
		{math.NaN(), nlp.Failed, "the measurement of x[0] is NaN, so its prediction stands in"},
		{-inf, nlp.Failed, "the measurement of x[0] is -Inf"},
		{50, nlp.Infeasible, "no plan meets the limits"},
		{1e300, nlp.Failed, "overflow"},
	} {
		_, loop.u = step(t, loop, loop.x, nlp.Optimal)
		loop.move()
		_, planned := loop.Plan()
		next, wrong := slices.Clone(planned[1]), append([]float64{c.first}, loop.x[1:]...)
		r, u := step(t, loop, wrong, c.status)
		assert.Contains(t, r.Message, c.message)
		assert.LessOrEqual(t, floats.Norm(u, inf), 0.5)
		if c.status == nlp.Failed {
			assert.InDeltaSlice(t, next, u, 1e-3)
		}
		loop.u = next
		loop.move()
	}
	step(t, loop, loop.x, nlp.Optimal)
}

func TestLinearStepsCanBeCutShort(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for message, c := range map[string]struct {
		ctx  context.Context
		opts mpc.LinearOptions
	}{
		"the limit on iterations was reached": {t.Context(), mpc.LinearOptions{MaxIterations: 1}},
		"the time limit was reached":          {t.Context(), mpc.LinearOptions{TimeLimit: 1}},
		"the solve was interrupted":           {cancelled, mpc.LinearOptions{}},
	} {
		controller, err := mpc.NewLinear(masses(t, 1.5, 30), c.opts)
		require.NoError(t, err)
		u := make([]float64, 3)
		r, err := controller.Step(c.ctx, u, massesStart())
		require.NoError(t, err)
		assert.Equal(t, mpc.Result{Status: nlp.Limit, Message: message, Objective: r.Objective, Iterations: 1}, r)
		assert.LessOrEqual(t, floats.Norm(u, inf), 0.5)
	}
}

func TestUpdatesTakeEffectWithoutAllocating(t *testing.T) {
	p, a, gain := cart(100, 10), matrix(2, 1, 0.5, 0, 1), 1.0
	p.Stages[0].A = a
	loop, setpoint := newLinearLoop(t, p, []float64{-8, 0}), [][]float64{{1, 0}}
	var r mpc.Result
	var err error
	assert.Zero(t, testing.AllocsPerRun(20, func() {
		gain -= 0.01
		a.Set(1, 1, gain)
		p.Stages[0].Inputs.Upper[0] = gain / 2
		loop.move()
		if err = cmp.Or(err, loop.Update(p), loop.Track(setpoint, nil), loop.SetLastInput(setpoint[0][1:])); err == nil {
			r, err = loop.Step(t.Context(), loop.u, loop.x)
		}
	}))
	require.NoError(t, err)
	fresh := newLinear(t, p)
	require.NoError(t, fresh.Track(setpoint, nil))
	want, _ := step(t, fresh, loop.x, nlp.Optimal)
	assert.InDelta(t, want.Objective, r.Objective, 1e-8)

	p.Terminal = []mpc.Limit{{X: []float64{0, 1}, Lower: 0.5, Upper: 0.5}}
	require.NoError(t, loop.Update(p))
	step(t, loop, loop.x, nlp.Optimal)
	x, _ := loop.Plan()
	assert.InDelta(t, 0.5, x[20][1], 1e-8)
	p.Steps++
	assert.EqualError(t, loop.Update(p), "the numbers of steps, states and inputs are 21, 2 and 1, but must stay 20, 2 and 1")
}

// An input that cannot hold an unstable state is no contradiction, however far that flies.
func TestAHopelessStateIsNotInfeasible(t *testing.T) {
	for _, steps := range []int{10, 30} {
		p := &mpc.Linear{Steps: steps, Stages: []mpc.Stage{{A: diagonal(1.3), B: diagonal(1), Q: diagonal(1), R: diagonal(1), Inputs: within(1)}}}
		_, u := step(t, newLinear(t, p), []float64{5}, nlp.Optimal)
		assert.Equal(t, -1.0, u[0])
	}
}

// A loop that nothing disturbs comes ever nearer its setpoint.
func TestTinyStatesAreSolved(t *testing.T) {
	oneSided := &mpc.Linear{Steps: 10, Stages: []mpc.Stage{valve()}}
	for _, p := range []*mpc.Linear{cart(100, 0), oneSided} {
		for _, size := range []float64{0, 1e-20, 1e-99, 1e-120, 1e-158, 1e-170, 1e-320} {
			for c, i := newLinear(t, p), 0; i < 2; i++ {
				_, u := step(t, c, []float64{size, -size}, nlp.Optimal)
				assert.InDelta(t, 0, u[0], 1e-12)
			}
		}
	}
}

func TestMistakesInLinearProblems(t *testing.T) {
	for want, change := range map[string]func(*mpc.Linear, *mpc.Stage){
		"the problem has no stages":                                                 func(p *mpc.Linear, _ *mpc.Stage) { p.Stages = nil },
		"the number of steps is 0; it must be from 1 to 100000":                     func(p *mpc.Linear, _ *mpc.Stage) { p.Steps = 0 },
		"Stages[1]: the matrices A and B must be given":                             func(p *mpc.Linear, _ *mpc.Stage) { p.Stages = append(p.Stages, mpc.Stage{}) },
		"Stages[0]: A is 1×2, but must be 1×1":                                      func(_ *mpc.Linear, s *mpc.Stage) { s.A = matrix(1, 1, 1) },
		"Stages[0]: B has NaN at (1, 0)":                                            func(_ *mpc.Linear, s *mpc.Stage) { s.B = matrix(2, 0, math.NaN()) },
		"Stages[0]: Drift has the length 1, but needs 2":                            func(_ *mpc.Linear, s *mpc.Stage) { s.Drift = []float64{1} },
		"Stages[0]: Q must be symmetric, but has 0 at (1, 0) and 1 at (0, 1)":       func(_ *mpc.Linear, s *mpc.Stage) { s.Q = matrix(2, 1, 1, 0, 1) },
		"Stages[0]: Q must be positive semidefinite":                                func(_ *mpc.Linear, s *mpc.Stage) { s.Q = matrix(2, 0, 1, 1, 1) },
		"Stages[0]: the weight R + S must be positive definite":                     func(_ *mpc.Linear, s *mpc.Stage) { s.R, s.S = nil, nil },
		"Stages[0]: the cost is not convex: M is too large for Q and R":             func(_ *mpc.Linear, s *mpc.Stage) { s.M = matrix(2, 1, 0) },
		"Stages[0]: Rates[0]: no value lies between the lower bound 1 and":          func(_ *mpc.Linear, s *mpc.Stage) { s.Rates = within(-1) },
		"Stages[0]: Limits[0]: the coefficients X and U are all zero":               func(_ *mpc.Linear, s *mpc.Stage) { s.Limits[0].X = nil },
		"Stages[0]: Limits[0]: the penalties are -1 and 1":                          func(_ *mpc.Linear, s *mpc.Stage) { s.Limits[0].Penalty = -1 },
		"Terminal[0]: there is no input at the end of the horizon":                  func(p *mpc.Linear, _ *mpc.Stage) { p.Terminal = []mpc.Limit{{U: []float64{1}}} },
		"P is nil, and there is no LQR to take it from: the pair (A, B) cannot be ": func(p *mpc.Linear, s *mpc.Stage) { p.P, s.B = nil, matrix(2, 1, 0) },
	} {
		p := cart(1, 1)
		change(p, &p.Stages[0])
		_, err := mpc.NewLinear(p, mpc.LinearOptions{})
		require.ErrorContains(t, err, want)
	}
	_, err := mpc.NewLinear(nil, mpc.LinearOptions{})
	require.Error(t, err)
	c := newLinear(t, cart(1, 1))
	_, err = c.Step(t.Context(), nil, []float64{0, 0})
	require.EqualError(t, err, "the lengths of u and x are 0 and 2, but must be 1 and 2")
	require.EqualError(t, c.Track([][]float64{{0, 0}, {0, inf}}, nil), "setpoint 1: x[1] is +Inf")
	require.EqualError(t, c.SetLastInput(nil), "u has the length 0, but needs 1")
}
