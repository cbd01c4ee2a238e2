package route_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/route"
)

// edit returns a bundled course with some of its fields replaced.
func edit(t testing.TB, name, fields string) *route.Course {
	t.Helper()
	text, err := route.Source(name)
	require.NoError(t, err)
	var course, changes map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte(text), &course))
	require.NoError(t, json.Unmarshal([]byte("{"+fields+"}"), &changes))
	maps.Copy(course, changes)
	merged, err := json.Marshal(course)
	require.NoError(t, err)
	return parse(t, string(merged))
}

func parse(t testing.TB, text string) *route.Course {
	t.Helper()
	c, err := route.Parse("testdata/course.json", text)
	require.NoError(t, err)
	return c
}

func solve(t testing.TB, c *route.Course, opts route.Options) *route.Solution {
	t.Helper()
	s, err := route.Solve(t.Context(), c, opts)
	require.NoError(t, err)
	return s
}

// world is a course in the thesis's terms, stated without any code of the
// package. Points are complex, and angles run anticlockwise from east.
type world struct {
	polar    map[float64]float64 // by the size of the offset
	factor   float64             // of a stage with a tack
	wind     func(p complex128, t float64) (towards float64)
	current  func(t float64) complex128
	wet      func(x, y float64) bool
	finished func(x, y float64) bool
}

const slack = 1e-8

var (
	boat1 = map[float64]float64{0: 1, 45: 0.5, 90: 0.333, 135: 0.25, 180: 0}
	boat2 = map[float64]float64{0: 0.65, 30: 0.93, 40: 1, 60: 0.88, 90: 0.66, 120: 0.35, 180: 0}

	river = world{
		polar: boat1, factor: 0.5,
		wind:     func(complex128, float64) float64 { return 0 },
		current:  func(float64) complex128 { return 0 },
		wet:      func(_, y float64) bool { return -slack <= y && y <= 7+slack },
		finished: func(x, _ float64) bool { return x >= 40-slack },
	}
	openLake = river.with(func(w *world) {
		w.wind = func(_ complex128, t float64) float64 { return []float64{225, 225, 270, 315, 0}[min(int(t)/4, 4)] }
		w.wet = func(_, _ float64) bool { return true }
		w.finished = func(x, y float64) bool { return min(x, y) >= 20-slack }
	})
	lake    = openLake.with(func(w *world) { w.wet = func(x, y float64) bool { return min(x, y) >= -slack } })
	veering = river.with(func(w *world) {
		w.wind = func(p complex128, _ float64) float64 { return -90 * math.Cos(math.Pi*real(p)/40) }
		w.wet = func(x, y float64) bool { return min(x, y, 20-y) >= -slack }
	})
)

func (w world) with(change func(*world)) world { change(&w); return w }

func (w world) second() world { w.polar = boat2; return w }

func (w world) flowing(current func(t float64) complex128) world { w.current = current; return w }

func (w world) without(dry func(x, y float64) bool) world {
	wet := w.wet
	w.wet = func(x, y float64) bool { return wet(x, y) && !dry(x, y) }
	return w
}

// stage sails for a minute, and reports whether the boat stays afloat. The side
// is the sign of the last offset.
func (w world) stage(p complex128, side, offset, t float64) (q complex128, newSide float64, afloat bool) {
	speed := w.polar[math.Abs(offset)]
	if offset*side < 0 && math.Abs(offset) < 180 {
		speed, side = w.factor*speed, -side
	}
	sin, cos := math.Sincos((w.wind(p, t) + offset) * math.Pi / 180)
	q = p + w.current(t) + complex(speed*cos, speed*sin)
	for share := 0.0; share <= 1; share += 1.0 / 64 {
		if at := p + (q-p)*complex(share, 0); !w.wet(real(at), imag(at)) {
			return q, side, false
		}
	}
	return q, side, true
}

