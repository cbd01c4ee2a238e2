package ldl

import (
	"math"
	"slices"
)

// A stack holds the Schur complements that wait for their parents.
type stack struct {
	items   []contribution
	values  []float64 // their upper triangles, packed by rows
	delayed []int32   // for each supernode, the pivots that its children have passed up
}

// A contribution is the Schur complement of one front: first the variables that
// it delayed, then its border.
type contribution struct {
	node, delayed int32
	index, values int // where it starts in factors.index and stack.values
}

// reserve allocates all that Factor and Solve need if no pivot is delayed.
func (f *Factorization) reserve(n int) {
	var values, peakValues, indices, peakSize, depth, peakDepth, stacked, peakStacked int
	below := make([]int, len(f.tree.nodes)) // what the children of each node have stacked
	for s, node := range f.tree.nodes {
		size, packed := int(node.size()), triangle(int(node.border))
		peakValues = max(peakValues, values+size*strideFor(size))
		values += int(node.pivots) * strideFor(size)
		indices, peakSize = indices+size, max(peakSize, size)
		if node.parent != none {
			below[node.parent] += packed
		}
		depth, stacked = depth+1-int(node.children), stacked+packed-below[s]
		peakDepth, peakStacked = max(peakDepth, depth), max(peakStacked, stacked)
	}
	f.factors = factors{
		blocks:  make([]block, 0, len(f.tree.nodes)),
		values:  make([]float64, 0, withSpare(peakValues)),
		index:   make([]int32, 0, indices),
		inverse: make([]float64, n),
	}
	f.stack = stack{
		items:   make([]contribution, 0, peakDepth),
		values:  make([]float64, 0, withSpare(peakStacked)),
		delayed: make([]int32, len(f.tree.nodes)),
	}
	f.front = front{factors: &f.factors, noise: make([]noise, n)}
	f.front.makeRoom(peakSize)
	f.x, f.work = make([]float64, n), make([]float64, n)
}

// withSpare adds room for delays to a large array, which would otherwise have to be
// copied. Pages that are never written cost nothing.
func withSpare(n int) int {
	const large = 1 << 20
	if n < large {
		return n
	}
	return n + n/2
}

func triangle(n int) int { return n * (n + 1) / 2 }

// extend lengthens *s by n elements of unspecified value, and returns them.
func extend[T int32 | float64](s *[]T, n int) []T {
	old := len(*s)
	if old+n > cap(*s) {
		*s = slices.Grow(*s, n+old/2)
	}
	*s = (*s)[:old+n]
	return (*s)[old:]
}

// factorFronts factors the loaded matrix at the current threshold. It reports
// false if it was stopped.
func (f *Factorization) factorFronts() bool {
	f.factors.reset()
	f.stack.items, f.stack.values = f.stack.items[:0], f.stack.values[:0]
	clear(f.stack.delayed)
	f.front.doubtful, f.front.stopped = false, false
	for j, scale := range f.matrix.scale {
		f.front.noise[j] = noise{terms: math.Abs(f.matrix.values[j]*scale*scale) + leastTerms}
	}
	for s := range f.tree.nodes {
		node, delayed := &f.tree.nodes[s], int(f.stack.delayed[s])
		b := f.open(node, delayed)
		f.addEntries(node, delayed)
		f.addChildren(node, delayed)
		f.eliminate(node)
		if f.front.stopped {
			return false
		}
		f.close(int32(s), b)
	}
	return true
}

// open starts a front of zeros at the end of L, where its pivot rows will stay.
// The variables that its children delayed come first.
func (f *Factorization) open(node *supernode, delayed int) block {
	fr, size := &f.front, delayed+int(node.size())
	b := block{values: len(f.factors.values), index: len(f.factors.index), size: int32(size)}
	fr.size, fr.stride, fr.summed = size, strideFor(size), delayed+int(node.pivots)
	fr.done, fr.applied = 0, 0
	if size > fr.room {
		fr.makeRoom(size + size/4)
	}
	fr.a = extend(&f.factors.values, size*fr.stride)
	fr.clear()
	fr.index = extend(&f.factors.index, size)
	for k := range fr.index[delayed:fr.summed] {
		fr.index[delayed+k] = node.first + int32(k)
	}
	copy(fr.index[fr.summed:], f.tree.borders[node.at:])
	return b
}

