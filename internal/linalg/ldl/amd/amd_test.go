package amd

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

type edges struct{ rows, cols []int32 }

func (e *edges) join(i, j int) { e.rows, e.cols = append(e.rows, int32(i)), append(e.cols, int32(j)) }

func (e *edges) graph(n int) Graph { return NewGraph(n, e.rows, e.cols) }

// grid joins the neighbours among n points, n being a power of side.
func grid(n, side int) *edges {
	e := &edges{}
	for i := range n {
		for step := 1; step < n; step *= side {
			if i/step%side > 0 {
				e.join(i, i-step)
			}
		}
	}
	return e
}

// positions checks that order is a permutation, and returns its inverse.
func positions(t *testing.T, order []int32, n int) []int {
	t.Helper()
	require.Len(t, order, n)
	position := slices.Repeat([]int{-1}, n)
	for k, i := range order {
		position[i] = k
	}
	require.NotContains(t, position, -1)
	return position
}

// factorEntries counts the entries below the diagonal of the Cholesky factor, by
// handing the pattern of each column on to its first row.
func factorEntries(t *testing.T, g Graph, order []int32) (count int) {
	t.Helper()
	position, columns := positions(t, order, g.Len()), make([][]int, g.Len())
	for k, i := range order {
		column := columns[k]
		for _, j := range g.Neighbours(i) {
			if position[j] > k {
				column = append(column, position[j])
			}
		}
		slices.Sort(column)
		column = slices.Compact(column)
		if len(column) > 0 {
			columns[column[0]] = append(columns[column[0]], column[1:]...)
		}
		count += len(column)
	}
	return count
}

func TestGraphDropsLoopsAndRepeats(t *testing.T) {
	g := NewGraph(4, []int32{0, 1, 1, 2, 0}, []int32{1, 0, 1, 0, 1})
	require.ElementsMatch(t, []int32{1, 2}, g.Neighbours(0))
	require.Equal(t, []int32{0}, g.Neighbours(1))
	require.Empty(t, g.Neighbours(3))
}

func TestTreesHaveNoFill(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 1; n < 2000; n += 1 + n/4 {
		e, name := &edges{}, rng.Perm(n)
		for i := 1; i < n; i++ {
			e.join(name[i], name[rng.IntN(i)])
		}
		g := e.graph(n)
		require.Equal(t, n-1, factorEntries(t, g, Order(g, nil)))
	}
}

func TestArrowsHaveLittleFill(t *testing.T) {
	for _, n := range []int{10, 100, 50000} {
		e := &edges{}
		for i := range n {
			for hub := range min(i, 3) {
				e.join(i, hub)
			}
		}
		g := e.graph(n)
		// The hubs tie with the last three spokes, and may go first.
		require.LessOrEqual(t, factorEntries(t, g, Order(g, nil)), len(e.rows)+3)
	}
}

func TestBandKeepsItsOrder(t *testing.T) {
	g := grid(100, 100).graph(100)
	require.True(t, slices.IsSorted(Order(g, nil)))
}

func TestGridsHaveLittleFill(t *testing.T) {
	// In their natural orders these have 2.1 and 3.1 million entries.
	square, cube := grid(128*128, 128).graph(128*128), grid(20*20*20, 20).graph(20*20*20)
	require.Less(t, factorEntries(t, square, Order(square, nil)), 400_000)
	require.Less(t, factorEntries(t, cube, Order(cube, nil)), 900_000)
}

func TestWeakVerticesFollowAStrongNeighbour(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 500 {
		n := 1 + rng.IntN(200)
		e, weak, share := &edges{}, make([]bool, n), rng.Float64()
		for i := range weak {
			weak[i] = rng.Float64() < share
		}
		for range rng.IntN(6 * n) {
			e.join(rng.IntN(n), rng.IntN(n))
		}
		g := e.graph(n)
		position := positions(t, Order(g, weak), n)
		for i := range int32(n) {
			strong := slices.DeleteFunc(slices.Clone(g.Neighbours(i)), func(j int32) bool { return weak[j] })
			if weak[i] && len(strong) > 0 {
				require.True(t, slices.ContainsFunc(strong, func(j int32) bool { return position[j] < position[i] }))
			}
		}
	}
}