// replay sails a route from its first point by its angles alone.
func (w world) replay(t *testing.T, s *route.Solution) {
	t.Helper()
	signs := map[route.Side]float64{route.Port: 1, route.Starboard: -1}
	p, side, tacks := complex(s.Route[0].X, s.Route[0].Y), signs[s.Route[0].Side], 0
	if s.Route[0].Tack {
		side = -side
	}
	for i, point := range s.Route[:len(s.Route)-1] {
		offset := 180.0
		if !math.IsNaN(point.TWA) {
			offset = signs[point.Side] * (180 - point.TWA)
			assert.InDelta(t, 0, math.Remainder(90-w.wind(p, float64(i))-offset-point.Heading, 360), 1e-6, "heading %d", i)
		}
		require.Contains(t, w.polar, math.Abs(offset))
		q, newSide, afloat := w.stage(p, side, offset, float64(i))
		require.True(t, afloat, "stage %d", i)
		require.Equal(t, newSide != side, point.Tack, "stage %d", i)
		require.InDeltaSlice(t, []float64{real(q), imag(q)}, []float64{s.Route[i+1].X, s.Route[i+1].Y}, slack)
		p, side = q, newSide
		if point.Tack {
			tacks++
		}
	}
	assert.True(t, w.finished(real(p), imag(p)), "ends at %v", p)
	assert.Equal(t, tacks, s.Tacks)
	assert.Equal(t, float64(len(s.Route)-1), s.Time)
}

func TestStagesOfTheThesis(t *testing.T) {
	const second, wall = `"polar": "boat2"`, `"land": [{"x": [20.2, 20.8], "y": [0, 5.5]}]`
	steady := func(c complex128) world { return river.flowing(func(float64) complex128 { return c }) }
	walled := river.without(func(x, y float64) bool { return 20.2+slack < x && x < 20.8-slack && y < 5.5-slack })
	for name, c := range map[string]struct {
		course, fields string
		world          world
		time           float64
	}{
		"river":             {"river", ``, river, 40},
		"river, boat 2":     {"river", second, river.second(), 52},
		"open lake":         {"lake", `"water": null`, openLake, 65},
		"open lake, boat 2": {"lake", `"water": null, ` + second, openLake.second(), 40},
		"lake":              {"lake", ``, lake, 65},
		"lake, boat 2":      {"lake", second, lake.second(), 42},
		"free tacks":        {"river", `"tack": 0, ` + second, river.second().with(func(w *world) { w.factor = 1 }), 50},
		"fair current":      {"river", `"current": {"u": 0.25}`, steady(0.25), 32},
		"foul current":      {"river", `"current": {"from": "E", "speed": 0.5}`, steady(-0.5), 80},
		"cross current":     {"river", `"current": {"towards": 0, "speed": 0.2}`, steady(0.2i), 54},
		"tide": {"river", `"current": {"u": "0.5 * sin(2 * pi * t / 24)"}`,
			river.flowing(func(t float64) complex128 { return complex(0.5*math.Sin(2*math.Pi*t/24), 0) }), 37},
		"finish disc": {"river", `"finish": {"centre": [40, 3.5], "radius": 2.5}`,
			river.with(func(w *world) { w.finished = func(x, y float64) bool { return math.Hypot(x-40, y-3.5) <= 2.5+slack } }), 38},
		"island":          {"island", ``, river.without(func(x, y float64) bool { return math.Hypot(x-20, y-3.5) < 2-slack }), 44},
		"wall":            {"river", wall, walled, 44},
		"wall, any start": {"river", wall + `, "start": {"line": [[0, 0], [0, 7]], "samples": 8}`, walled, 40},
		"veering":         {"veering", ``, veering, 79},
		"veering, boat 2": {"veering", second, veering.second(), 47},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := solve(t, edit(t, c.course, c.fields), route.Options{})
			require.Equal(t, ocp.Optimal, s.Status)
			assert.Equal(t, c.time, s.Time)
			c.world.replay(t, s)
		})
	}
}

// exhaust returns the fewest stages to the finish, with no thinning at all.
func (w world) exhaust(p complex128, side float64, t, best int) int {
	if w.finished(real(p), imag(p)) {
		return t
	}
	for _, offset := range []float64{0, 45, -45, 90, -90, 135, -135, 180} {
		if t+1 >= best {
			break
		}
		if q, side, afloat := w.stage(p, side, offset, float64(t)); afloat {
			best = w.exhaust(q, side, t+1, best)
		}
	}
	return best
}

