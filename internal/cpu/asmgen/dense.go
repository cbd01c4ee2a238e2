package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func dense() {
	gemm()
	gemv()
	gemvT()
	addUpper()
	mirror()
}

// A strip is a run of adjacent columns that a kernel holds in registers.
type strip int

// vectors is the number of registers that one row of the strip fills.
func (s strip) vectors() int { return max(1, int(s)/4) }

// view narrows a register to the strip's width.
func (s strip) view(v reg.VecVirtual) reg.Register {
	if s < 4 {
		return v.AsX()
	}
	return v
}

func (s strip) move(from, to Op) {
	if s == 1 {
		VMOVSD(from, to)
	} else {
		VMOVUPD(from, to)
	}
}

func (s strip) broadcast(from Mem, to reg.VecVirtual) {
	if s < 4 {
		VMOVDDUP(from, to.AsX())
	} else {
		VBROADCASTSD(from, to)
	}
}

// zeros returns n cleared accumulators.
func zeros(n int) []reg.VecVirtual {
	acc := make([]reg.VecVirtual, n)
	for i := range acc {
		acc[i] = YMM()
		VXORPD(acc[i], acc[i], acc[i])
	}
	return acc
}

// update emits "row += alpha * acc" for one row of the strip.
func (s strip) update(row Mem, alpha reg.VecVirtual, acc []reg.VecVirtual) {
	for j, sum := range acc {
		old := s.view(YMM())
		s.move(row.Offset(32*j), old)
		VFMADD231PD(s.view(sum), s.view(alpha), old)
		s.move(old, row.Offset(32*j))
	}
}

// rowOf addresses row i, at most 3, of a block; triple holds three strides.
func rowOf(base, stride, triple reg.Register, i int) Mem {
	return []Mem{
		{Base: base},
		{Base: base, Index: stride, Scale: 1},
		{Base: base, Index: stride, Scale: 2},
		{Base: base, Index: triple, Scale: 1},
	}[i]
}

func tripled(r reg.Register) reg.Register {
	t := GP64()
	LEAQ(Mem{Base: r, Index: r, Scale: 2}, t)
	return t
}

// gemm tiles C into blocks of up to 4 by 12, each summed over k in registers.
func gemm() {
	TEXT("gemmAVX2", NOSPLIT, "func(m, n, k int, alpha float64, a *float64, rowA, colA int, b *float64, ldb int, c *float64, ldc int)")
	Pragma("noescape")
	n, rowA, colA, ldb := word("n"), stride("rowA"), stride("colA"), stride("ldb")
	rowA3, column := tripled(rowA), GP64()
	XORQ(column, column)
	for _, s := range []strip{12, 8, 4, 2, 1} {
		while(fmt.Sprint("cols", s), n, uint64(s), func() {
			m, a, c := word("m"), word("a"), word("c")
			ADDQ(column, c)
			for _, rows := range []int{4, 2, 1} {
				tile := fmt.Sprintf("tile%dx%d", rows, s)
				while(tile, m, uint64(rows), func() {
					acc, w := zeros(rows*s.vectors()), s.vectors()
					k, pa, pb := word("k"), clone(a), word("b")
					ADDQ(column, pb)
					Label(tile + "_sum")
					b := make([]reg.Register, w)
					for j := range b {
						b[j] = s.view(YMM())
						s.move(Mem{Base: pb, Disp: 32 * j}, b[j])
					}
					for i := range rows {
						entry := YMM()
						s.broadcast(rowOf(pa, rowA, rowA3, i), entry)
						for j := range b {
							VFMADD231PD(b[j], s.view(entry), s.view(acc[i*w+j]))
						}
					}
					ADDQ(colA, pa)
					ADDQ(ldb, pb)
					DECQ(k)
					JNZ(LabelRef(tile + "_sum"))
					alpha, ldc := splat("alpha"), stride("ldc")
					for i := range rows {
						s.update(Mem{Base: c}, alpha, acc[i*w:][:w])
						ADDQ(ldc, c)
					}
					LEAQ(Mem{Base: a, Index: rowA, Scale: uint8(rows)}, a)
				})
			}
			ADDQ(Imm(8*uint64(s)), column)
		})
	}
	VZEROUPPER()
	RET()
}

