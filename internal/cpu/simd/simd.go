// Package simd says whether this build and this processor run the assembly
// kernels, and allocates memory that suits them. The build tag noasm turns
// the kernels off.
package simd

import "unsafe"

// Aligned returns n zeros that start on a cache line. T is an array of eight-byte numbers.
func Aligned[T any](n int) []T {
	if n == 0 {
		return nil
	}
	var element T
	floats := Floats(n * int(unsafe.Sizeof(element)) / 8)
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(floats))), n)
}

// Floats returns n zeros that start on a cache line, so that no vector load
// straddles two.
func Floats(n int) []float64 {
	const line = 64
	s := make([]float64, n+line/8)
	skip := int(-uintptr(unsafe.Pointer(&s[0])) % line / 8)
	return s[skip : skip+n : skip+n]
}
