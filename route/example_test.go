package route_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ocpsolve/ocpsolve/route"
)

func ExampleSolve() {
	course, err := route.Parse("beat.json", `{
		"start": [0, 0],
		"finish": {"centre": [0, 2], "radius": 0.05},
		"land": [{"centre": [0.2, 1], "radius": 0.4}],
		"wind": {"from": "N", "speed": 12},
		"polar": "testdata/cruiser.pol",
		"tack": 0.005
	}`)
	if err != nil {
		log.Fatal(err)
	}
	s, err := route.Solve(context.Background(), course, route.Options{Step: 0.01, Polish: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.3f hours, tacks: %d\n", s.Status, s.Time, s.Tacks)
	// Output: optimal: 0.443 hours, tacks: 1
}
