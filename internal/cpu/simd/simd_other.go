//go:build !amd64 || noasm

package simd

// AVX2 reports whether the AVX2 kernels may run.
const AVX2 = false
