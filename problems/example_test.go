package problems_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
)

// The fastest slide, on the Moon.
func Example() {
	p, err := problems.Load("brachistochrone")
	if err != nil {
		log.Fatal(err)
	}
	if err := p.Set("g", 1.62); err != nil {
		log.Fatal(err)
	}
	s, err := refine.Solve(context.Background(), p, refine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v in %.4f s\n", s.Status, s.FinalTime)
	// Output: optimal in 2.0285 s
}

func ExampleList() {
	for _, e := range problems.List() {
		if e.Name == "electric-car" {
			fmt.Println(e.Summary, e.Tables)
		}
	}
	// Output: Drive an electric car between two stops on the least energy, with motor losses from a table. [electric-car.csv]
}
