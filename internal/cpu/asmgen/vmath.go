package main

import (
	"fmt"
	"math"
	"slices"
)

// Each function reduces its argument to a short range (Cody and Waite, 1980)
// and sums a Taylor series that is exact there to the last bit or two.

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

// The arguments of each kernel. It takes so many vectors of eight numbers. It leaves a
// nonzero in outside if one of them is not in its range.
const (
	mathFirst gp = iota
	mathSecond
	mathX
	mathCount
	mathTable
	mathOutside
)

// series writes a function for one vector. Its methods each return a register of their own.
type series struct {
	writer
	table *[]uint64 // of constants, which all kernels share
	free  []vec
	disp  int
}

func (s *series) take() (v vec) {
	v, s.free = s.free[0], s.free[1:]
	return v
}

func (s *series) release(vs ...vec) { s.free = append(s.free, vs...) }

// bits returns the address of a vector that holds b in every lane.
func (s *series) bits(b uint64) address {
	if !slices.Contains(*s.table, b) {
		*s.table = append(*s.table, b)
	}
	return address{mathTable, vecBytes * slices.Index(*s.table, b)}
}

func (s *series) number(x float64) address { return s.bits(math.Float64bits(x)) }

func (s *series) loaded(from address) vec {
	v := s.take()
	s.load([]vec{v}, from)
	return v
}

// with is arithmetic with a constant.
func (s *series) with(op operation, dst, a vec, b address) vec {
	s.withMemory(op, []vec{dst}, []vec{a}, b)
	return dst
}

func (s *series) of(op operation, a, b vec) vec {
	v := s.take()
	s.arithmetic(op, v, a, b)
	return v
}

func (s *series) put(v vec, result gp) { s.store([]vec{v}, address{result, s.disp}) }

// horner evaluates the sum of coefficient(i) * x^i for i from 0 to degree.
func (s *series) horner(x vec, degree int, coefficient func(i int) float64) vec {
	p := s.loaded(s.number(coefficient(degree)))
	for i := degree - 1; i >= 0; i-- {
		next := s.loaded(s.number(coefficient(i)))
		s.arithmetic(addProduct, next, p, x)
		s.release(p)
		p = next
	}
	return p
}

func factorial(n int) float64 { return math.Round(math.Gamma(float64(n + 1))) }

// reduce takes k periods from x, where k is the nearest integer to x/period and the
// period is the sum of the parts. It returns k + rounder.
func (s *series) reduce(x vec, parts ...float64) vec {
	rounded := s.with(addProduct, s.loaded(s.number(rounder)), x, s.number(1/parts[0]))
	k := s.with(subtract, s.take(), rounded, s.number(rounder))
	for _, part := range parts {
		s.with(subProduct, x, k, s.number(part))
	}
	s.release(k)
	return rounded
}

// elementary returns the kernel of a function whose body is valid from lo to hi.
func elementary(name string, table *[]uint64, lo, hi float64, body func(s *series, x vec)) kernel {
	parameters := []string{"first *float64", "second *float64", "x *float64", "count int", "table *uint64", "outside *uint64"}
	return kernel{name: name, parameters: parameters, body: func(w writer) {
		const outside, registers = 0, 16
		w.zero(outside)
		w.repeat(mathCount, func() {
			for disp := 0; disp < vecBytes; disp += 8 * w.lanes() {
				s := &series{w, table, span(1, registers-1), disp}
				x := s.loaded(address{mathX, disp})
				clipped := s.with(maximum, s.take(), x, s.number(lo))
				s.with(minimum, clipped, clipped, s.number(hi))
				s.arithmetic(subtract, clipped, x, clipped)
				s.arithmetic(or, outside, outside, clipped)
				s.release(clipped)
				body(s, x)
			}
			for _, r := range []gp{mathFirst, mathSecond, mathX} {
				w.addConstant(r, vecBytes)
			}
		})
		w.store([]vec{outside}, address{mathOutside, 0})
		w.ret()
	}}
}

func sincos(s *series, r vec) {
	quadrant := s.reduce(r, halfPi1, halfPi2, halfPi3)
	square := s.of(multiply, r, r)
	odd := s.horner(square, 6, func(i int) float64 { return float64(i%2*2-1) / factorial(2*i+3) })
	cos := s.horner(square, 8, func(i int) float64 { return float64(1-i%2*2) / factorial(2*i) })
	s.arithmetic(addProduct, r, odd, s.of(multiply, r, square))

	// Bit 0 of the quadrant swaps the two. Bit 1 negates the sine, and the two
	// bits' exclusive or negates the cosine.
	bit, change := s.with(and, s.take(), quadrant, s.bits(1)), s.of(xor, r, cos)
	s.arithmetic(and, change, change, s.of(subtractInteger, s.loaded(s.bits(0)), bit))
	s.shift(quadrant, quadrant, 62)
	flip := s.with(and, quadrant, quadrant, s.bits(1<<63))
	s.arithmetic(xor, change, change, flip)
	s.put(s.of(xor, r, change), mathFirst)
	s.shift(bit, bit, 63)
	s.arithmetic(xor, change, change, bit)
	s.put(s.of(xor, cos, change), mathSecond)
}

func exponential(s *series, x vec) {
	const floor = -708 // below it the result is not a normal number, and is flushed to zero
	normal := s.with(subtract, s.take(), x, s.number(floor))
	s.shift(normal, normal, -63)
	s.with(subtractInteger, normal, normal, s.bits(1))
	k := s.reduce(s.with(maximum, x, x, s.number(floor)), ln2High, ln2Low)
	p := s.horner(x, 13, func(i int) float64 { return 1 / factorial(i) })
	s.shift(k, k, 52)
	s.put(s.of(and, s.of(addInteger, p, k), normal), mathFirst)
}

// logarithm splits x into 2^k * m with m in [√½, √2), and sums log m = 2 atanh((m-1)/(m+1)).
func logarithm(s *series, x vec) {
	low, k := math.Float64bits(math.Sqrt2/2), s.take()
	s.with(addInteger, x, x, s.bits(math.Float64bits(1)-low))
	s.shift(k, x, -52)
	s.with(subtract, k, s.with(or, k, k, s.number(0x1p52)), s.number(0x1p52+1023))
	m := s.with(addInteger, x, s.with(and, x, x, s.bits(1<<52-1)), s.bits(low))
	ratio := s.of(divide, s.with(subtract, s.take(), m, s.number(1)), s.with(add, s.take(), m, s.number(1)))
	p := s.of(multiply, ratio, s.horner(s.of(multiply, ratio, ratio), 10, func(i int) float64 { return 2 / float64(2*i+1) }))
	s.with(addProduct, p, k, s.number(ln2Low))
	s.put(s.with(addProduct, p, k, s.number(ln2High)), mathFirst)
}

// writeElementary writes package vmath's kernels, and their constants.
func writeElementary(folder string) error {
	var table []uint64
	err := writeLanes(folder,
		elementary("sincos", &table, -1e6, 1e6, sincos),
		elementary("exp", &table, -math.MaxFloat64, 709, exponential),
		elementary("log", &table, 0x1p-1022, math.MaxFloat64, logarithm))
	if err != nil {
		return err
	}
	source := generated + "package vmath\n\nvar constants = [...]uint64{\n"
	for _, b := range table {
		source += fmt.Sprintf("%#016x, // %g\n", b, math.Float64frombits(b))
	}
	return writeGo(folder+"/constants.go", source+"}\n")
}
