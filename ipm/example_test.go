package ipm_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// can is the radius and the height of the cylinder of a given volume that has
// the least surface.
type can struct{ shape nlp.Shape }

func newCan(volume float64) *can {
	return &can{nlp.Shape{
		Start: []float64{1, 1}, Lower: []float64{0, 0},
		RowLower: []float64{volume}, RowUpper: []float64{math.Inf(1)},
		Jacobian: []nlp.Entry{{Row: 0, Col: 0}, {Row: 0, Col: 1}},
		Hessian:  []nlp.Entry{{Row: 0, Col: 0}, {Row: 1, Col: 0}},
	}}
}

func (p *can) Shape() *nlp.Shape { return &p.shape }

func (*can) Values(c, x []float64) float64 {
	r, h := x[0], x[1]
	c[0] = math.Pi * r * r * h
	return 2 * math.Pi * r * (r + h)
}

func (*can) Derivatives(dst nlp.Derivatives, x []float64, sigma float64, y []float64) {
	const tau = 2 * math.Pi
	r, h := x[0], x[1]
	copy(dst.Gradient, []float64{tau * (2*r + h), tau * r})
	copy(dst.Jacobian, []float64{tau * r * h, math.Pi * r * r})
	copy(dst.Hessian, []float64{tau * (2*sigma + y[0]*h), tau * (sigma + y[0]*r)})
}

func ExampleSolve() {
	r, err := ipm.Solve(context.Background(), newCan(330), nlp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: radius %.3f, height %.3f\n", r.Status, r.X[0], r.X[1])
	// Output: optimal: radius 3.745, height 7.490
}

// A Solver keeps its memory, and each solve may start from the last.
func ExampleSolver() {
	var (
		solver ipm.Solver
		r      nlp.Result
		opts   nlp.Options
	)
	p := newCan(0)
	for _, volume := range []float64{330, 440, 500} {
		p.shape.RowLower[0] = volume
		if err := solver.Solve(context.Background(), &r, p, opts); err != nil {
			log.Fatal(err)
		}
		opts.Warm = &r.Point
		fmt.Printf("%v cm³: %.1f cm², and %.3f for each further cm³\n", volume, r.Objective, -r.Y[0])
	}
	// Output:
	// 330 cm³: 264.4 cm², and 0.534 for each further cm³
	// 440 cm³: 320.2 cm², and 0.485 for each further cm³
	// 500 cm³: 348.7 cm², and 0.465 for each further cm³
}
