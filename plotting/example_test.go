package plotting_test

import (
	"context"
	"fmt"
	"io"
	"log"

	"gonum.org/v1/plot/vg"

	"github.com/ocpsolve/ocpsolve/plotting"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
)

func Example() {
	p, err := problems.Load("golf-bowl")
	if err != nil {
		log.Fatal(err)
	}
	s, err := refine.Solve(context.Background(), p, refine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	f, err := plotting.New(s, plotting.Options{
		Show:   []string{"plan", "r"},
		Labels: map[string]string{"t": "Time (s)", "r": "Speed (m/s)"},
		Width:  85 * vg.Millimeter,
	})
	if err != nil {
		log.Fatal(err)
	}
	// Each panel is a gonum plot.
	f.Plot("r").Y.Min = 0
	fmt.Println(f.Panels(), f.Write(io.Discard, "pdf")) // or f.Save("putt.pdf")
	// Output: [y:x r] <nil>
}
