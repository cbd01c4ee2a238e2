// Package simd says whether this build and this processor run the assembly
// kernels, and allocates memory that suits them. The build tag noasm turns
// the kernels off.
package simd

import (
	"sync"
	"unsafe"
)

// Plain lists the elements that Aligned gives. None has a pointer, which the collector would not see there.
type Plain interface {
	~bool | ~int32 | ~uint32 | ~int | ~float64 | ~[8]uint64 | ~[8]float64 | ~[16]float64 | ~[32]float64 | ~[16]int32 | ~struct{ Row, Col int32 }
}

// line is a cache line.
type line [64]byte

// Go's allocator has dozens of classes of size up to 32 kB, and sets each up on first use, at the
// price of a page fault. So such arrays are cut from a common block.
const (
	blockLines = 128 << 10 / len(line{})
	mostCut    = blockLines / 4
)

var block struct {
	sync.Mutex
	rest []line
}

// Aligned returns n zeros that start on a cache line, so that no vector load straddles
// two. It is for working memory and not for results: a short array keeps its whole block alive.
func Aligned[T Plain](n int) []T {
	if n == 0 {
		return []T{}
	}
	var element T
	const size = len(line{})
	return unsafe.Slice((*T)(unsafe.Pointer(takeLines((n*int(unsafe.Sizeof(element))+size-1)/size))), n)
}

// Floats is Aligned for numbers.
func Floats(n int) []float64 { return Aligned[float64](n) }

// takeLines returns the first of n. Go starts an array of over 32 kB on a page.
func takeLines(n int) *line {
	if n > mostCut {
		return &make([]line, n)[0]
	}
	block.Lock()
	defer block.Unlock()
	if len(block.rest) < n {
		block.rest = make([]line, blockLines)
	}
	first := &block.rest[0]
	block.rest = block.rest[n:]
	return first
}
