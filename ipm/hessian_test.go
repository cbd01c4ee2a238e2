package ipm_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/solver/nlptest"
	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/sqp"
)

// portfolio shares a sum of n among n assets, none negative. It minimises half of
// |x - t|² + (a·x)², whose Hessian is dense, though a product with it is cheap.
type portfolio struct {
	shape    nlp.Shape
	t, a     vector
	want     vector
	products int
}

// newPortfolio works back from the answer, in which every other asset has nothing.
func newPortfolio(n int32, dense bool) *portfolio {
	p := &portfolio{shape: nlp.Shape{
		Start: slices.Repeat(vector{1}, int(n)), Lower: make(vector, n), RowLower: vector{float64(n)}, RowUpper: vector{float64(n)},
	}}
	for j := range n {
		p.a, p.want = append(p.a, math.Sin(float64(j))), append(p.want, float64(2*(j%2)))
		p.shape.Jacobian = append(p.shape.Jacobian, nlp.Entry{Col: j})
		for k := int32(0); dense && k <= j; k++ {
			p.shape.Hessian = append(p.shape.Hessian, nlp.Entry{Row: j, Col: k})
		}
	}
	risk := floats.Dot(p.a, p.want)
	for j, x := range p.want {
		p.t = append(p.t, x+risk*p.a[j]-(2-x)/2)
	}
	return p
}

func (p *portfolio) Shape() *nlp.Shape { return &p.shape }

func (p *portfolio) Values(c, x vector) float64 {
	c[0] = floats.Sum(x)
	miss, risk := floats.Distance(x, p.t, 2), floats.Dot(p.a, x)
	return (miss*miss + risk*risk) / 2
}

func (p *portfolio) Derivatives(dst nlp.Derivatives, x vector, sigma float64, _ vector) {
	risk := floats.Dot(p.a, x)
	for j, a := range p.a {
		dst.Gradient[j], dst.Jacobian[j] = x[j]-p.t[j]+risk*a, 1
	}
	for k := range dst.Hessian {
		e := p.shape.Hessian[k]
		dst.Hessian[k] = sigma * p.a[e.Row] * p.a[e.Col]
		if e.Row == e.Col {
			dst.Hessian[k] += sigma
		}
	}
}

func (p *portfolio) HessianProduct(dst, _ vector, sigma float64, _, v vector) {
	p.products++
	floats.AddScaledTo(dst, v, floats.Dot(p.a, v), p.a)
	floats.Scale(sigma, dst)
}

func TestAHessianTooDenseToForm(t *testing.T) {
	for _, steps := range []ipm.Steps{ipm.Factored, ipm.ConjugateGradients} {
		p := newPortfolio(4000, false)
		assert.InDeltaSlice(t, p.want, minimum(t, &ipm.Solver{Steps: steps}, p).X, 1e-5)
		assert.Positive(t, p.products)
	}
}

// unformed panics if it is asked for its Hessian.
type unformed struct{ *portfolio }

func (p unformed) Derivatives(dst nlp.Derivatives, x vector, sigma float64, y vector) {
	if dst.Hessian != nil {
		panic("the Hessian was asked for")
	}
	p.portfolio.Derivatives(dst, x, sigma, y)
}

func TestStepsMayChangeBetweenSolves(t *testing.T) {
	var solver ipm.Solver
	p := newPortfolio(30, true)
	assert.InDeltaSlice(t, p.want, minimum(t, &solver, p).X, 1e-6)
	assert.Zero(t, p.products)

	solver.Steps = ipm.ConjugateGradients
	assert.InDeltaSlice(t, p.want, minimum(t, &solver, unformed{p}).X, 1e-6)
	assert.Positive(t, p.products)

	solver.Steps = 7
	require.ErrorContains(t, solver.Solve(t.Context(), new(nlp.Result), p, nlp.Options{}), "Solver.Steps is 7")
}

func TestUnderRefinement(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) { nlptest.UnderRefinement(t, solver, 30) })
}

func BenchmarkDenseHessian(b *testing.B) {
	for _, c := range []struct {
		name   string
		solver nlp.Solver
	}{
		{"ipm", new(ipm.Solver)}, {"bfgs", new(firstOrder)}, {"ipm-cg", &ipm.Solver{Steps: ipm.ConjugateGradients}},
		{"sqp", new(sqp.Solver)}, {"lssqp", new(sqp.ReducedSolver)},
	} {
		b.Run(c.name, func(b *testing.B) {
			p, r := newPortfolio(1000, true), new(nlp.Result)
			for b.Loop() {
				require.NoError(b, c.solver.Solve(b.Context(), r, p, nlp.Options{}))
				require.Equal(b, nlp.Optimal, r.Status)
			}
		})
	}
}
