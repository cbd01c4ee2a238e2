package route_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/route"
)

// archipelago is a passage past 20 islands, half of them ragged polygons, with
// a table for its polar, and a wind and a tide that vary in place and time.
func archipelago() string {
	r := rand.New(rand.NewPCG(1, 1))
	var land []string
	for i := range 20 {
		x, y, radius := 8+4.4*float64(i), 30*r.Float64()-15, 1.5+2*r.Float64()
		if i%2 == 0 {
			land = append(land, fmt.Sprintf(`{"centre": [%v, %v], "radius": [%v, 1.5], "bearing": %d}`, x, y, radius, 40*i))
			continue
		}
		corners := make([]string, 50)
		for k := range corners {
			sin, cos := math.Sincos(2 * math.Pi * float64(k) / float64(len(corners)))
			reach := radius * (0.8 + 0.4*r.Float64())
			corners[k] = fmt.Sprintf("[%v, %v]", x+reach*cos, y+reach*sin)
		}
		land = append(land, `{"polygon": [`+strings.Join(corners, ",")+`]}`)
	}
	return `{"start": [0, 0], "finish": {"centre": [100, 0], "radius": 0.5}, "land": [` + strings.Join(land, ",") + `],
		"wind": {"from": "70 + 30 * sin(x / 20 + t / 5)", "speed": "12 + 4 * sin(y / 10 - t / 7)"},
		"current": {"u": "sin(2 * pi * t / 12.42)", "v": "0.3 * cos(x / 15)"}, "polar": "cruiser.pol", "tack": 0.004}`
}

func BenchmarkStages(b *testing.B) {
	const hours = 18.0 // a little less than the route takes
	c := parse(b, archipelago())
	for _, stages := range []float64{500, 1000, 2000, 4000} {
		b.Run(fmt.Sprint(stages), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				s := solve(b, c, route.Options{Step: hours / stages, Headings: 72})
				require.Equal(b, ocp.Optimal, s.Status)
				b.ReportMetric(float64(len(s.Route)-1), "stages")
				b.ReportMetric(s.Time, "hours")
			}
		})
	}
}
