package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A tile is 4 by 4, with a row in each register.
type tile [4]reg.VecVirtual

// matrix is a position in one, with its stride in bytes and three times that.
type matrix struct{ at, stride, triple reg.Register }

func matrixOf(data, strideName string) matrix {
	s := stride(strideName)
	return matrix{word(data), s, tripled(s)}
}

// cursor returns a position of its own at the same place.
func (m matrix) cursor() matrix { return matrix{clone(m.at), m.stride, m.triple} }

// down and right go on by one tile.
func (m matrix) down()  { LEAQ(Mem{Base: m.at, Index: m.stride, Scale: 4}, m.at) }
func (m matrix) right() { ADDQ(Imm(32), m.at) }

func (m matrix) row(i int) Mem { return rowOf(m.at, m.stride, m.triple, i) }

func (m matrix) load() (t tile) {
	for i := range t {
		t[i] = YMM()
		VMOVUPD(m.row(i), t[i])
	}
	return t
}

func (m matrix) store(t tile) {
	for i := range t {
		VMOVUPD(t[i], m.row(i))
	}
}

func (t tile) transposed() (out tile) {
	pairs := tile{YMM(), YMM(), YMM(), YMM()}
	for i := 0; i < 4; i += 2 {
		VUNPCKLPD(t[i+1], t[i], pairs[i])
		VUNPCKHPD(t[i+1], t[i], pairs[i+1])
	}
	for i := range out {
		out[i] = YMM()
		VPERM2F128(Imm(0x20+0x11*uint64(i/2)), pairs[2+i%2], pairs[i%2], out[i])
	}
	return out
}

// triangle emits a kernel that calls strip at each tile of the diagonal of C and
// A, with the number of columns from there on. n is a multiple of four.
func triangle(name string, strip func(c, a matrix, columns reg.Register)) {
	TEXT(name, NOSPLIT, "func(n int, c *float64, ldc int, a *float64, lda int)")
	Pragma("noescape")
	n, c, a := word("n"), matrixOf("c", "ldc"), matrixOf("a", "lda")
	while("rows", n, 4, func() {
		strip(c.cursor(), a.cursor(), clone(n))
		c.down()
		c.right()
		a.down()
		a.right()
	})
	VZEROUPPER()
	RET()
}

func addUpper() {
	triangle("addUpperAVX2", func(c, a matrix, columns reg.Register) {
		while("cols", columns, 4, func() {
			t := a.load()
			for i := range t {
				VADDPD(c.row(i), t[i], t[i])
			}
			c.store(t)
			c.right()
			a.right()
		})
	})
}

func mirror() {
	triangle("mirrorAVX2", func(c, a matrix, columns reg.Register) {
		t, below := a.load(), c.cursor()
		for i, column := range t.transposed() {
			VBLENDPD(Imm(1<<i-1), column, t[i], t[i])
		}
		c.store(t)
		SUBQ(Imm(4), columns)
		while("cols", columns, 4, func() {
			c.right()
			a.right()
			below.down()
			t := a.load()
			c.store(t)
			below.store(t.transposed())
		})
	})
}
