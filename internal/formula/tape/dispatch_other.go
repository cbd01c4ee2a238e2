//go:build !amd64 || noasm

package tape

func (m *Machine) arithmetic(code []uint32) int { return m.arithmeticGo(code) }

func rowsPrefix(_, _ []float64, _ int, _ []uint32, _ []float64) (lanes, columns int) { return 0, 0 }
