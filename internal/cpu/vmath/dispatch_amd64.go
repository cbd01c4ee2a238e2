//go:build !noasm

package vmath

import "github.com/ocpsolve/ocpsolve/internal/cpu/simd"

// Each function returns how many results it has set: the whole vectors, or
// none if an argument lies outside the range of its kernel.

func sincosPrefix(sin, cos, x []float64) int {
	if n := len(x) &^ 3; simd.AVX2 && n > 0 && sincosAVX2(&sin[0], &cos[0], &x[0], n) {
		return n
	}
	return 0
}

func expPrefix(dst, x []float64) int {
	if n := len(x) &^ 3; simd.AVX2 && n > 0 && expAVX2(&dst[0], &x[0], n) {
		return n
	}
	return 0
}

func logPrefix(dst, x []float64) int {
	if n := len(x) &^ 3; simd.AVX2 && n > 0 && logAVX2(&dst[0], &x[0], n) {
		return n
	}
	return 0
}
