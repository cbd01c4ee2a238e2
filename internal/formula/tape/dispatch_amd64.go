//go:build !noasm

package tape

import "github.com/ocpsolve/ocpsolve/internal/cpu/simd"

// rowsPrefix does the part of Rows that falls into blocks of four by four, and
// returns its extent.
func rowsPrefix(dst, file []float64, n int, offsets []uint32, factors []float64) (lanes, columns int) {
	width := len(factors)
	if !simd.AVX2 || width < 4 {
		return 0, 0
	}
	for ; lanes+4 <= n; lanes += 4 {
		rows := dst[lanes*width:][:4*width]
		rowsAVX2(&rows[0], &rows[width], &rows[2*width], &rows[3*width], &file[lanes], &offsets[0], &factors[0], width)
	}
	return lanes, width &^ 3
}
