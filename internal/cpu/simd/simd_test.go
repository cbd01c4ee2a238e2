package simd

import (
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
)

func TestArraysAreAlignedClearAndApart(t *testing.T) {
	var arrays [][]int32
	for n := 1; n < 100_000; n += 1 + n/8 {
		a := Aligned[int32](n)
		require.Zero(t, uintptr(unsafe.Pointer(&a[0]))%64)
		require.Equal(t, n, cap(a))
		require.Equal(t, [2]int32{}, [2]int32{slices.Min(a), slices.Max(a)})
		for i := range a {
			a[i] = int32(n)
		}
		arrays = append(arrays, a)
	}
	for _, a := range arrays {
		require.Equal(t, [2]int{len(a), len(a)}, [2]int{int(slices.Min(a)), int(slices.Max(a))})
	}
}
