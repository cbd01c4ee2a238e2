//go:build !noasm

package simd

// Lanes reports whether the lane kernels may run. Every arm64 has NEON.
var Lanes = true

// Each has a test's loop run with the portable code, and then with the kernels. It yields their names.
func Each(yield func(name string) bool) {
	defer func() { Lanes = true }()
	Lanes = false
	if yield("portable") {
		Lanes = true
		yield("NEON")
	}
}
