package dissect

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/linalg/ldl/amd"
)

// edges returns the graph that joins each vertex to those that a function gives.
func edges(n int32, to func(i int32) []int32) amd.Graph {
	var rows, cols []int32
	for i := range n {
		for _, j := range to(i) {
			if j < n {
				rows, cols = append(rows, i), append(cols, j)
			}
		}
	}
	return amd.NewGraph(int(n), rows, cols)
}

func TestEveryShapeOfGraphGivesAPermutation(t *testing.T) {
	const n = 1500
	random := rand.New(rand.NewPCG(1, 1))
	for name, to := range map[string]func(i int32) []int32{
		"no edges": func(int32) []int32 { return nil },
		"path":     func(i int32) []int32 { return []int32{i + 1} },
		"wheel":    func(i int32) []int32 { return []int32{0, i + 1} },
		"fans":     func(i int32) []int32 { return []int32{i % 7, 7 + i%11} },
		"islands":  func(i int32) []int32 { return []int32{i/3*3 + (i+1)%3} },
		"random":   func(int32) []int32 { return []int32{random.Int32N(n), random.Int32N(n), random.Int32N(n)} },
		"cliques": func(i int32) (all []int32) {
			for j := i / 150 * 150; j < i; j++ {
				all = append(all, j)
			}
			return all
		},
	} {
		for _, haste := range []bool{false, true} {
			weight, weak := make([]int32, n), make([]bool, n)
			for i := range n {
				weight[i], weak[i] = 1+random.Int32N(2), random.IntN(4) == 0
			}
			order := Order(edges(n, to), weight, weak, func() bool { return haste })
			slices.Sort(order)
			assert.Len(t, slices.Compact(order), n, name)
			assert.Len(t, order, n, name)
		}
	}
}

// A line of 40 vertices halves the grid, and nothing shorter does.
func TestAGridIsCutNearlyAsWellAsItCanBe(t *testing.T) {
	const width, n = 40, 40 * 70
	grid := edges(n, func(i int32) []int32 {
		if i%width == width-1 {
			return []int32{i + width}
		}
		return []int32{i + 1, i + width}
	})
	g := newGraph(n, 4*n)
	for i := range int32(n) {
		g.adjacent = append(g.adjacent, grid.Neighbours(i)...)
		g.endVertex(1)
	}
	d := dissector{random: rand.New(rand.NewPCG(1, 2)), stop: func() bool { return false }}
	c := d.bisect(g)
	var weights [3]int32
	for i, s := range c.sides {
		weights[s]++
		for _, j := range g.neighbours(int32(i)) {
			require.False(t, s == left && c.sides[j] == right)
		}
	}
	assert.Equal(t, weights, c.weights)
	assert.LessOrEqual(t, weights[separator], int32(width+2))
	assert.Greater(t, min(weights[left], weights[right]), int32(n/3))
}
