package sqp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
	"github.com/ocpsolve/ocpsolve/sqp"
)

func ExampleSolver() {
	p, err := problems.Load("brachistochrone")
	if err != nil {
		log.Fatal(err)
	}
	s, err := refine.Solve(context.Background(), p, refine.Options{Solver: new(sqp.Solver)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.4f\n", s.Status, s.Objective)
	// Output: optimal 0.8243
}

// pen is the largest rectangle against a wall that 12 m of fence encloses, with
// at most 5 m along the wall. It has no second derivatives.
type pen struct{}

func (pen) Shape() *nlp.Shape {
	return &nlp.Shape{
		Start: []float64{1, 1}, Lower: []float64{0, 0}, Upper: []float64{5, math.Inf(1)},
		RowLower: []float64{math.Inf(-1)}, RowUpper: []float64{12},
		Jacobian: []nlp.Entry{{Row: 0, Col: 0}, {Row: 0, Col: 1}},
	}
}

func (pen) Values(c, x []float64) float64 {
	c[0] = x[0] + 2*x[1]
	return -x[0] * x[1]
}

func (pen) Derivatives(dst nlp.Derivatives, x []float64, _ float64, _ []float64) {
	copy(dst.Gradient, []float64{-x[1], -x[0]})
	copy(dst.Jacobian, []float64{1, 2})
}

func ExampleReducedSolver() {
	var (
		solver sqp.ReducedSolver
		r      nlp.Result
	)
	if err := solver.Solve(context.Background(), &r, pen{}, nlp.Options{}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %v by %.4f m, and %.4f m² for each further metre of fence\n", r.Status, r.X[0], r.X[1], r.Y[0])
	// Output: optimal: 5 by 3.5000 m, and 2.5000 m² for each further metre of fence
}
