// Package vector holds the loops over long vectors that an iteration is made of.
//
// gonum's package floats has few of them, and kernels only for SSE2. The first vector sets
// the length, and no other may be shorter. A result may be one of the arguments, but
// must not overlap one otherwise. Nothing allocates.
package vector

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
)

//go:generate go run -C ../../cpu/asmgen . -lanes ../../linalg/vector

// block is the number of elements that a kernel takes at once.
const block = 16

// inBlocks returns how many of n elements the kernels take.
func inBlocks(n int) int {
	if !simd.Lanes {
		return 0
	}
	return n &^ (block - 1)
}

// partial holds a result for each place in a block.
type partial [block]float64

func (p *partial) sum() float64 {
	quarter := func(i int) float64 { return (p[i] + p[i+1]) + (p[i+2] + p[i+3]) }
	return (quarter(0) + quarter(4)) + (quarter(8) + quarter(12))
}

func (p *partial) greatest() (most float64) {
	for _, x := range p {
		if x > most {
			most = x
		}
	}
	return most
}

// Extremes returns the least and the greatest element, ignoring NaN. If there is none, lo > hi.
func Extremes(a []float64) (lo, hi float64) {
	lo, hi = math.Inf(1), math.Inf(-1)
	lows, highs := a, a
	if n := inBlocks(len(a)); n > 0 {
		var p [2]partial
		for i := range block {
			p[0][i], p[1][i] = lo, hi
		}
		extremes(&p[0][0], &a[0], n/block)
		extremes(&p[0][0], &a[len(a)-block], 1)
		lows, highs = p[0][:], p[1][:]
	}
	for i, x := range lows {
		if x < lo {
			lo = x
		}
		if highs[i] > hi {
			hi = highs[i]
		}
	}
	return lo, hi
}
