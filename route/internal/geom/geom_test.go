package geom

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func box(x0, y0, x1, y1 float64) Polygon { return Box{Vec{x0, y0}, Vec{x1, y1}}.Corners() }

func TestEdgesCountAsWater(t *testing.T) {
	sea := NewSea(box(0, 0, 10, 10), []Shape{
		box(2, 2, 4, 4), NewPolygon([]Vec{{6, 2}, {7, 3}, {8, 2}, {7, 1}, {6, 2}}),
		Ellipse{Vec{3, 8}, Vec{1, 0}, 2, 1},
		box(9, 0, 9.5, 1), box(6, 6, 7, 7), box(7, 6, 8, 7), box(5, 8, 5.000001, 9),
	})
	for name, c := range map[string]struct {
		leg    Segment
		barred bool
	}{
		"along a bank":              {Segment{Vec{0, 0}, Vec{0, 10}}, false},
		"along an island":           {Segment{Vec{1, 2}, Vec{5, 2}}, false},
		"past a corner":             {Segment{Vec{1, 3}, Vec{3, 5}}, false},
		"off a beach":               {Segment{Vec{3, 2}, Vec{3, 1}}, false},
		"grazing an ellipse":        {Segment{Vec{0, 7}, Vec{5, 7}}, false},
		"at rest on a corner":       {Segment{Vec{2, 2}, Vec{2, 2}}, false},
		"onto a beach":              {Segment{Vec{3, 2}, Vec{3, 2.1}}, true},
		"from corner to corner":     {Segment{Vec{2, 2}, Vec{4, 4}}, true},
		"through two corners":       {Segment{Vec{5, 2}, Vec{9, 2}}, true},
		"out of the water's corner": {Segment{Vec{1, 1}, Vec{-1, -1}}, true},
		"across an ellipse":         {Segment{Vec{0, 7.01}, Vec{4.9, 7.01}}, true},
		"over a thin wall":          {Segment{Vec{4.99, 8.5}, Vec{6, 8.5}}, true},
		"between a pier and a bank": {Segment{Vec{8, 0}, Vec{10, 0}}, true},
		"between abutting islands":  {Segment{Vec{7, 5}, Vec{7, 8}}, true},
	} {
		assert.True(t, sea.Holds(c.leg.A), name)
		assert.Equal(t, c.barred, sea.Bars(c.leg.A, c.leg.B), name)
	}
}

func TestLegsAgreeWithTheirPoints(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	point := func() Vec { return Vec{20*r.Float64() - 10, 20*r.Float64() - 10} }
	var land []Shape
	for range 6 {
		centre, corners := point(), make([]Vec, 9)
		for i := range corners {
			corners[i] = centre.Add(Direction(-2 * math.Pi * float64(i) / 9).Scale(0.5 + 2*r.Float64()))
		}
		land = append(land, NewPolygon(corners), Ellipse{point(), Direction(7 * r.Float64()), 2, 0.5})
	}
	sea, barred := NewSea(Ellipse{Vec{}, Direction(1), 12, 9}, land), 0
	for range 300 {
		p := point()
		if q := p.Add(point().Scale(0.3)); sea.Holds(p) {
			dry := false
			for share := 0.0; share <= 1 && !dry; share += 1.0 / 256 {
				dry = !sea.Holds(p.Towards(q, share))
			}
			require.Equal(t, dry, sea.Bars(p, q), "from %v to %v", p, q)
			if dry {
				require.False(t, sea.Open(BoxOf(p, q)) && sea.Holds(q))
				barred++
			}
		}
	}
	assert.Greater(t, barred, 30)
}

func TestEntry(t *testing.T) {
	leg := Segment{Vec{0, 0}, Vec{4, 0}}
	for _, shape := range []Shape{box(3, -1, 5, 1), Ellipse{Vec{5, 0}, Vec{0, 1}, 1, 2}, Segment{Vec{2, -1}, Vec{4, 1}}} {
		assert.True(t, shape.Reached(leg))
		assert.InDelta(t, 0.75, Entry(shape, leg), 1e-8)
	}
	assert.False(t, Segment{Vec{2, 1}, Vec{2, 3}}.Reached(leg), "the leg passes the end of the line")
}

func TestClipping(t *testing.T) {
	view := Box{Vec{0, 0}, Vec{2, 2}}
	clipped := Polygon{{1, 1}, {5, 1}, {1, 5}}.Within(view)
	assert.ElementsMatch(t, box(1, 1, 2, 2), slices.Compact(clipped))
	assert.Empty(t, box(3, 3, 4, 4).Within(view))
	part, ok := Segment{Vec{-2, 0}, Vec{6, 4}}.Within(view)
	assert.True(t, ok)
	assert.Equal(t, Segment{Vec{0, 1}, Vec{2, 2}}, part)
	_, ok = Segment{Vec{3, 0}, Vec{3, 2}}.Within(view)
	assert.False(t, ok)
}
