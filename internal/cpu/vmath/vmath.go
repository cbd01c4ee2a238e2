// Package vmath applies elementary functions to whole slices.
//
// Results lie within a few units in the last place of package math's, and
// special arguments give what they give there, except that Exp may flush
// results below 1e-307 to zero. No output may overlap an input.
package vmath

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
)

//go:generate go run -C ../asmgen . -lanes ../vmath

// width is how many numbers a kernel takes at once.
const width = 8

// table has each of the constants in every lane.
var table = func() [][width]uint64 {
	t := simd.Aligned[[width]uint64](len(constants))
	for i := range len(t) * width {
		t[i/width][i%width] = constants[i/width]
	}
	return t
}()

// outside is where a kernel shows that an argument is not in its range.
type outside [width]uint64

// vectors returns how many of x are for a kernel.
func vectors(x []float64) int {
	if !simd.Lanes {
		return 0
	}
	return len(x) / width
}

// valid returns how many results a kernel has set: those of its vectors, or none.
func (o *outside) valid(x []float64) int {
	if *o != (outside{}) {
		return 0
	}
	return width * vectors(x)
}

// Sincos sets sin[i] and cos[i] to the sine and cosine of x[i].
func Sincos(sin, cos, x []float64) {
	var o outside
	sin, cos = sin[:len(x)], cos[:len(x)]
	if n := vectors(x); n > 0 {
		sincos(&sin[0], &cos[0], &x[0], n, &table[0][0], &o[0])
	}
	for i := o.valid(x); i < len(x); i++ {
		sin[i], cos[i] = math.Sincos(x[i])
	}
}

// Exp sets dst[i] to e to the power x[i].
func Exp(dst, x []float64) {
	var o outside
	dst = dst[:len(x)]
	if n := vectors(x); n > 0 {
		exp(&dst[0], nil, &x[0], n, &table[0][0], &o[0])
	}
	for i := o.valid(x); i < len(x); i++ {
		dst[i] = math.Exp(x[i])
	}
}

// Log sets dst[i] to the natural logarithm of x[i].
func Log(dst, x []float64) {
	var o outside
	dst = dst[:len(x)]
	if n := vectors(x); n > 0 {
		log(&dst[0], nil, &x[0], n, &table[0][0], &o[0])
	}
	for i := o.valid(x); i < len(x); i++ {
		dst[i] = math.Log(x[i])
	}
}
