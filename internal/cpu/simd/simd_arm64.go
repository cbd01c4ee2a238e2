//go:build !noasm

package simd

// NEON reports whether those kernels may run. Every arm64 has it.
const NEON = true
