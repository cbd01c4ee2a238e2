package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The opcodes of internal/tape/code.go, which describes the encoding.
const (
	opMul = iota
	opSum
	opDiv
	opSqrt
)

// vectors is the number of AVX registers that one tape register fills.
const vectors = 4

func tape() {
	interpreter()
	transpose()
}

// interpreter runs arithmetic instructions until it meets any other opcode.
func interpreter() {
	TEXT("runAVX2", NOSPLIT, "func(code *uint32, file *float64) int")
	Pragma("noescape")
	pc, file := word("code"), word("file")
	acc := make([]reg.VecVirtual, vectors)
	for i := range acc {
		acc[i] = YMM()
	}
	// each applies op to every vector of the register named by word i of the code.
	each := func(i int, op func(v int, operand Mem)) {
		offset := GP64()
		MOVL(Mem{Base: pc, Disp: 4 * i}, offset.As32())
		ADDQ(file, offset)
		for v := range vectors {
			op(v, Mem{Base: offset, Disp: 32 * v})
		}
	}
	load := func(v int, m Mem) { VMOVUPD(m, acc[v]) }
	store := func(v int, m Mem) { VMOVUPD(acc[v], m) }
	finish := func(words uint64) {
		each(int(words)-1, store)
		ADDQ(Imm(4*words), pc)
		JMP(LabelRef("next"))
	}

	Label("next")
	head := GP32()
	MOVBLZX(Mem{Base: pc}, head)
	CMPL(head, Imm(opSum))
	JEQ(LabelRef("sum"))
	JGT(LabelRef("rare"))
	each(1, load)
	each(2, func(v int, m Mem) { VMULPD(m, acc[v], acc[v]) })
	finish(4)

	Label("sum")
	counts := GP32()
	MOVL(Mem{Base: pc, Disp: 4}, counts)
	ADDQ(Imm(8), pc)
	for _, a := range acc {
		VXORPD(a, a, a)
	}
	group := func(label string, words uint64, term func()) {
		TESTB(counts.As8(), counts.As8())
		JZ(LabelRef(label + "_done"))
		Label(label)
		term()
		ADDQ(Imm(4*words), pc)
		DECL(counts)
		TESTB(counts.As8(), counts.As8())
		JNZ(LabelRef(label))
		Label(label + "_done")
		SHRL(Imm(8), counts)
	}
	products := func(label string, fused func(...Op)) {
		group(label, 2, func() {
			factor := make([]reg.VecVirtual, vectors)
			each(0, func(v int, m Mem) { factor[v] = vector(m) })
			each(1, func(v int, m Mem) { fused(m, factor[v], acc[v]) })
		})
	}
	singles := func(label string, op func(...Op)) {
		group(label, 1, func() { each(0, func(v int, m Mem) { op(m, acc[v], acc[v]) }) })
	}
	singles("plus", VADDPD)
	singles("minus", VSUBPD)
	products("plus_product", VFMADD231PD)
	products("minus_product", VFNMADD231PD)
	finish(1)

	Label("rare")
	CMPL(head, Imm(opSqrt))
	JEQ(LabelRef("sqrt"))
	JGT(LabelRef("done"))
	each(1, load)
	each(2, func(v int, m Mem) { VDIVPD(m, acc[v], acc[v]) })
	finish(4)

	Label("sqrt")
	each(1, func(v int, m Mem) { VSQRTPD(m, acc[v]) })
	finish(3)

	Label("done")
	SUBQ(word("code"), pc)
	SHRQ(Imm(2), pc)
	Store(pc, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// transpose writes four lanes of n registers, n a multiple of four, as four
// rows, multiplying each register by its factor on the way.
func transpose() {
	TEXT("rowsAVX2", NOSPLIT, "func(d0, d1, d2, d3, file *float64, offsets *uint32, factors *float64, n int)")
	Pragma("noescape")
	rows := []reg.Register{word("d0"), word("d1"), word("d2"), word("d3")}
	file, offsets, factors, n, i := word("file"), word("offsets"), word("factors"), word("n"), GP64()
	XORQ(i, i)
	while("next", n, 4, func() {
		var at [4]reg.GPVirtual
		for j := range at {
			at[j] = GP64()
			MOVL(Mem{Base: offsets, Index: i, Scale: 4, Disp: 4 * j}, at[j].As32())
		}
		factor := vector(Mem{Base: factors, Index: i, Scale: 8})
		for half := range 2 {
			halves := func(low, high reg.Register) reg.VecVirtual {
				v := YMM()
				VMOVUPD(Mem{Base: file, Index: low, Scale: 1, Disp: 16 * half}, v.AsX())
				VINSERTF128(Imm(1), Mem{Base: file, Index: high, Scale: 1, Disp: 16 * half}, v, v)
				return v
			}
			even, odd := halves(at[0], at[2]), halves(at[1], at[3])
			for lane, unpack := range []func(...Op){VUNPCKLPD, VUNPCKHPD} {
				row := YMM()
				unpack(odd, even, row)
				VMULPD(factor, row, row)
				VMOVUPD(row, Mem{Base: rows[2*half+lane], Index: i, Scale: 8})
			}
		}
		ADDQ(Imm(4), i)
	})
	VZEROUPPER()
	RET()
}
