package main

import "slices"

// The opcodes of internal/formula/tape/code.go, which describes the encoding.
const (
	opSums = iota
	opDiv
	opSqrt
)

const (
	tapeWidth = 16
	// Sums of up to so many terms have code of their own, with no loop over the terms.
	mostUnrolled = 3
)

// The registers of the interpreter.
const (
	tapePC gp = iota
	tapeFile
	tapeShape
	tapeSums // left in the run
	tapeTerms
	tapePlace
	tapeHead
)

// termKinds are in the order of the counts in a shape.
var termKinds = [...]operation{add, subtract, addProduct, subProduct}

// interpreter runs arithmetic instructions, and returns the address of the first other one.
var interpreter = kernel{name: "run", parameters: []string{"code *uint32", "file *float64"}, returns: "*uint32", body: func(w writer) {
	t := tapeWriter{writer: w, sums: span(0, tapeWidth/w.lanes()), factors: span(tapeWidth/w.lanes(), tapeWidth/w.lanes())}
	w.place("next")
	w.loadByte(tapeShape, address{tapePC, 0})
	w.jumpIf(tapeShape, unequal, opSums, "rare")
	w.move(tapeHead, tapePC)
	w.loadWord(tapeShape, address{tapePC, 4})
	w.loadWord(tapeSums, address{tapePC, 8})
	w.addConstant(tapePC, 12)
	t.search(shortShapes())

	w.place("long")
	for _, v := range t.sums {
		w.zero(v)
	}
	for i, op := range termKinds {
		w.loadByte(tapeTerms, address{tapeHead, 4 + i})
		w.repeat(tapeTerms, func() {
			t.term(op)
			t.advance()
		})
	}
	t.finish()
	w.countDown(tapeSums, "long")
	w.jump("next")

	w.place("rare")
	w.jumpIf(tapeShape, greater, opSqrt, "other")
	w.addConstant(tapePC, 4)
	w.jumpIf(tapeShape, equal, opSqrt, "sqrt")
	w.load(t.sums, t.operand())
	w.withMemory(divide, t.sums, t.sums, t.operand())
	t.finish()
	w.jump("next")

	w.place("sqrt")
	w.withMemory(squareRoot, t.sums, t.sums, t.operand())
	t.finish()
	w.jump("next")

	w.place("other")
	w.returnRegister(tapePC)
}}

// shortShapes lists those of the unrolled sums, rising.
func shortShapes() (shapes []int) {
	const base = mostUnrolled + 1
	for digits := 1; digits < base*base*base*base; digits++ {
		shape, terms := 0, 0
		for i, rest := 0, digits; rest > 0; i, rest = i+1, rest/base {
			shape, terms = shape|rest%base<<(8*i), terms+rest%base
		}
		if terms <= mostUnrolled {
			shapes = append(shapes, shape)
		}
	}
	return shapes
}

type tapeWriter struct {
	writer
	sums, factors []vec
	words         int // read since the last advance
}

// operand returns the register that the next word names.
func (t *tapeWriter) operand() address {
	t.loadWord(tapePlace, address{tapePC, 4 * t.words})
	t.add(tapePlace, tapeFile)
	t.words++
	return address{tapePlace, 0}
}

func (t *tapeWriter) advance() {
	t.addConstant(tapePC, 4*t.words)
	t.words = 0
}

func (t *tapeWriter) finish() {
	t.store(t.sums, t.operand())
	t.advance()
}

func (t *tapeWriter) term(op operation) {
	if op == add || op == subtract {
		t.withMemory(op, t.sums, t.sums, t.operand())
		return
	}
	t.load(t.factors, t.operand())
	t.withMemory(op, t.sums, t.factors, t.operand())
}

// search finds a run's shape by bisection, and goes on at long if it is not among these.
func (t *tapeWriter) search(shapes []int) {
	if len(shapes) > 1 {
		half, upper := len(shapes)/2, t.label("upper")
		t.jumpIf(tapeShape, greater, shapes[half-1], upper)
		t.search(shapes[:half])
		t.place(upper)
		t.search(shapes[half:])
		return
	}
	var ops []operation
	for i, op := range termKinds {
		ops = append(ops, slices.Repeat([]operation{op}, shapes[0]>>(8*i)&0xff)...)
	}
	loop := t.label("sums")
	t.jumpIf(tapeShape, unequal, shapes[0], "long")
	t.place(loop)
	switch ops[0] {
	case add:
		t.load(t.sums, t.operand())
	case addProduct:
		t.load(t.sums, t.operand())
		t.withMemory(multiply, t.sums, t.sums, t.operand())
	default:
		for _, v := range t.sums {
			t.zero(v)
		}
		t.term(ops[0])
	}
	for _, op := range ops[1:] {
		t.term(op)
	}
	t.finish()
	t.countDown(tapeSums, loop)
	t.jump("next")
}

// scaledCopy sets each of n vectors, a stride of bytes apart, to a factor times eight lanes of a register.
var scaledCopy = kernel{
	name: "pack", parameters: []string{"dst *float64", "file *float64", "offsets *uint32", "factors *float64", "n int", "stride int"},
	body: func(w writer) {
		const dst, file, offsets, factors, n, stride, place gp = 0, 1, 2, 3, 4, 5, 6
		x := span(0, vecLanes/w.lanes())
		factor := make([]vec, len(x))
		for i := range factor {
			factor[i] = vec(len(x))
		}
		w.repeat(n, func() {
			w.loadWord(place, address{offsets, 0})
			w.add(place, file)
			w.broadcast(factor[0], address{factors, 0})
			w.withMemory(multiply, x, factor, address{place, 0})
			w.store(x, address{dst, 0})
			w.add(dst, stride)
			w.addConstant(offsets, 4)
			w.addConstant(factors, 8)
		})
		w.ret()
	},
}
