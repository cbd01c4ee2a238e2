//go:build !amd64 || noasm

package tape

func rowsPrefix(_, _ []float64, _ int, _ []uint32, _ []float64) (lanes, columns int) { return 0, 0 }
