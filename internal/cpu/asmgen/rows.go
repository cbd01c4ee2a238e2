package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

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
