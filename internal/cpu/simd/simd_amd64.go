//go:build !noasm

package simd

import "golang.org/x/sys/cpu"

// These report whether the kernels of an instruction set may run, and Lanes whether the lane kernels of any may.
var (
	AVX2   = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	AVX512 = AVX2 && cpu.X86.HasAVX512F
	Lanes  = AVX2
)

// Each has a test's loop run with the portable code, and then with each set of lane
// kernels that may run here. It yields their names.
func Each(yield func(name string) bool) {
	wide := AVX512
	defer func() { Lanes, AVX512 = AVX2, wide }()
	Lanes, AVX512 = false, false
	more := yield("portable")
	Lanes = AVX2
	more = more && Lanes && yield("AVX2")
	AVX512 = wide
	if more && wide {
		yield("AVX-512")
	}
}
