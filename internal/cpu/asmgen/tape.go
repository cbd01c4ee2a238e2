package main

// The opcodes of internal/formula/tape/code.go, which describes the encoding.
const (
	opMul = iota
	opSum
	opDiv
	opSqrt
)

const tapeWidth = 16

// interpreter runs arithmetic instructions, and returns the address of the first other one.
var interpreter = kernel{name: "run", parameters: []string{"code *uint32", "file *float64"}, returns: "*uint32", body: func(w writer) {
	const pc, file, head, count, place gp = 0, 1, 2, 3, 4
	n := tapeWidth / w.lanes()
	sums, factors := span(0, n), span(n, n)
	// operand returns the register that word i of the code names.
	operand := func(i int) address {
		w.loadWord(place, address{pc, 4 * i})
		w.add(place, file)
		return address{place, 0}
	}
	finish := func(words int) {
		w.store(sums, operand(words-1))
		w.addConstant(pc, 4*words)
		w.jump("next")
	}
	binary := func(op operation) {
		w.load(sums, operand(1))
		w.withMemory(op, sums, sums, operand(2))
		finish(4)
	}

	w.place("next")
	w.loadByte(head, address{pc, 0})
	w.jumpIf(head, equal, opSum, "sum")
	w.jumpIf(head, greater, opSum, "rare")
	binary(multiply)

	w.place("sum")
	w.move(head, pc)
	w.addConstant(pc, 8)
	for _, v := range sums {
		w.zero(v)
	}
	for group, op := range []operation{add, subtract, addProduct, subProduct} {
		w.loadByte(count, address{head, 4 + group})
		w.repeat(count, func() {
			if op == add || op == subtract {
				w.withMemory(op, sums, sums, operand(0))
				w.addConstant(pc, 4)
				return
			}
			w.load(factors, operand(0))
			w.withMemory(op, sums, factors, operand(1))
			w.addConstant(pc, 8)
		})
	}
	finish(1)

	w.place("rare")
	w.jumpIf(head, equal, opSqrt, "sqrt")
	w.jumpIf(head, greater, opSqrt, "other")
	binary(divide)

	w.place("sqrt")
	w.withMemory(squareRoot, sums, sums, operand(1))
	finish(3)

	w.place("other")
	w.returnRegister(pc)
}}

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
