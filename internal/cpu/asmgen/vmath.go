package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Each function reduces its argument to a short range (Cody and Waite, 1980)
// and sums a Taylor series that is exact there to the last bit or two.
func vmath() {
	sincos()
	exp()
	logarithm()
}

// rounder, added to a number, rounds it and leaves the integer in the low bits.
const rounder = 0x1.8p52

// ln 2 and π/2 as sums of float64s.
const (
	ln2High = 0x1.62e42fefa39efp-1
	ln2Low  = math.Ln2 - ln2High
	halfPi1 = 0x1.921fb54442d18p0
	halfPi2 = 0x1.1a62633145c07p-54
	halfPi3 = math.Pi/2 - halfPi1 - halfPi2
)

var pool = map[uint64]Mem{}

// bits returns the address of a vector that holds b in every lane.
func bits(b uint64) Mem {
	if _, ok := pool[b]; !ok {
		pool[b] = GLOBL(fmt.Sprintf("c%016x", b), RODATA|NOPTR)
		for lane := range 4 {
			DATA(8*lane, U64(b))
		}
	}
	return pool[b]
}

func number(x float64) Mem { return bits(math.Float64bits(x)) }

func vector(from Mem) reg.VecVirtual {
	v := YMM()
	VMOVUPD(from, v)
	return v
}

// horner evaluates the sum of coefficient(i) * x^i for i from 0 to degree.
func horner(x reg.VecVirtual, degree int, coefficient func(i int) float64) reg.VecVirtual {
	p := vector(number(coefficient(degree)))
	for i := degree - 1; i >= 0; i-- {
		VFMADD213PD(number(coefficient(i)), x, p)
	}
	return p
}

func factorial(n int) float64 { return math.Round(math.Gamma(float64(n + 1))) }

// reduce returns k + rounder and x - k*period, where k is the nearest integer
// to x/period and the period is the sum of the parts.
func reduce(x reg.VecVirtual, parts ...float64) (rounded, rest reg.VecVirtual) {
	rounded, k := vector(number(rounder)), YMM()
	VFMADD231PD(number(1/parts[0]), x, rounded)
	VSUBPD(number(rounder), rounded, k)
	for _, part := range parts {
		VFNMADD231PD(number(part), k, x)
	}
	return rounded, x
}

// elementwise emits a loop over n numbers, four at a time. The function
// reports whether every argument lay in [lo, hi], where body is valid.
func elementwise(name, results string, lo, hi float64, body func(x reg.VecVirtual, at func(result string) Mem)) {
	TEXT(name, NOSPLIT, "func("+results+", x *float64, n int) bool")
	Pragma("noescape")
	src, n, offset, outside := word("x"), word("n"), GP64(), zeros(1)[0]
	XORQ(offset, offset)
	while("next", n, 4, func() {
		x, test := vector(Mem{Base: src, Index: offset, Scale: 1}), YMM()
		const notGreaterOrEqual, notLessOrEqual = 0x19, 0x16 // both hold for NaN
		VCMPPD(Imm(notGreaterOrEqual), number(lo), x, test)
		VORPD(test, outside, outside)
		VCMPPD(Imm(notLessOrEqual), number(hi), x, test)
		VORPD(test, outside, outside)
		body(x, func(result string) Mem { return Mem{Base: word(result), Index: offset, Scale: 1} })
		ADDQ(Imm(32), offset)
	})
	ok := GP8()
	VTESTPD(outside, outside)
	SETEQ(ok)
	Store(ok, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

func sincos() {
	elementwise("sincosAVX2", "sin, cos", -1e6, 1e6, func(x reg.VecVirtual, at func(string) Mem) {
		quadrant, r := reduce(x, halfPi1, halfPi2, halfPi3)
		square, cube := YMM(), YMM()
		VMULPD(r, r, square)
		VMULPD(r, square, cube)
		s := horner(square, 6, func(i int) float64 { return float64(i%2*2-1) / factorial(2*i+3) })
		VFMADD213PD(r, cube, s)
		c := horner(square, 8, func(i int) float64 { return float64(1-i%2*2) / factorial(2*i) })

		// Bit 0 of the quadrant swaps the two. Bit 1 negates the sine, and
		// the two bits' exclusive or negates the cosine.
		swap, flip := YMM(), YMM()
		VPSLLQ(Imm(63), quadrant, swap)
		VPSLLQ(Imm(62), quadrant, flip)
		VANDPD(bits(1<<63), flip, flip)
		store := func(even, odd reg.VecVirtual, result string) {
			v := YMM()
			VBLENDVPD(swap, odd, even, v)
			VXORPD(flip, v, v)
			VMOVUPD(v, at(result))
		}
		store(s, c, "sin")
		VXORPD(swap, flip, flip)
		store(c, s, "cos")
	})
}

func exp() {
	const floor = -708 // below it the result is not a normal number, and is flushed to zero
	elementwise("expAVX2", "dst", -math.MaxFloat64, 709, func(x reg.VecVirtual, at func(string) Mem) {
		const greaterOrEqual = 0x1d
		normal := YMM()
		VCMPPD(Imm(greaterOrEqual), number(floor), x, normal)
		VMAXPD(number(floor), x, x)
		k, r := reduce(x, ln2High, ln2Low)
		p := horner(r, 13, func(i int) float64 { return 1 / factorial(i) })
		VPSLLQ(Imm(52), k, k)
		VPADDQ(k, p, p)
		VANDPD(normal, p, p)
		VMOVUPD(p, at("dst"))
	})
}

// logarithm splits x into 2^k * m with m in [√½, √2), and sums
// log m = 2 atanh((m-1)/(m+1)).
func logarithm() {
	elementwise("logAVX2", "dst", 0x1p-1022, math.MaxFloat64, func(x reg.VecVirtual, at func(string) Mem) {
		low := math.Float64bits(math.Sqrt2 / 2)
		k, s, sum, square := YMM(), YMM(), YMM(), YMM()
		VPADDQ(bits(math.Float64bits(1)-low), x, x)
		VPSRLQ(Imm(52), x, k)
		VORPD(number(0x1p52), k, k)
		VSUBPD(number(0x1p52+1023), k, k)
		VANDPD(bits(1<<52-1), x, x)
		VPADDQ(bits(low), x, x)
		VSUBPD(number(1), x, s)
		VADDPD(number(1), x, sum)
		VDIVPD(sum, s, s)
		VMULPD(s, s, square)
		p := horner(square, 10, func(i int) float64 { return 2 / float64(2*i+1) })
		VMULPD(s, p, p)
		VFMADD231PD(number(ln2Low), k, p)
		VFMADD231PD(number(ln2High), k, p)
		VMOVUPD(p, at("dst"))
	})
}
