package sqp

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// terms say which quadratic program to solve at the present point:
//
//	minimize    sigma g·d + ½ dᵀ(curved H + shift W)d + price Σ|eᵢ| + ½ stiffness Σ eᵢ²/wᵢ
//	subject to  the bounds on c + J d - e and on x + d,  |dⱼ| ≤ radius size(j),
//
// where W and w are the weights. Only an elastic subproblem has e, and it has
// either a price or a stiffness.
type terms struct {
	sigma, curved, shift float64
	price, stiffness     float64
	radius               float64
	c                    []float64
	metric               []float64 // if not nil, takes the place of W
	tilt                 float64   // the size of a term in the gradient that breaks symmetries

	// scale, if above one, is the unit in which the step is found. It keeps the
	// tolerance within reach of rounding when steps are very long.
	scale float64
	tol   float64
	warm  bool // start from no step and the present multipliers
}

// subproblem is a quadratic program as an nlp.Problem. It has the stages of the
// nonlinear program, so the interior-point method solves it stage by stage. An
// elastic one has two more variables for each row, the parts of e above and
// below zero, in the last stage that the row touches.
type subproblem struct {
	*state
	terms
	shape nlp.Shape
	// place gives the index here of each variable, and above that of each row's
	// first elastic variable. It is nil unless the subproblem is elastic.
	place, above []int32

	gradient, jacobian, hessian []float64
	product                     []float64

	solver ipm.Solver
	start  nlp.Point
	result nlp.Result
}

// build lays the subproblem out, if that has not been done.
func (q *subproblem) build(s *state, elastic bool) {
	if q.state != nil {
		return
	}
	q.state, q.place = s, make([]int32, s.N)
	if elastic {
		q.above = make([]int32, s.M)
	}
	n, shape := s.N+2*len(q.above), &q.shape
	q.placeVariables(n)
	for _, e := range s.Jacobian {
		shape.Jacobian = append(shape.Jacobian, nlp.Entry{Row: e.Row, Col: q.place[e.Col]})
	}
	q.jacobian = make([]float64, len(s.Jacobian), len(s.Jacobian)+2*len(q.above))
	for i, j := range q.above {
		shape.Jacobian = append(shape.Jacobian, nlp.Entry{Row: int32(i), Col: j}, nlp.Entry{Row: int32(i), Col: j + 1})
		q.jacobian = append(q.jacobian, -q.unit(i), q.unit(i))
	}
	shape.Hessian = make([]nlp.Entry, n, n+len(s.at.Hessian))
	for j := range int32(n) {
		shape.Hessian[j] = nlp.Entry{Row: j, Col: j}
	}
	for _, e := range s.Hessian[:len(s.at.Hessian)] {
		shape.Hessian = append(shape.Hessian, nlp.Entry{Row: q.place[e.Row], Col: q.place[e.Col]})
	}
	q.hessian = make([]float64, len(shape.Hessian))
	allocate(n, &shape.Start, &shape.Lower, &shape.Upper, &q.gradient, &q.product, &q.start.Z)
	allocate(s.M, &shape.RowLower, &shape.RowUpper, &q.start.Y)
	q.start.X, shape.Linear = shape.Start, slices.Repeat([]bool{true}, s.M)
}

// unit is the miss of row i that an elastic variable of one makes up for.
func (q *subproblem) unit(i int) float64 { return q.Weight[q.N+i] }

// placeVariables orders the n variables by stage.
func (q *subproblem) placeVariables(n int) {
	of, rowStage := make([]int32, q.N), make([]int32, q.M)
	if q.Stages != nil {
		of = q.Stages.Of
	}
	for _, e := range q.Jacobian {
		rowStage[e.Row] = max(rowStage[e.Row], of[e.Col])
	}
	rows := make([]int, len(q.above))
	for i := range rows {
		rows[i] = i
	}
	slices.SortStableFunc(rows, func(a, b int) int { return int(rowStage[a] - rowStage[b]) })
	stages := nlp.Stages{Of: make([]int32, 0, n), Weight: make([]float64, 0, n), RowWeight: q.Weight[q.N:]}
	for j := 0; len(stages.Of) < n; {
		if next := int32(len(stages.Of)); j < q.N && (len(rows) == 0 || of[j] <= rowStage[rows[0]]) {
			q.place[j], stages.Of, stages.Weight = next, append(stages.Of, of[j]), append(stages.Weight, q.Weight[j])
			j++
		} else {
			i := rows[0]
			q.above[i], rows = next, rows[1:]
			stages.Of, stages.Weight = append(stages.Of, rowStage[i], rowStage[i]), append(stages.Weight, q.unit(i), q.unit(i))
		}
	}
	if q.Stages != nil {
		stages.Defines = slices.Clone(q.Stages.Defines)
		for i, j := range stages.Defines {
			if j >= 0 {
				stages.Defines[i] = q.place[j]
			}
		}
		q.shape.Stages = &stages
	}
}

