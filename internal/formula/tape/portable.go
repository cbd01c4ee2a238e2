package tape

import "math"

// arithmeticGo is the portable twin of arithmetic.
func (m *Machine) arithmeticGo(code []uint32) int {
	for pc := 0; ; {
		switch code[pc] {
		case opSums:
			shape, n := code[pc+1], code[pc+2]
			pc += 3
			for ; n > 0 && shape == product; n, pc = n-1, pc+3 {
				a, b, dst := m.at(code[pc]), m.at(code[pc+1]), m.at(code[pc+2])
				for i := 0; i < Width; i += 4 {
					dst[i], dst[i+1], dst[i+2], dst[i+3] = a[i]*b[i], a[i+1]*b[i+1], a[i+2]*b[i+2], a[i+3]*b[i+3]
				}
			}
			for ; n > 0; n-- {
				pc += m.sumGo(code[pc:], shape)
			}
		case opDiv, opSqrt:
			pc += m.quotientGo(code[pc:])
		default:
			return pc
		}
	}
}

// quotientGo runs one opDiv or opSqrt, and returns its length.
func (m *Machine) quotientGo(code []uint32) int {
	a, b := m.at(code[1]), m.at(code[2])
	if code[0] == opSqrt {
		for i := range b {
			b[i] = math.Sqrt(a[i])
		}
		return 3
	}
	dst := m.at(code[3])
	for i := range dst {
		dst[i] = a[i] / b[i]
	}
	return 4
}

// sumGo runs one sum, eight lanes at a time so that the sums stay in
// registers, and returns its length.
func (m *Machine) sumGo(code []uint32, counts uint32) int {
	minus := int(uint8(counts))
	products := minus + int(uint8(counts>>8))
	minusProducts := products + 2*int(uint8(counts>>16))
	end := minusProducts + 2*int(counts>>24)
	for half := uint32(0); half < Width; half += 8 {
		at := func(word int) *[8]float64 { return (*[8]float64)(m.file[code[word]/8+half:]) }
		var s0, s1, s2, s3, s4, s5, s6, s7 float64
		for w := 0; w < minus; w++ {
			a := at(w)
			s0, s1, s2, s3, s4, s5, s6, s7 = s0+a[0], s1+a[1], s2+a[2], s3+a[3], s4+a[4], s5+a[5], s6+a[6], s7+a[7]
		}
		for w := minus; w < products; w++ {
			a := at(w)
			s0, s1, s2, s3, s4, s5, s6, s7 = s0-a[0], s1-a[1], s2-a[2], s3-a[3], s4-a[4], s5-a[5], s6-a[6], s7-a[7]
		}
		for w := products; w < minusProducts; w += 2 {
			a, b := at(w), at(w+1)
			s0, s1, s2, s3 = s0+a[0]*b[0], s1+a[1]*b[1], s2+a[2]*b[2], s3+a[3]*b[3]
			s4, s5, s6, s7 = s4+a[4]*b[4], s5+a[5]*b[5], s6+a[6]*b[6], s7+a[7]*b[7]
		}
		for w := minusProducts; w < end; w += 2 {
			a, b := at(w), at(w+1)
			s0, s1, s2, s3 = s0-a[0]*b[0], s1-a[1]*b[1], s2-a[2]*b[2], s3-a[3]*b[3]
			s4, s5, s6, s7 = s4-a[4]*b[4], s5-a[5]*b[5], s6-a[6]*b[6], s7-a[7]*b[7]
		}
		dst := at(end)
		dst[0], dst[1], dst[2], dst[3], dst[4], dst[5], dst[6], dst[7] = s0, s1, s2, s3, s4, s5, s6, s7
	}
	return end + 1
}
