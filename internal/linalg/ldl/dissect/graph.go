package dissect

import (
	"math/rand/v2"
	"slices"
)

// graph has weights on its vertices and edges, which count what they stand for.
type graph struct {
	start    []int32 // the neighbours of i are adjacent[start[i]:start[i+1]]
	adjacent []int32
	strength []int32 // of each edge; nil means ones
	weight   []int32
}

func (g *graph) len() int { return len(g.start) - 1 }

func (g *graph) neighbours(i int32) []int32 { return g.adjacent[g.start[i]:g.start[i+1]] }

func (g *graph) strengthOf(edge int32) int32 {
	if g.strength == nil {
		return 1
	}
	return g.strength[edge]
}

func (g *graph) totalWeight() (total int32) {
	for _, w := range g.weight {
		total += w
	}
	return total
}

// part returns the graph of the vertices on one side, and their names.
func (g *graph) part(names []int32, sides []side, which side) (part *graph, kept []int32) {
	place, edges := make([]int32, g.len()), 0
	for i, s := range sides {
		if s == which {
			place[i], kept = int32(len(kept)), append(kept, names[i])
			edges += len(g.neighbours(int32(i)))
		}
	}
	part = newGraph(len(kept), edges)
	for i, s := range sides {
		if s != which {
			continue
		}
		for _, j := range g.neighbours(int32(i)) {
			if sides[j] == which {
				part.adjacent = append(part.adjacent, place[j])
			}
		}
		part.endVertex(g.weight[i])
	}
	return part, kept
}

// newGraph returns an empty graph with room for so many vertices and edges.
func newGraph(vertices, edges int) *graph {
	return &graph{start: make([]int32, 1, vertices+1), adjacent: make([]int32, 0, edges), weight: make([]int32, 0, vertices)}
}

// endVertex adds a vertex, whose neighbours have been appended to adjacent.
func (g *graph) endVertex(weight int32) {
	g.start, g.weight = append(g.start, int32(len(g.adjacent))), append(g.weight, weight)
}

// match pairs each vertex, in random order, along its strongest free edge: Karypis
// and Kumar, SIAM J. Sci. Comput. 20 (1998). One that is left is its own mate.
func (g *graph) match(random *rand.Rand) (mate []int32) {
	const leastParts = 20 // no vertex may outweigh one of so many equal parts
	mate, heaviest := slices.Repeat([]int32{none}, g.len()), g.totalWeight()/leastParts
	for _, vertex := range random.Perm(g.len()) {
		i := int32(vertex)
		if mate[i] != none {
			continue
		}
		best, strongest := i, int32(0)
		for edge := g.start[i]; edge < g.start[i+1]; edge++ {
			j := g.adjacent[edge]
			if mate[j] == none && g.strengthOf(edge) > strongest && g.weight[i]+g.weight[j] <= heaviest {
				best, strongest = j, g.strengthOf(edge)
			}
		}
		mate[i], mate[best] = best, i
	}
	return mate
}

// coarsen merges the vertices in pairs, and returns the image of each.
func (g *graph) coarsen(random *rand.Rand) (coarse *graph, image []int32) {
	mate, count := g.match(random), int32(0)
	image = make([]int32, g.len())
	for i, j := range mate {
		if int(j) >= i {
			image[i], image[j] = count, count
			count++
		}
	}
	coarse = newGraph(int(count), len(g.adjacent))
	coarse.strength = make([]int32, 0, len(g.adjacent))
	lastEdge := slices.Repeat([]int32{none}, int(count)) // that leads to each coarse vertex
	for i, j := range mate {
		if int(j) < i {
			continue
		}
		members, first, weight := []int32{int32(i), j}, int32(len(coarse.adjacent)), int32(0)
		for _, v := range slices.Compact(members) {
			weight += g.weight[v]
			for edge := g.start[v]; edge < g.start[v+1]; edge++ {
				switch to := image[g.adjacent[edge]]; {
				case to == image[i]:
				case lastEdge[to] >= first:
					coarse.strength[lastEdge[to]] += g.strengthOf(edge)
				default:
					lastEdge[to] = int32(len(coarse.adjacent))
					coarse.adjacent, coarse.strength = append(coarse.adjacent, to), append(coarse.strength, g.strengthOf(edge))
				}
			}
		}
		coarse.endVertex(weight)
	}
	return coarse, image
}

// ball returns the cut whose left side is what lies nearest a seed. Where that
// exhausts a component, it goes on in the next.
func (g *graph) ball(seed int32) cut {
	c := cut{sides: slices.Repeat([]side{right}, g.len())}
	c.weights[right] = g.totalWeight()
	queue := make([]int32, 0, g.len())
	for next := 0; c.weights[left] < c.weights[right]; next++ {
		if next == len(queue) {
			for c.sides[seed] != right {
				seed = (seed + 1) % int32(g.len())
			}
			queue = append(queue, seed)
		}
		c.move(g, queue[next], left)
		for _, j := range g.neighbours(queue[next]) {
			if c.sides[j] == right {
				c.move(g, j, separator)
				queue = append(queue, j)
			}
		}
	}
	return c
}
