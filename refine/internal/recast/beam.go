package recast

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// beamWidth bounds the sequences that are kept at each cell.
const beamWidth = 64

// beam rounds a grid by dynamic programming. What matters to the future of a sequence of modes is
// its last mode, the cells that each mode has had, and the age of each hold up to its dwell.
// Where those are too many, it keeps the cheapest.
//
// A sequence costs 1 for each switch, and the integral of its squared error in units of the error that is allowed.
type beam struct {
	*grid
	modes [][]int
	// owed holds the integrals of the weights so far.
	owed []float64
	// sequences holds those that reach each cell. states holds, for those of the last, the counts and then the ages.
	sequences     [][]sequence
	states, spare []int
	seen          map[uint64]bool
}

// sequence is the last mode of one, and the place of the rest among those of the cell before.
type sequence struct {
	before, mode int
	cost         float64
}

func newBeam(g *grid, modes [][]int) *beam {
	b := &beam{grid: g, modes: modes, owed: make([]float64, len(modes)), sequences: [][]sequence{{{mode: -1}}}, seen: map[uint64]bool{}}
	b.states = make([]int, len(modes)+len(g.dwells))
	return b
}

// state returns the counts and the ages of a sequence.
func (b *beam) state(states []int, i int) (counts, ages []int) {
	n := len(b.modes) + len(b.dwells)
	return states[i*n:][:len(b.modes)], states[i*n+len(b.modes):][:len(b.dwells)]
}

func byCost(a, b sequence) int {
	switch {
	case a.cost < b.cost:
		return -1
	case a.cost > b.cost:
		return 1
	}
	return cmp.Or(a.before-b.before, a.mode-b.mode)
}

// search returns the mode of each cell.
func (b *beam) search() []int {
	var longer []sequence
	for cell, weights := range b.weights {
		floats.Add(b.owed, weights)
		longer = longer[:0]
		for i := range b.sequences[cell] {
			longer = b.extend(longer, cell, i)
		}
		slices.SortFunc(longer, byCost)
		b.keep(cell, longer)
	}
	chosen := make([]int, len(b.weights))
	s := slices.MinFunc(b.sequences[len(chosen)], byCost)
	for cell := range slices.Backward(chosen) {
		chosen[cell], s = s.mode, b.sequences[cell][s.before]
	}
	return chosen
}

// extend appends a sequence with each mode that the dwells allow in a cell.
func (b *beam) extend(dst []sequence, cell, i int) []sequence {
	s := b.sequences[cell][i]
	counts, ages := b.state(b.states, i)
	var squares float64
	for k, count := range counts {
		squares += (b.owed[k] - float64(count)) * (b.owed[k] - float64(count))
	}
	for k, mode := range b.modes {
		cost := s.cost + forbidding*max(2*b.broken[cell][k]-1, 0)
		cost += (squares - 2*(b.owed[k]-float64(counts[k])) + 1) / (b.allowed * b.allowed * b.allowed)
		for j := 0; j < len(mode) && s.mode >= 0; j++ {
			if mode[j] == b.modes[s.mode][j] {
				continue
			}
			cost++
			if ages[j] < b.dwells[j] || len(b.weights)-cell < b.dwells[j] {
				cost = math.Inf(1)
			}
		}
		if !math.IsInf(cost, 1) {
			dst = append(dst, sequence{i, k, cost})
		}
	}
	return dst
}

// keep takes the first sequences that differ in their states.
func (b *beam) keep(cell int, sorted []sequence) {
	const prime = 1099511628211 // of the FNV hash
	bound := b.allowed + float64(slices.Max(b.dwells))
	kept, states := make([]sequence, 0, beamWidth), b.spare[:0]
	clear(b.seen)
	for _, s := range sorted {
		oldCounts, oldAges := b.state(b.states, s.before)
		longer := append(append(states, oldCounts...), oldAges...)
		counts, ages := b.state(longer, len(kept))
		counts[s.mode]++
		key, worst := uint64(s.mode), 0.0
		for j, level := range b.modes[s.mode] {
			if last := b.sequences[cell][s.before].mode; last >= 0 && level != b.modes[last][j] {
				ages[j] = 0
			}
			ages[j] = min(ages[j]+1, b.dwells[j])
			key = key*prime + uint64(ages[j])
		}
		for k, count := range counts {
			key, worst = key*prime+uint64(count), max(worst, math.Abs(b.owed[k]-float64(count)))
		}
		if worst > bound {
			s.cost += forbidding / b.allowed
		}
		if !b.seen[key] {
			b.seen[key], kept, states = true, append(kept, s), longer
		}
		if len(kept) == beamWidth {
			break
		}
	}
	b.sequences, b.states, b.spare = append(b.sequences, kept), states, b.states
}
