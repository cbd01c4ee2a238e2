package ocp_test

import (
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// The Van der Pol oscillator, with a running cost, a path constraint and a final cost.
const (
	oscillator = "time from 0 to 4; state x, v; control u; x(0) = 1, v(0) = 0\n"
	formulas   = `x' = v, v' = (1 - x^2) * v - x + u
		u * exp(x) <= 1
		minimize integral(x^2 + v^2 + u^2) + cosh(x(4))`
)

// vanDerPol gives the two rates, the running cost and the constrained value.
func vanDerPol(dst, in []float64) {
	x, v, u := in[0], in[1], in[2]
	copy(dst, []float64{v, (1-x*x)*v - x + u, x*x + v*v + u*u, u * math.Exp(x)})
}

func vanDerPolFirst(dst, in []float64) {
	x, v, u := in[0], in[1], in[2]
	copy(dst, []float64{0, 1, 0, -2*x*v - 1, 1 - x*x, 1, 2 * x, 2 * v, 2 * u, u * math.Exp(x), 0, math.Exp(x)})
}

func vanDerPolSecond(dst, in []float64) {
	x, v, u := in[0], in[1], in[2]
	set := func(r, i, j int, value float64) { dst[(r*3+i)*3+j] = value }
	set(1, 0, 0, -2*v)
	set(1, 0, 1, -2*x)
	for i := range 3 {
		set(2, i, i, 2)
	}
	set(3, 0, 0, u*math.Exp(x))
	set(3, 0, 2, math.Exp(x))
}

func oscillatorOf(f expr.Func) *ocp.Problem {
	p := ocp.New("oscillator")
	p.Text(oscillator)
	x, v := p.Formula("x"), p.Formula("v")
	out := f.Results(x, v, p.Formula("u"))
	p.Rate(x, out[0])
	p.Rate(v, out[1])
	p.Constrain(out[3].Le(num(1)))
	final := expr.NewFunc("final", 1, func(x []float64) float64 { return math.Cosh(x[0]) })
	p.Minimize(p.Integral(out[2]).Add(final.Call(x.At(num(4)))))
	return p
}

func TestAGoFunctionGivesTheOptimumOfItsFormulas(t *testing.T) {
	plain := expr.NewVectorFunc("vanDerPol", 3, 4, vanDerPol)
	for _, opts := range []refine.Options{{}, {Scheme: refine.RK4, Steps: 20}, {Scheme: refine.HermiteSimpson, Steps: 20}} {
		want := solve(t, parse(t, oscillator+formulas), opts)
		for name, f := range map[string]expr.Func{
			"differences":       plain,
			"first derivatives": plain.WithDerivatives(vanDerPolFirst, nil),
			"both derivatives":  plain.WithDerivatives(vanDerPolFirst, vanDerPolSecond),
		} {
			got := solve(t, oscillatorOf(f), opts)
			assert.InEpsilon(t, want.Objective, got.Objective, 1e-7, name)
			assert.InDelta(t, want.At("v", 1.5), got.At("v", 1.5), 1e-5, name)
			assert.InDelta(t, want.Costate("x", 0), got.Costate("x", 0), 1e-5, name)
			assert.LessOrEqual(t, got.Iterations, 2*want.Iterations, name)
		}
	}
}

func TestAFaultInAGoFunctionHasANameAndATime(t *testing.T) {
	gains := []float64{1, 2}
	for want, gain := range map[string]func(x []float64) float64{
		"panicked: runtime error: index out of range": func(x []float64) float64 { return gains[int(4*x[0])] },
		"returned NaN": func(x []float64) float64 { return math.Sqrt(0.5 - x[0]) },
	} {
		p := ocp.New("faulty")
		p.Define(expr.NewFunc("gain", 1, gain))
		p.Text("time from 0 to 1; state x; control u; x' = gain(t) * u; x(0) = 0, x(1) = 1; minimize integral(u^2)")
		s, err := refine.Solve(t.Context(), p, refine.Options{})
		require.NoError(t, err)
		assert.Equal(t, ocp.Failed, s.Status)
		assert.Regexp(t, `gain\(t\).* `+want+`.* at t = 0\.5`, strings.Join(s.Notes, " "))
	}
}

func TestASolveStepsBackFromAPanic(t *testing.T) {
	panics := 0
	p, _, u := integrator()
	p.Guess(u, num(5)) // Newton's step from here is to u = -15
	p.Minimize(p.Integral(expr.NewFunc("cost", 1, func(u []float64) float64 {
		if u[0] <= 0 {
			panics++
			panic("not positive")
		}
		return u[0] - math.Log(u[0])
	}).Call(u)))
	assert.InEpsilon(t, 1, solve(t, p, refine.Options{}).Objective, 1e-6)
	assert.Positive(t, panics)
}

// The race detector does the checking: each count is touched by one solve alone,
// and the table and the number by all.
func TestGoroutinesSolveTheirOwnProblems(t *testing.T) {
	square := expr.NewTable("square", []float64{0, 1, 4, 9}, expr.Axis{Name: "u", Points: []float64{0, 1, 2, 3}})
	end := num(2)
	var group sync.WaitGroup
	for range 3 {
		group.Go(func() {
			calls := 0
			counted := expr.NewFunc("counted", 1, func(x []float64) float64 { calls++; return x[0] })
			p, x, u := integrator()
			p.Constrain(x.At(num(1)).Eq(end))
			p.Minimize(p.Integral(square.Call(counted.Call(u))))
			s, err := refine.Solve(t.Context(), p, refine.Options{Steps: 300, Threads: 4})
			if assert.NoError(t, err) {
				assert.InEpsilon(t, 4, s.Objective, 1e-7)
				assert.Positive(t, calls)
			}
		})
	}
	group.Wait()
}