// addEntries scales the node's columns of A into the front.
func (f *Factorization) addEntries(node *supernode, delayed int) {
	m, fr := &f.matrix, &f.front
	scale := m.scale
	for k := range int(node.pivots) {
		j := int(node.first) + k
		row, s := fr.a[(delayed+k)*fr.stride+delayed:], scale[j]
		row[k] = m.values[j] * s * s
		entries, values := m.column(j)
		for t, e := range entries {
			row[e.place] = values[t] * (s * scale[e.row])
		}
	}
}

// addChildren pops the Schur complements of the node's children into the front.
func (f *Factorization) addChildren(node *supernode, delayed int) {
	if node.children == 0 {
		return
	}
	st, fr := &f.stack, &f.front
	rest, next := len(st.items)-int(node.children), 0
	for _, c := range st.items[rest:] {
		child := &f.tree.nodes[c.node]
		places, packed := f.tree.inParent[child.at:][:child.border], st.values[c.values:]
		for k := range int(c.delayed) {
			fr.index[next] = f.factors.index[c.index+k]
			row, others := fr.a[next*fr.stride:], int(c.delayed)-k
			copy(row[next:], packed[:others])
			for t, place := range places {
				row[delayed+int(place)] = packed[others+t]
			}
			packed = packed[others+len(places):]
			next++
		}
		scatter(fr.a[delayed*(fr.stride+1):], fr.stride, places, packed)
	}
	st.values, st.items = st.values[:st.items[rest].values], st.items[:rest]
}

// scatter adds a packed triangle to the given rows and columns of a.
func scatter(a []float64, stride int, places []int32, packed []float64) {
	for k, i := range places {
		row, columns := a[int(i)*stride:], places[k:]
		source := packed[:len(columns)]
		for t, j := range columns {
			row[j] += source[t]
		}
		packed = packed[len(columns):]
	}
}

// A front takes from its children as many delayed pivots as it has planned
// variables, and some to spare.
const (
	spareDelays = 8  // at the first threshold; doubled by each step of Tighten
	spareZeros  = 64 // more still, for pivots that no threshold would accept
)

// eliminate takes the pivots of the front, and decides how many may be delayed.
//
// Delayed rows are tiny among themselves and meet only the planned variables of
// the parent. If they outnumber those, A is nearly singular and delay cannot
// help them all; it would only build a huge dense front. So the threshold gives
// way, and if the exact zeros alone are still too many, they are dropped.
func (f *Factorization) eliminate(node *supernode) {
	fr, u := &f.front, thresholds[f.level]
	if node.parent == none {
		u = max(u, goodPivot) // every row is at hand, so this costs no delay
	}
	fr.takePivots(u)
	if fr.done < fr.summed && !fr.stopped {
		soft, hard := 0, 0
		if node.parent != none {
			size, taken := int(f.tree.nodes[node.parent].size()), int(f.stack.delayed[node.parent])
			free := size + spareDelays<<f.level - taken
			soft, hard = max(0, free), free+size+spareZeros
		}
		for u > 0 && fr.summed-fr.done > soft {
			u *= 1e-3
			if u < 1e-13 {
				u = 0
			}
			fr.takePivots(u)
		}
		for fr.summed-fr.done > hard {
			fr.takeZero()
		}
	}
	fr.applyPanel()
}

// close pushes the Schur complement of the front, and keeps its pivot rows.
func (f *Factorization) close(s int32, b block) {
	fr, st := &f.front, &f.stack
	if parent := f.tree.nodes[s].parent; parent != none {
		delayed := int32(fr.summed - fr.done)
		st.delayed[parent] += delayed
		st.items = append(st.items, contribution{s, delayed, b.index + fr.done, len(st.values)})
		packed := extend(&st.values, triangle(fr.size-fr.done))
		for i := fr.done; i < fr.size; i++ {
			packed = packed[copy(packed, fr.row(i)[i:]):]
		}
	}
	f.factors.values = f.factors.values[:b.values+fr.done*fr.stride]
	b.pivots = int32(fr.done)
	if b.pivots > 0 {
		f.factors.blocks = append(f.factors.blocks, b)
	}
}
