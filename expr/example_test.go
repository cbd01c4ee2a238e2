package expr_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// Formulas start from the variables of a problem, and are differentiated exactly.
func Example() {
	p := ocp.New("bowl")
	x, y := p.State("x"), p.State("y")
	height := x.Square().Add(expr.Sin(y).Scale(3))
	fmt.Println(height)
	fmt.Println(expr.Diff(height, y))
	// Output:
	// x^2 + 3 * sin(y)
	// 3 * cos(y)
}

// The rates of the brachistochrone come from code that knows nothing of formulas.
func ExampleNewVectorFunc() {
	slide := expr.NewVectorFunc("slide", 2, 3, func(rates, in []float64) {
		speed, angle := in[0], in[1]
		sin, cos := math.Sincos(angle)
		rates[0], rates[1], rates[2] = speed*sin, speed*cos, 9.81*cos
	})

	p := ocp.New("brachistochrone")
	x, y, v, u := p.State("x"), p.State("y"), p.State("v"), p.Control("u")
	rates := slide.Results(v, u)
	for i, state := range []expr.Expr{x, y, v} {
		p.Rate(state, rates[i])
	}
	p.Text(`
		param tf
		time from 0 to tf
		u in [-pi / 2, pi / 2]
		x(0) = y(0) = v(0) = 0
		x(tf) = y(tf) = 2
		minimize tf
		guess tf = 1, v from 0 to 6`)

	s, err := refine.Solve(context.Background(), p, refine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v in %.5f s\n", s.Status, s.FinalTime)
	// Output: optimal in 0.82434 s
}

// A cost with its own derivatives, called from text by its name.
func ExampleFunc_WithDerivatives() {
	wear := expr.NewFunc("wear", 1, func(u []float64) float64 { return math.Cosh(u[0]) }).WithDerivatives(
		func(dst, u []float64) { dst[0] = math.Sinh(u[0]) },
		func(dst, u []float64) { dst[0] = math.Cosh(u[0]) },
	)

	p := ocp.New("haul")
	p.Define(wear)
	p.Text(`
		time from 0 to 1
		state x
		control u
		x' = u
		x(0) = 0, x(1) = 2
		minimize integral(wear(u))`)

	s, err := refine.Solve(context.Background(), p, refine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.5f, and cosh(2) = %.5f\n", s.Objective, math.Cosh(2))
	// Output: 3.76220, and cosh(2) = 3.76220
}

// A spline overshoots a step, and the monotone fit does not.
func ExampleNewMonotoneTable() {
	mach := expr.Axis{Name: "mach", Points: []float64{0, 1, 2, 3, 4, 5}}
	step := []float64{0, 0, 0, 1, 1, 1}
	fmt.Printf("%.5s\n", expr.NewTable("cd", step, mach).Call(expr.Num(3.4)))
	fmt.Printf("%.5s\n", expr.NewMonotoneTable("cd", step, mach).Call(expr.Num(3.5)))
	// Output:
	// 1.128
	// 1
}
