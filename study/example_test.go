package study_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
	"github.com/ocpsolve/ocpsolve/study"
)

func ExampleCompare() {
	p, err := problems.Load("golf-bowl")
	if err != nil {
		log.Fatal(err)
	}
	c, err := study.Compare(context.Background(), p, []refine.Scheme{refine.Euler, refine.Trapezoid, refine.RK4}, []int{20, 40}, study.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range c.Runs {
		if r.Steps == 40 {
			fmt.Printf("%s has order %.0f\n", r.Solution.Scheme, r.Order)
		}
	}
	// Output:
	// euler has order 1
	// trapezoid has order 2
	// rk4 has order 4
}

func ExampleSweep() {
	p, err := problems.Load("brachistochrone")
	if err != nil {
		log.Fatal(err)
	}
	solutions, err := study.Sweep(context.Background(), p, "g", []float64{1.62, 3.71, 9.81}, study.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range solutions {
		fmt.Printf("g = %.2f: %v, %.4f s\n", s.Consts["g"], s.Status, s.Objective)
	}
	// Output:
	// g = 1.62: optimal, 2.0285 s
	// g = 3.71: optimal, 1.3405 s
	// g = 9.81: optimal, 0.8243 s
}
