package tape

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// One branch in a formula makes gates of all the products in its derivatives. A gate differs
// from a plain product only where that is NaN, which is seldom. So gates run as plain
// products, and a sum of all outputs shows whether a NaN arose. Only then is the body
// run again, with care.

// findHastyGates marks the gates whose NaN would reach an output, or else change nothing.
func (c *compiler) findHastyGates(order []sym.ID) {
	for _, id := range slices.Backward(order) {
		n, info := c.g.Node(id), c.info.At(id)
		info.hasty = n.Op == sym.OpGate && info.varying && !info.tested
		passesOn := isSum(n.Op) || n.Op == sym.OpMul || n.Op == sym.OpGate || n.Op == sym.OpDiv
		for i, operand := range n.Operands() {
			isBranch := n.Op == sym.OpIf && i > 0
			if info.tested || (!passesOn && !isBranch) {
				c.info.At(operand).tested = true
			}
		}
	}
}

func (c *compiler) isProduct(id sym.ID) bool { return c.g.Op(id) == sym.OpMul || c.info.At(id).hasty }

// addCheck ends a body that has such gates with the sum of its outputs.
func (c *compiler) addCheck() {
	const most = 16 // terms of one sum
	if len(c.gates) == 0 {
		return
	}
	c.check = c.fresh()
	var sums []uint32
	for outputs := range slices.Chunk(c.outputs, most) { // apart, so that none waits for another
		sums = append(sums, c.addUp(outputs, c.fresh()))
		if len(sums) == most {
			sums = append(sums[:0], c.addUp(sums, c.fresh()))
		}
	}
	c.addUp(sums, c.check)
}

func (c *compiler) addUp(registers []uint32, dst uint32) uint32 {
	c.body = append(append(append(c.body, opSums, uint32(len(registers))*single, 1), registers...), dst)
	return dst
}

// hasNaN reports whether the check shows one.
func (m *Machine) hasNaN() bool {
	var sum float64
	for _, x := range m.at(m.p.check) {
		sum += x
	}
	return math.IsNaN(sum)
}

// arithmeticWithCare is arithmetic for a part of the body, and heeds the gates.
func (m *Machine) arithmeticWithCare(code []uint32) int {
	first := len(m.p.body) - len(code)
	next, _ := slices.BinarySearch(m.p.gates, uint32(first))
	gates := m.p.gates[next:]
	for pc := 0; ; {
		if code[pc] != opSums {
			if code[pc] > opSqrt {
				return pc
			}
			pc += m.quotientGo(code[pc:])
			continue
		}
		shape, n := code[pc+1], code[pc+2]
		for pc += 3; n > 0; n-- {
			words := m.sumGo(code[pc:], shape)
			if len(gates) > 0 && int(gates[0]) < first+pc+words {
				gates = m.mendSum(code[pc:pc+words], shape, first+pc, gates)
			}
			pc += words
		}
	}
}

// mendSum works out anew the lanes in which a sum is NaN. The sum starts at a word of the
// body, and has the first of the gates. It returns those that come after it.
func (m *Machine) mendSum(sum []uint32, shape uint32, start int, gates []uint32) []uint32 {
	own, _ := slices.BinarySearch(gates, uint32(start+len(sum)))
	dst := m.at(sum[len(sum)-1])
	for l := range dst {
		if !math.IsNaN(dst[l]) {
			continue
		}
		dst[l] = 0
		word := 0
		for kind := range 4 {
			for range uint8(shape >> (8 * kind)) {
				term := m.at(sum[word])[l]
				if kind >= 2 {
					factor := m.at(sum[word+1])[l]
					if (term == 0 || factor == 0) && slices.Contains(gates[:own], uint32(start+word)) {
						term, factor = 0, 0
					}
					term *= factor
				}
				dst[l] += float64(1-kind%2*2) * term
				word += 1 + kind/2
			}
		}
	}
	return gates[own:]
}
