package amd

// Graph is the pattern of a symmetric matrix without its diagonal.
type Graph struct {
	start    []int32 // the neighbours of i are adjacent[start[i]:start[i+1]]
	adjacent []int32
}

// NewGraph returns the graph on n vertices that joins rows[t] with cols[t].
// Loops and repeated edges are dropped.
func NewGraph(n int, rows, cols []int32) Graph {
	start := make([]int32, n+1)
	for t, i := range rows {
		if j := cols[t]; i != j {
			start[i]++
			start[j]++
		}
	}
	for i := range n {
		start[i+1] += start[i]
	}
	adjacent := make([]int32, start[n])
	for t, i := range rows {
		if j := cols[t]; i != j {
			start[i]--
			start[j]--
			adjacent[start[i]], adjacent[start[j]] = j, i
		}
	}
	seenBy, kept := make([]int32, n), int32(0)
	for i := range int32(n) {
		list := adjacent[start[i]:start[i+1]]
		start[i] = kept
		for _, j := range list {
			if seenBy[j] != i+1 {
				seenBy[j], adjacent[kept] = i+1, j
				kept++
			}
		}
	}
	start[n] = kept
	return Graph{start, adjacent[:kept]}
}

// Len returns the number of vertices.
func (g *Graph) Len() int { return len(g.start) - 1 }

// Neighbours returns the vertices joined to i. The caller must not change them.
func (g *Graph) Neighbours(i int32) []int32 { return g.adjacent[g.start[i]:g.start[i+1]] }

// IsDense reports whether a vertex has so many neighbours that it is best ordered last.
func (g *Graph) IsDense(i int32) bool {
	degree := len(g.Neighbours(i))
	return degree > 16 && degree*degree > 100*g.Len()
}

// isBanded reports whether the edges all but fill the envelope of the matrix.
// Fill stays inside the envelope, so no order can then do much better than the
// given one.
func (g *Graph) isBanded() bool {
	edges, envelope := len(g.adjacent)/2, 0
	for i := range int32(g.Len()) {
		first := i
		for _, j := range g.Neighbours(i) {
			first = min(first, j)
		}
		envelope += int(i - first)
		if envelope > edges+edges/16 {
			return false
		}
	}
	return true
}
