//go:build !noasm

package simd

import "golang.org/x/sys/cpu"

// These report whether the kernels of an instruction set may run.
var (
	AVX2   = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	AVX512 = AVX2 && cpu.X86.HasAVX512F
)