// load sets the numbers from the present point and the terms.
func (q *subproblem) load() {
	at, shape := &q.at, &q.shape
	copy(q.jacobian, at.Jacobian)
	for k, h := range at.Hessian {
		q.hessian[len(q.gradient)+k] = q.curved * h
	}
	for j, k := range q.place {
		box := q.radius * q.size(j)
		shape.Lower[k], shape.Upper[k] = max(q.Lower[j]-at.X[j], -box), min(q.Upper[j]-at.X[j], box)
		q.gradient[k], q.hessian[k], q.start.Z[k] = q.sigma*at.Gradient[j]+q.tilt*prep.Askew(j)*q.Weight[j], q.shift*q.metric[j], at.Z[j]
	}
	for i, c := range q.c {
		shape.RowLower[i], shape.RowUpper[i] = q.Lower[q.N+i]-c, q.Upper[q.N+i]-c
	}
	copy(q.start.Y, at.Y)
	for i, k := range q.above {
		for side, bound := range [2]float64{shape.RowUpper[i], shape.RowLower[i]} {
			k := int(k) + side
			q.gradient[k], q.hessian[k] = q.price*q.unit(i), q.stiffness*q.unit(i)
			shape.Start[k] = max(0, float64(1-2*side)*q.miss(i, q.c[i])/q.unit(i))
			shape.Lower[k], shape.Upper[k] = 0, math.Inf(1)
			if math.IsInf(bound, 0) {
				shape.Upper[k] = 0
			}
		}
		if q.stiffness > 0 { // a square has no kink, so one free variable serves
			shape.Start[k] -= shape.Start[k+1]
			shape.Lower[k], shape.Upper[k], shape.Upper[k+1] = math.Inf(-1), math.Inf(1), 0
		}
	}
	if q.scale > 1 {
		floats.Scale(q.scale, q.hessian)
		for _, v := range [][]float64{shape.Start, shape.Lower, shape.Upper, shape.RowLower, shape.RowUpper} {
			floats.Scale(1/q.scale, v)
		}
	}
}

// minimize sets the step to a local solution, and reports whether it found one.
// The multipliers of the rows are then in result.
func (q *subproblem) minimize(ctx context.Context, t terms) bool {
	const warmLimit, coldLimit = 30, 150
	q.terms = t
	if t.metric == nil {
		q.metric = q.Weight
	}
	q.scale = max(1, t.scale)
	q.load()
	if solved := t.warm && q.attempt(ctx, &q.start, warmLimit); !solved && !q.attempt(ctx, nil, coldLimit) {
		return false
	}
	for j, k := range q.place {
		q.d[j] = q.scale * q.result.X[k]
	}
	return true
}

func (q *subproblem) attempt(ctx context.Context, warm *nlp.Point, limit int) bool {
	opts := nlp.Options{Tol: q.tol, MaxIterations: limit, Warm: warm, Threads: q.Options.Threads}
	if q.solver.Solve(ctx, &q.result, q, opts) != nil {
		return false // the numbers have overflowed
	}
	q.line.minor += q.result.Iterations
	switch q.result.Status {
	case nlp.Optimal, nlp.Unbounded: // the line search will see whether the problem is too
		return true
	case nlp.Infeasible:
		return false
	}
	return q.result.Error <= max(1e3*q.tol, 1e-9)
}

// boundMultiplier returns that of variable j, unless the box gave rise to it.
func (q *subproblem) boundMultiplier(j int) float64 {
	z, box := q.result.Z[q.place[j]], q.radius*q.size(j)
	if (z > 0 && q.at.X[j]-q.Lower[j] > box) || (z < 0 && q.Upper[j]-q.at.X[j] > box) {
		return 0
	}
	return z
}

// Shape implements nlp.Problem.
func (q *subproblem) Shape() *nlp.Shape { return &q.shape }

// Values implements nlp.Problem.
func (q *subproblem) Values(c, x []float64) float64 {
	clear(c)
	addProduct(c, q.shape.Jacobian, q.jacobian, x)
	clear(q.product)
	kkt.AddSymmetricProduct(q.product, q.shape.Hessian, q.hessian, x)
	return dense.Dot(q.gradient, x) + dense.Dot(q.product, x)/2
}

// Derivatives implements nlp.Problem.
func (q *subproblem) Derivatives(dst nlp.Derivatives, x []float64, sigma float64, _ []float64) {
	copy(dst.Gradient, q.gradient)
	kkt.AddSymmetricProduct(dst.Gradient, q.shape.Hessian, q.hessian, x)
	copy(dst.Jacobian, q.jacobian)
	for k := range dst.Hessian {
		dst.Hessian[k] = sigma * q.hessian[k]
	}
}

// addProduct adds J x to dst.
func addProduct(dst []float64, pattern []nlp.Entry, values, x []float64) {
	values = values[:len(pattern)]
	for k, e := range pattern {
		dst[e.Row] += values[k] * x[e.Col]
	}
}

// linearise sets dst to the rows after the step, to first order.
func (s *state) linearise(dst []float64) {
	copy(dst, s.at.C)
	addProduct(dst, s.Jacobian, s.at.Jacobian, s.d)
}
