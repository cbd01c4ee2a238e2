//go:build noasm || !(amd64 || arm64)

package simd

// Lanes reports whether the lane kernels may run.
const Lanes = false

// Each has a test's loop run with each set of lane kernels. Here there is only the portable code.
func Each(yield func(name string) bool) { yield("portable") }
