package grid

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// routes returns every route from s that takes the given time, as its points.
func (p *Problem) routes(s State, time float64) (all [][]Point) {
	if s.Point == p.Finish && time == 0 {
		return [][]Point{{s.Point}}
	}
	for heading := range Compass(points) {
		if m, legal := p.move(s, heading); legal && m.Time <= time && s.Point != p.Finish {
			for _, rest := range p.routes(m.To, time-m.Time) {
				all = append(all, append([]Point{s.Point}, rest...))
			}
		}
	}
	return all
}

func TestTheThesisHasSixOptimalRoutes(t *testing.T) {
	p := &Problem{Size: Point{4, 4}, Start: Point{1, 1}, Finish: Point{4, 4}, Times: [4]float64{1, 2, 3, 4}, Tack: 3, Winds: []Compass{1, 1, 0, 7, 6}}
	first, time := Solve(t.Context(), p).First()
	require.Equal(t, 18.0, time)
	assert.Empty(t, p.routes(first, 17))
	routes := p.routes(first, 18)
	assert.Len(t, routes, 10)
	assert.Len(t, slices.DeleteFunc(slices.Clone(routes), func(r []Point) bool { return len(r) > 6 }), 7, "within five moves")
	assert.ElementsMatch(t, [][]Point{
		{{1, 1}, {1, 2}, {2, 2}, {3, 3}, {4, 4}},
		{{1, 1}, {1, 2}, {1, 3}, {2, 3}, {3, 3}, {4, 4}},
		{{1, 1}, {1, 2}, {1, 3}, {2, 3}, {3, 4}, {4, 4}},
		{{1, 1}, {1, 2}, {1, 3}, {2, 4}, {3, 4}, {4, 4}},
		{{1, 1}, {1, 2}, {1, 3}, {2, 4}, {3, 3}, {4, 4}},
		{{1, 1}, {1, 2}, {1, 3}, {2, 2}, {3, 3}, {4, 4}},
	}, slices.DeleteFunc(routes, func(r []Point) bool {
		return slices.ContainsFunc(r, func(q Point) bool { return slices.Contains(r[slices.Index(r, q)+1:], q) })
	}), "that visit no point twice")
}

// The thesis's own recursion runs forward, stage by stage.
func TestValuesMatchTheForwardRecursion(t *testing.T) {
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 1))
		p := &Problem{Size: Point{2 + r.IntN(4), 2 + r.IntN(4)}, Start: Point{1, 1}, Times: [4]float64{1, 1.5, 2.25, 5}, Tack: float64(r.IntN(4))}
		for p.Finish = p.Size; len(p.Winds) <= int(seed%7); {
			p.Winds = append(p.Winds, Compass(r.IntN(points)))
		}
		policy := Solve(t.Context(), p)
		first, time := policy.First()
		least, reached := math.Inf(1), map[State]float64{first: 0}
		for range 25 {
			next := map[State]float64{}
			for s, elapsed := range reached {
				for heading := range Compass(points) {
					m, legal := p.move(s, heading)
					if old, known := next[m.To]; legal && m.To.Point == p.Finish {
						least = min(least, elapsed+m.Time)
					} else if legal && (!known || elapsed+m.Time < old) {
						next[m.To] = elapsed + m.Time
					}
				}
			}
			reached = next
		}
		assert.Equal(t, least, time, "seed %d", seed)
		for _, m := range policy.Moves() {
			time -= m.Time
		}
		assert.Zero(t, time, "seed %d", seed)
	}
}
