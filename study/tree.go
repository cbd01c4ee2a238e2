package study

import (
	"cmp"
	"math"
	"slices"
)

// tree says which case starts from which. It is a k-d tree (Bentley, 1975): a branch
// is a box of cases, whose most central is solved first. The rest are cut in two
// across the box's longest side, and each half starts from that solution. So all but
// a few cases start from a near one, and the tree depends on the table alone.
//
// It lists the rows. A branch is a stretch of the list, with its central case first.
type tree []int

// branch is the stretch of a tree from lo up to hi.
type branch struct{ lo, hi int }

// halves returns the branches below b, which may be empty.
func (b branch) halves() [2]branch {
	middle := (b.lo + 1 + b.hi) / 2
	return [2]branch{{b.lo + 1, middle}, {middle, b.hi}}
}

func newTree(rows [][]float64) tree {
	t := make(tree, len(rows))
	for i := range t {
		t[i] = i
	}
	_, units := t.box(rows)
	t.arrange(rows, units, branch{0, len(t)})
	return t
}

// box returns the mean of each column over the rows in t, and half its range.
func (t tree) box(rows [][]float64) (mean, radius []float64) {
	mean, radius = make([]float64, len(rows[0])), make([]float64, len(rows[0]))
	for j := range mean {
		lo, hi := math.Inf(1), math.Inf(-1)
		for _, i := range t {
			lo, hi = min(lo, rows[i][j]), max(hi, rows[i][j])
			mean[j] += rows[i][j] / float64(len(t))
		}
		radius[j] = hi/2 - lo/2
	}
	return mean, radius
}

// arrange orders a branch. Each column is measured in its unit, unless that is zero.
func (t tree) arrange(rows [][]float64, units []float64, b branch) {
	own := t[b.lo:b.hi]
	if len(own) < 2 {
		return
	}
	measure := func(x float64, j int) float64 { return x / cmp.Or(units[j], math.Inf(1)) }
	mean, radius := own.box(rows)
	centre, least := 0, math.Inf(1)
	for k, i := range own {
		var square float64
		for j, x := range rows[i] {
			d := measure(x-mean[j], j)
			square += d * d
		}
		if square < least {
			centre, least = k, square
		}
	}
	own[0], own[centre] = own[centre], own[0]
	longest := 0
	for j := range radius {
		if measure(radius[j], j) > measure(radius[longest], longest) {
			longest = j
		}
	}
	slices.SortFunc(own[1:], func(a, b int) int { return cmp.Or(cmp.Compare(rows[a][longest], rows[b][longest]), a-b) })
	for _, half := range b.halves() {
		t.arrange(rows, units, half)
	}
}

// sample returns up to n rows that stand for all: those at the ends of each column,
// and then an even choice through the tree.
func (t tree) sample(rows [][]float64, n int) map[int]bool {
	n = min(n, len(t))
	chosen := map[int]bool{}
	if n == len(t) {
		for _, i := range t {
			chosen[i] = true
		}
		return chosen
	}
	for j := 0; j < len(rows[0]) && len(chosen)+2 <= n/2; j++ {
		byColumn := func(a, b int) int { return cmp.Compare(rows[a][j], rows[b][j]) }
		chosen[slices.MinFunc(t, byColumn)], chosen[slices.MaxFunc(t, byColumn)] = true, true
	}
	even := n - len(chosen)
	for k := range even {
		chosen[t[k*len(t)/even]] = true
	}
	return chosen
}
