// Package vmath applies elementary functions to whole slices.
//
// Results lie within a few units in the last place of package math's, and
// special arguments give what they give there, except that Exp may flush
// results below 1e-307 to zero. No output may overlap an input.
package vmath

import "math"

//go:generate go run -C ../asmgen . -kernels vmath -pkg vmath -out ../vmath/kernels_amd64.s -stubs ../vmath/kernels_amd64.go

// Sincos sets sin[i] and cos[i] to the sine and cosine of x[i].
func Sincos(sin, cos, x []float64) {
	for i := sincosPrefix(sin[:len(x)], cos[:len(x)], x); i < len(x); i++ {
		sin[i], cos[i] = math.Sincos(x[i])
	}
}

// Exp sets dst[i] to e to the power x[i].
func Exp(dst, x []float64) {
	for i := expPrefix(dst[:len(x)], x); i < len(x); i++ {
		dst[i] = math.Exp(x[i])
	}
}

// Log sets dst[i] to the natural logarithm of x[i].
func Log(dst, x []float64) {
	for i := logPrefix(dst[:len(x)], x); i < len(x); i++ {
		dst[i] = math.Log(x[i])
	}
}
