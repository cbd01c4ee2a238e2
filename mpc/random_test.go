package mpc_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// affine is a formula in the unknowns of a condensed problem. Its last element
// is the constant.
type affine []float64

// condensed is a linear problem with its states eliminated, as an nlp.Problem.
// It is the second opinion on the controller, with which it shares no code.
type condensed struct {
	shape   nlp.Shape
	hessian *mat.Dense // of the unknowns and the constant 1
	rows    []affine
	slacks  int // the next one
}

func (c *condensed) constant(x float64) affine {
	return append(make(affine, len(c.shape.Start)), x)
}

func (c *condensed) unknown(j int) affine {
	f := c.constant(0)
	f[j] = 1
	return f
}

// combine returns base plus the weighted terms.
func combine(base affine, weights []float64, terms []affine) affine {
	sum := slices.Clone(base)
	for i, weight := range weights {
		floats.AddScaled(sum, weight, terms[i])
	}
	return sum
}

func (c *condensed) less(terms []affine, values []float64) (rest []affine) {
	for i, term := range terms {
		rest = append(rest, combine(c.constant(-values[i]), []float64{1}, []affine{term}))
	}
	return rest
}

// weigh adds scale/2 aᵀW b to the cost.
func (c *condensed) weigh(scale float64, a []affine, w mat.Matrix, b []affine) {
	for i := 0; w != nil && i < len(a); i++ {
		row := combine(c.constant(0), mat.Row(nil, i, w), b)
		x, y := mat.NewVecDense(len(row), a[i]), mat.NewVecDense(len(row), row)
		c.hessian.RankOne(c.hessian, scale/2, x, y)
		c.hessian.RankOne(c.hessian, scale/2, y, x)
	}
}

func (c *condensed) limit(f affine, lo, hi float64) {
	c.rows, c.shape.RowLower, c.shape.RowUpper = append(c.rows, f), append(c.shape.RowLower, lo), append(c.shape.RowUpper, hi)
}

func (c *condensed) bound(terms []affine, b mpc.Bounds) {
	for i := range b.Lower {
		c.limit(terms[i], b.Lower[i], b.Upper[i])
	}
}

func (c *condensed) impose(l mpc.Limit, x, u []affine) {
	f := combine(combine(c.constant(0), l.X, x), l.U, u)
	if l.Penalty+l.SquarePenalty == 0 {
		c.limit(f, l.Lower, l.Upper)
		return
	}
	e := []affine{c.unknown(c.slacks)}
	c.slacks++
	c.limit(e[0], 0, inf)
	c.limit(combine(f, []float64{1}, e), l.Lower, inf)
	c.limit(combine(f, []float64{-1}, e), -inf, l.Upper)
	c.weigh(l.SquarePenalty, e, identity(1), e)
	c.weigh(2*l.Penalty, e, identity(1), []affine{c.constant(1)})
}

// task is a problem with all else that a step depends on.
type task struct {
	*mpc.Linear
	x, last []float64
	xs, us  [][]float64 // the setpoints
}

func condense(t task) *condensed {
	n, m := t.Stages[0].B.Dims()
	size := t.Steps * m
	for _, l := range t.Terminal {
		size += int(math.Ceil(min(l.Penalty+l.SquarePenalty, 1)))
	}
	for _, s := range t.Stages {
		for _, l := range s.Limits {
			size += int(math.Ceil(min(l.Penalty+l.SquarePenalty, 1)))
		}
	}
	c := &condensed{shape: nlp.Shape{Start: make([]float64, size)}, hessian: mat.NewDense(size+1, size+1, nil), slacks: t.Steps * m}
	x, before := make([]affine, n), make([]affine, m)
	for i := range x {
		x[i] = c.constant(t.x[i])
	}
	for i := range before {
		before[i] = c.constant(t.last[i])
	}
	for k, s := range t.Stages {
		u, change, next := make([]affine, m), make([]affine, m), make([]affine, n)
		for i := range u {
			u[i] = c.unknown(k*m + i)
			change[i] = combine(u[i], []float64{-1}, before[i:])
		}
		for i := range next {
			next[i] = combine(combine(c.constant(s.Drift[i]), mat.Row(nil, i, s.A), x), mat.Row(nil, i, s.B), u)
		}
		dx, du := c.less(x, t.xs[k]), c.less(u, t.us[k])
		c.weigh(1, dx, s.Q, dx)
		c.weigh(2, dx, s.M, du)
		c.weigh(1, du, s.R, du)
		c.weigh(1, change, s.S, change)
		c.bound(u, s.Inputs)
		c.bound(change, s.Rates)
		c.bound(next, s.States)
		for _, l := range s.Limits {
			if l.U == nil {
				c.impose(l, next, nil)
			} else {
				c.impose(l, x, u)
			}
		}
		x, before = next, u
	}
	dx := c.less(x, t.xs[t.Steps])
	c.weigh(1, dx, t.P, dx)
	for _, l := range t.Terminal {
		c.impose(l, dx, nil)
	}
	for j := range int32(size) {
		for i := range int32(len(c.rows)) {
			c.shape.Jacobian = append(c.shape.Jacobian, nlp.Entry{Row: i, Col: j})
		}
		for i := range j + 1 {
			c.shape.Hessian = append(c.shape.Hessian, nlp.Entry{Row: j, Col: i})
		}
	}
	return c
}

