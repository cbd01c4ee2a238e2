package ampl_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/nlp/ampl"
)

// The largest cylinder of a given surface is as high as it is wide.
func ExampleLoad() {
	p, err := ampl.Load("testdata/tank.nl")
	if err != nil {
		log.Fatal(err)
	}
	result, err := ipm.Solve(context.Background(), p, nlp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v, volume %.4f\n", result.Status, p.Objective(result))
	for j, x := range result.X {
		fmt.Printf("%s %.4f\n", p.VariableName(j), x)
	}
	// Output:
	// optimal, volume 2.0000
	// radius 1.0000
	// height 2.0000
}