func TestShortCoursesMatchEnumeration(t *testing.T) {
	const tooMany = 6
	solved := 0
	for seed := range uint64(30) {
		r := rand.New(rand.NewPCG(seed, 1))
		towards, shear, backing, flow := 140*r.Float64()-70, 40*r.Float64()-20, 20*r.Float64()-10, 0.4*r.Float64()-0.2
		island, goal := r.Float64()-0.5, 1.5+r.Float64()
		w := river.flowing(func(float64) complex128 { return complex(0, flow) }).with(func(w *world) {
			w.wind = func(p complex128, t float64) float64 { return towards + shear*imag(p) + backing*t }
			w.wet = func(x, y float64) bool { return math.Hypot(x-1, y-island) >= 0.3-slack }
			w.finished = func(x, y float64) bool { return math.Hypot(x-goal, y) <= 0.4+slack }
		})
		s := solve(t, edit(t, "river", fmt.Sprintf(`"water": null, "start": [0, 0], "finish": {"centre": [%v, 0], "radius": 0.4},
			"land": [{"centre": [1, %v], "radius": 0.3}], "current": {"v": %v}, "wind": {"towards": "90 - (%v + %v * y + %v * t)"}`,
			goal, island, flow, towards, shear, backing)), route.Options{Cell: 1e-4, Boats: 100_000, Horizon: tooMany - 1})
		if fewest := w.exhaust(0, -1, 0, w.exhaust(0, 1, 0, tooMany)); fewest == tooMany {
			assert.Equal(t, ocp.Limit, s.Status, "seed %d", seed)
		} else {
			require.Equal(t, float64(fewest), s.Time, "seed %d", seed)
			w.replay(t, s)
			solved++
		}
	}
	assert.Greater(t, solved, 15)
}

func TestGridOfTheThesis(t *testing.T) {
	winds := func(winds string) string { return `"grid": {"size": [4, 4], "winds": ` + winds + `}` }
	for fields, time := range map[string]float64{
		``: 18, `"tack": 0`: 15,
		winds(`["SW"]`): 3, winds(`["W"]`): 6, winds(`["NW"]`): 9, winds(`["N"]`): 12, winds(`["NE"]`): 27,
	} {
		s := solve(t, edit(t, "grid", fields), route.Options{})
		assert.Equal(t, ocp.Optimal, s.Status)
		assert.Equal(t, time, s.Time, fields)
		last := s.Route[len(s.Route)-1]
		assert.Equal(t, []float64{time, 4, 4}, []float64{last.Time, last.X, last.Y})
		assert.Nil(t, s.Policy)
	}
	for wind, time := range map[string]float64{"SW": 4.44, "W": 6.45, "NW": 9.675, "N": 14.961, "NE": 21.42192} {
		s := solve(t, edit(t, "grid", winds(`["`+wind+`"], "back": 0.3, "veer": 0.3`)), route.Options{})
		assert.InDelta(t, time, s.Time, 1e-9, wind)
		assert.Len(t, s.Policy, 15*8*3)
	}
}

// A policy is right if sailing by it takes as long as it says, on average.
func TestPolicyKeepsItsPromise(t *testing.T) {
	const back, veer, voyages = 0.1, 0.4, 20_000
	s := solve(t, edit(t, "grid", fmt.Sprintf(`"grid": {"size": [6, 5], "winds": ["NE"], "back": %v, "veer": %v}, "finish": [6, 3]`, back, veer)), route.Options{})
	headings := map[route.Decision]float64{}
	for _, d := range s.Policy {
		headings[route.Decision{X: d.X, Y: d.Y, Side: d.Side, Wind: d.Wind}] = d.Heading
	}
	r, total := rand.New(rand.NewPCG(1, 1)), 0.0
	for range voyages {
		for at := (route.Decision{X: 1, Y: 1, Side: route.Either, Wind: 45}); at.X != 6 || at.Y != 3; {
			heading, known := headings[at]
			require.True(t, known, at)
			offset := math.Remainder(at.Wind+180-heading, 360)
			total += 1 + math.Abs(offset)/45
			if side := map[bool]route.Side{true: route.Port, false: route.Starboard}[offset > 0]; offset != 0 && side != at.Side {
				if at.Side != route.Either {
					total += 3
				}
				at.Side = side
			}
			east, north := math.Sincos(heading * math.Pi / 180)
			at.X, at.Y = at.X+int(math.Round(east)), at.Y+int(math.Round(north))
			if chance := r.Float64(); chance < back {
				at.Wind = math.Mod(at.Wind+315, 360)
			} else if chance < back+veer {
				at.Wind = math.Mod(at.Wind+45, 360)
			}
		}
	}
	assert.InEpsilon(t, s.Time, total/voyages, 0.01)
}