func (c *condensed) Shape() *nlp.Shape { return &c.shape }

func (c *condensed) Values(rows, x []float64) float64 {
	z := append(slices.Clone(x), 1)
	for i, row := range c.rows {
		rows[i] = floats.Dot(row, z)
	}
	v := mat.NewVecDense(len(z), z)
	return mat.Inner(v, c.hessian, v) / 2
}

func (c *condensed) Derivatives(dst nlp.Derivatives, x []float64, sigma float64, _ []float64) {
	z := append(slices.Clone(x), 1)
	for j := range x {
		dst.Gradient[j] = floats.Dot(c.hessian.RawRowView(j), z)
	}
	for k, e := range c.shape.Jacobian {
		dst.Jacobian[k] = c.rows[e.Row][e.Col]
	}
	for k := range dst.Hessian {
		e := c.shape.Hessian[k]
		dst.Hessian[k] = sigma * c.hessian.At(int(e.Row), int(e.Col))
	}
}

// randomTask has a stage for each step, and each feature by chance. About a
// fifth are infeasible.
func randomTask(rng *rand.Rand) task {
	n, m, steps := 1+rng.IntN(4), 1+rng.IntN(3), 1+rng.IntN(9)
	vector := func(n int, size float64) []float64 { return entries(random(rng, n, 1, size)) }
	maybe := func() bool { return rng.IntN(3) == 0 }
	interval := func(size float64) (lo, hi float64) {
		lo, hi = -size*(0.2+rng.Float64()), size*(0.2+rng.Float64())
		return []float64{lo, lo, 0, -inf}[rng.IntN(4)], []float64{hi, hi, inf}[rng.IntN(3)]
	}
	bounds := func(n int, size float64) (b mpc.Bounds) {
		for range n {
			lo, hi := interval(size)
			b.Lower, b.Upper = append(b.Lower, lo), append(b.Upper, hi)
		}
		return b
	}
	limit := func(l mpc.Limit) mpc.Limit {
		l.Lower, l.Upper = interval(3)
		l.Penalty, l.SquarePenalty = []float64{0, 0, 1, 1e3}[rng.IntN(4)], []float64{0, 0, 10, 1e-20}[rng.IntN(4)]
		if l.Penalty == 0 && l.SquarePenalty < 1 {
			l.SquarePenalty = 0
		}
		return l
	}
	t := task{Linear: &mpc.Linear{Steps: steps, P: randomStage(rng, n, m).Q}, x: vector(n, 2), last: vector(m, 0.2)}
	rateWeight, rates, states, blind := maybe(), maybe(), maybe(), maybe()
	for range steps {
		s := randomStage(rng, n, m)
		s.Drift, s.Inputs = vector(n, 0.1), bounds(m, 1)
		if blind {
			s.Q, s.M = nil, nil
		}
		if rateWeight {
			s.S = randomStage(rng, n, m).R
		}
		if rates {
			s.Rates = bounds(m, 0.7)
		}
		if states {
			s.States = bounds(n, 4)
		}
		for maybe() {
			s.Limits = append(s.Limits, limit([]mpc.Limit{{X: vector(n, 1)}, {U: vector(m, 1)}, {X: vector(n, 1), U: vector(m, 1)}}[rng.IntN(3)]))
		}
		t.Stages, t.xs, t.us = append(t.Stages, s), append(t.xs, vector(n, 1)), append(t.us, vector(m, 0.3))
	}
	for t.xs = append(t.xs, vector(n, 1)); maybe(); {
		t.Terminal = append(t.Terminal, []mpc.Limit{{X: vector(n, 1)}, limit(mpc.Limit{X: vector(n, 1)})}[rng.IntN(2)])
	}
	return t
}

