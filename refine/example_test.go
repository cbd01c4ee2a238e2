package refine_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
)

func ExampleSolve() {
	p, err := ocp.Parse("cart.ocp", `
		param tf
		time from 0 to tf
		state x, v
		control u in [-1, 2]
		x' = v, v' = u
		x(0) = 0, v(0) = 0, x(tf) = 1, v(tf) = 0
		minimize tf`)
	if err != nil {
		log.Fatal(err)
	}
	s, err := refine.Solve(context.Background(), p, refine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.5f s, pushing with %.2f and then %.2f\n", s.Status, s.Objective, s.At("u", 0.57), s.At("u", 0.58))
	// Output: optimal: 1.73205 s, pushing with 2.00 and then -1.00
}

func ExampleSolver() {
	p, err := problems.Load("brachistochrone")
	if err != nil {
		log.Fatal(err)
	}
	solver, err := refine.New(p, refine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, g := range []float64{9.81, 3.71, 1.62} {
		if err := p.Set("g", g); err != nil {
			log.Fatal(err)
		}
		s, err := solver.Solve(context.Background())
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("g = %.2f: %.4f s\n", g, s.Objective)
	}
	// Output:
	// g = 9.81: 0.8243 s
	// g = 3.71: 1.3405 s
	// g = 1.62: 2.0285 s
}
