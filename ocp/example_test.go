package ocp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// Three calls do the job: state a problem, solve it, and read the solution.
func Example() {
	p, err := ocp.Parse("cart", `
		time from 0 to 1
		state x, v
		control u
		x' = v, v' = u
		x(0) = 0, v(0) = 0
		x(1) = 1, v(1) = 0
		minimize integral(u^2)`)
	if err != nil {
		log.Fatal(err)
	}
	s, err := refine.Solve(context.Background(), p, refine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v, at a cost of %.4f\n", s.Status, s.Objective)
	fmt.Printf("u(0.25) = %.4f, costate of x = %.4f\n", s.At("u", 0.25), s.Costate("x", 0.25))
	// Output:
	// optimal, at a cost of 12.0000
	// u(0.25) = 3.0000, costate of x = -24.0000
}

// The fastest move of a cart, with one method for each statement.
func ExampleNew() {
	zero, one := expr.Num(0), expr.Num(1)
	p := ocp.New("cart")
	x, v, u, tf := p.State("x"), p.State("v"), p.Control("u"), p.Param("tf")
	p.Time(zero, tf)
	p.Bound(u, expr.Num(-1), expr.Num(2))
	p.Bound(tf, zero, expr.Num(math.Inf(1)))
	p.Rate(x, v)
	p.Rate(v, u)
	p.Constrain(x.At(zero).Eq(zero), v.At(zero).Eq(zero), x.At(tf).Eq(one), v.At(tf).Eq(zero))
	p.Minimize(tf)

	s, err := refine.Solve(context.Background(), p, refine.Options{}) // any mistake above is reported here
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: tf = %.4f\n", s.Status, s.Params["tf"])
	// Output: optimal: tf = 1.7321
}

// A sweep differentiates the problem once, and starts each solve from the last.
func ExampleProblem_Set() {
	p, err := ocp.Parse("cart", `
		const distance = 1
		time from 0 to 1
		state x, v
		control u
		x' = v, v' = u
		x(0) = 0, v(0) = 0
		x(1) = distance, v(1) = 0
		minimize integral(u^2)`)
	if err != nil {
		log.Fatal(err)
	}
	solver, err := refine.New(p, refine.Options{Sensitivity: true})
	if err != nil {
		log.Fatal(err)
	}
	for _, distance := range []float64{1, 2, 3} {
		if err := p.Set("distance", distance); err != nil {
			log.Fatal(err)
		}
		s, err := solver.Solve(context.Background())
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("distance %g: cost %.2f, slope %.2f\n", distance, s.Objective, s.Sensitivity["distance"])
	}
	// Output:
	// distance 1: cost 12.00, slope 24.00
	// distance 2: cost 48.00, slope 48.00
	// distance 3: cost 108.00, slope 72.00
}

func ExampleError() {
	_, err := ocp.Parse("fall.ocp", "time from 0 to 1\nstate height, speed\nheight' = sped\nspeed' = -9.81")
	fmt.Println(err)
	// Output:
	// fall.ocp:3:11: sped is not declared; did you mean "speed"?
	//     height' = sped
	//               ^
}