func TestRandomProblemsAgreeWithASecondOpinion(t *testing.T) {
	outcomes := map[nlp.Status]int{}
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 7))
		task := randomTask(rng)
		c, u := task.controller(t), make([]float64, len(task.last))
		for range 2 { // cold, and then from a warm start that fits badly
			want, err := ipm.Solve(t.Context(), condense(task), nlp.Options{Tol: 1e-10})
			require.NoError(t, err)
			got, err := c.Step(t.Context(), u, task.x)
			require.NoError(t, err)
			outcomes[got.Status]++
			if assert.Equal(t, want.Status, got.Status, "seed %d", seed) && want.Status == nlp.Optimal {
				assert.InDelta(t, want.Objective, got.Objective, 1e-7*(1+want.Objective), "seed %d", seed)
				assert.InDeltaSlice(t, want.X[:len(u)], u, 1e-4, "seed %d", seed)
			}
			for i, bounds := 0, task.Stages[0].Inputs; i < len(u); i++ {
				assert.True(t, bounds.Lower[i] <= u[i] && u[i] <= bounds.Upper[i], "seed %d", seed)
			}
			task.last, task.x = slices.Clone(u), entries(random(rng, len(task.x), 1, 2))
		}
	}
	assert.Greater(t, outcomes[nlp.Optimal], 100)
	assert.Greater(t, outcomes[nlp.Infeasible], 20)
}

// inUnits returns a task in other units for the states, the inputs and the cost.
func inUnits(t task, state, input []float64, cost float64) task {
	scale := func(a mat.Matrix, factor float64, rows, cols []float64) mat.Matrix {
		if a == nil {
			return nil
		}
		var b mat.Dense
		b.Apply(func(i, j int, x float64) float64 { return factor * rows[i] * x * cols[j] }, a)
		return &b
	}
	times := func(v, units []float64) []float64 {
		if v == nil {
			return nil
		}
		return floats.MulTo(make([]float64, len(v)), v, units)
	}
	inverse := func(v []float64) []float64 {
		return floats.DivTo(make([]float64, len(v)), slices.Repeat([]float64{1}, len(v)), v)
	}
	perState, perInput := inverse(state), inverse(input)
	bounds := func(b mpc.Bounds, units []float64) mpc.Bounds {
		return mpc.Bounds{Lower: times(b.Lower, units), Upper: times(b.Upper, units)}
	}
	limits := func(list []mpc.Limit) (scaled []mpc.Limit) {
		for _, l := range list {
			l.X, l.U, l.Penalty, l.SquarePenalty = times(l.X, perState), times(l.U, perInput), cost*l.Penalty, cost*l.SquarePenalty
			scaled = append(scaled, l)
		}
		return scaled
	}
	out := task{x: times(t.x, state), last: times(t.last, input)}
	out.Linear = &mpc.Linear{Steps: t.Steps, P: scale(t.P, cost, perState, perState), Terminal: limits(t.Terminal)}
	for k, s := range t.Stages {
		out.Stages = append(out.Stages, mpc.Stage{
			A: scale(s.A, 1, state, perState), B: scale(s.B, 1, state, perInput), Drift: times(s.Drift, state),
			Q: scale(s.Q, cost, perState, perState), M: scale(s.M, cost, perState, perInput),
			R: scale(s.R, cost, perInput, perInput), S: scale(s.S, cost, perInput, perInput),
			Inputs: bounds(s.Inputs, input), Rates: bounds(s.Rates, input), States: bounds(s.States, state), Limits: limits(s.Limits),
		})
		out.xs, out.us = append(out.xs, times(t.xs[k], state)), append(out.us, times(t.us[k], input))
	}
	out.xs = append(out.xs, times(t.xs[t.Steps], state))
	return out
}

func (t task) controller(tb testing.TB) *mpc.LinearController {
	tb.Helper()
	c := newLinear(tb, t.Linear)
	require.NoError(tb, c.Track(t.xs, t.us))
	require.NoError(tb, c.SetLastInput(t.last))
	return c
}

func TestUnitsDoNotMatter(t *testing.T) {
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 8))
		units := func(n int) (v []float64) {
			for range n {
				v = append(v, math.Pow(10, 16*rng.Float64()-8))
			}
			return v
		}
		task := randomTask(rng)
		u, input, cost := make([]float64, len(task.last)), units(len(task.last)), units(1)[0]
		want, err := task.controller(t).Step(t.Context(), u, task.x)
		require.NoError(t, err)
		other := inUnits(task, units(len(task.x)), input, cost)
		v := make([]float64, len(u))
		got, err := other.controller(t).Step(t.Context(), v, other.x)
		require.NoError(t, err)
		if assert.Equal(t, want.Status, got.Status, "seed %d", seed) && want.Status == nlp.Optimal {
			assert.InDelta(t, want.Objective, got.Objective/cost, 1e-7*(1+want.Objective), "seed %d", seed)
			assert.InDeltaSlice(t, u, floats.DivTo(v, v, input), 1e-5, "seed %d", seed)
		}
	}
}