// gemvT adds multiples of the rows of A to y, in strips wide enough to hide
// the latency of the multiply-add.
func gemvT() {
	TEXT("gemvTAVX2", NOSPLIT, "func(m, n int, alpha float64, a *float64, lda int, x, y *float64)")
	Pragma("noescape")
	n, a, lda, y, alpha := word("n"), word("a"), stride("lda"), word("y"), splat("alpha")
	for _, s := range []strip{24, 16, 12, 8, 4, 2, 1} {
		label := fmt.Sprint("cols", s)
		while(label, n, uint64(s), func() {
			acc, m, pa, x := zeros(s.vectors()), word("m"), clone(a), word("x")
			Label(label + "_sum")
			weight := YMM()
			s.broadcast(Mem{Base: x}, weight)
			for j := range acc {
				row := s.view(YMM())
				s.move(Mem{Base: pa, Disp: 32 * j}, row)
				VFMADD231PD(row, s.view(weight), s.view(acc[j]))
			}
			ADDQ(lda, pa)
			ADDQ(Imm(8), x)
			DECQ(m)
			JNZ(LabelRef(label + "_sum"))
			s.update(Mem{Base: y}, alpha, acc)
			ADDQ(Imm(8*uint64(s)), a)
			ADDQ(Imm(8*uint64(s)), y)
		})
	}
	VZEROUPPER()
	RET()
}

// gemv takes the inner products of x with four rows of A at a time. The last,
// partial vector of each row is read through a mask.
func gemv() {
	masks := GLOBL("tailMasks", RODATA|NOPTR)
	for i := range 8 {
		DATA(8*i, I64(i/4-1))
	}
	TEXT("gemvAVX2", NOSPLIT, "func(m, n int, alpha float64, a *float64, lda int, x, y *float64)")
	Pragma("noescape")
	m, a, lda, y, alpha := word("m"), word("a"), stride("lda"), word("y"), splat("alpha")
	lda3, tail, table, mask := tripled(lda), word("n"), GP64(), YMM()
	ANDQ(Imm(3), tail)
	NEGQ(tail)
	LEAQ(masks, table)
	VMOVUPD(Mem{Base: table, Index: tail, Scale: 8, Disp: 32}, mask)
	for _, rows := range []int{4, 1} {
		label := fmt.Sprint("rows", rows)
		while(label, m, uint64(rows), func() {
			acc, n, pa, x := zeros(rows), word("n"), clone(a), word("x")
			sum := func(load func(Mem, Op)) {
				weights := YMM()
				load(Mem{Base: x}, weights)
				for i := range acc {
					row := YMM()
					load(rowOf(pa, lda, lda3, i), row)
					VFMADD231PD(row, weights, acc[i])
				}
			}
			while(label+"_sum", n, 4, func() {
				sum(func(from Mem, to Op) { VMOVUPD(from, to) })
				ADDQ(Imm(32), pa)
				ADDQ(Imm(32), x)
			})
			TESTQ(n, n)
			JZ(LabelRef(label + "_fold"))
			sum(func(from Mem, to Op) { VMASKMOVPD(from, mask, to) })
			Label(label + "_fold")
			strip(rows).update(Mem{Base: y}, alpha, []reg.VecVirtual{fold(acc)})
			LEAQ(Mem{Base: a, Index: lda, Scale: uint8(rows)}, a)
			ADDQ(Imm(8*uint64(rows)), y)
		})
	}
	VZEROUPPER()
	RET()
}

// fold returns a vector whose lane i is the sum of the lanes of acc[i]. It
// takes one accumulator or four.
func fold(acc []reg.VecVirtual) reg.VecVirtual {
	pairs := func(a, b reg.VecVirtual) reg.VecVirtual {
		even, odd, upper := YMM(), YMM(), XMM()
		VUNPCKLPD(b, a, even)
		VUNPCKHPD(b, a, odd)
		VADDPD(odd, even, even)
		VEXTRACTF128(Imm(1), even, upper)
		VADDPD(upper, even.AsX(), even.AsX())
		return even
	}
	if len(acc) == 1 {
		return pairs(acc[0], acc[0])
	}
	low, high := pairs(acc[0], acc[1]), pairs(acc[2], acc[3])
	VINSERTF128(Imm(1), high.AsX(), low, low)
	return low
}
