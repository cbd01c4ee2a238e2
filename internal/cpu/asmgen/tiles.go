package main

import "fmt"

// The opcodes of internal/linalg/lanes/code.go, which describes the encoding.
const (
	opEnd = iota
	opPrefetch
	opCopy
	opAccumulate
	opNegate
	opInvert
	opTile
)

const (
	vecLanes, vecBytes = 8, 64
	tileSize           = 4
	oneAt              = tileSize * vecBytes // among the constants
)

// The registers of the machine.
const (
	tilePC gp = iota
	tileAreas
	tileCount
	tileTerms
	tileA
	tileB
	tileRow
	tileStride
	tileLeft
	tileRight
)

var tileMachine = kernel{name: "run", parameters: []string{"code *uint32", "areas *uintptr"}, body: func(w writer) {
	labels := []string{opEnd: "end", opPrefetch: "prefetch", opCopy: "copy", opAccumulate: "accumulate", opNegate: "negate", opInvert: "invert"}
	for shape := range tileSize * tileSize {
		labels = append(labels, fmt.Sprintf("tile%dx%d", 1+shape/tileSize, 1+shape%tileSize))
	}
	w.place("next")
	w.loadWord(tileCount, address{tilePC, 0})
	w.jumpIf(tileCount, equal, opTile, labels[opTile])
	w.dispatch(tileCount, 0, labels)
	for op, label := range labels {
		w.place(label)
		switch {
		case op == opEnd:
			w.ret()
			continue
		case op == opPrefetch:
			prefetchLines(w)
		case op < opTile:
			elementwiseList(w, op)
		case op == opTile:
			dot(w)
		default:
			tileProduct(w, 1+(op-opTile)/tileSize, 1+(op-opTile)%tileSize)
		}
		w.jump("next")
	}
}}

// area loads the address of the area that word i of an instruction names.
func area(w writer, dst gp, i int) {
	w.loadWord(dst, address{tilePC, 4 * i})
	w.loadPointer(dst, tileAreas, dst)
}

// pairs runs body for each of the pairs that follow the count in word i, with
// tileLeft and tileRight at their places in the areas tileA and tileB.
func pairs(w writer, i int, body func()) {
	w.loadWord(tileCount, address{tilePC, 4 * i})
	w.move(tileTerms, tilePC)
	w.addConstant(tileTerms, 4*(i+1))
	w.repeat(tileCount, func() {
		pair(w, tileTerms)
		body()
	})
}

// pair takes the next one from the code.
func pair(w writer, code gp) {
	w.loadWord(tileLeft, address{code, 0})
	w.loadWord(tileRight, address{code, 4})
	w.add(tileLeft, tileA)
	w.add(tileRight, tileB)
	w.addConstant(code, 8)
}

func prefetchLines(w writer) {
	area(w, tileA, 1)
	w.loadWord(tileLeft, address{tilePC, 8})
	w.loadWord(tileCount, address{tilePC, 12})
	w.add(tileA, tileLeft)
	w.repeat(tileCount, func() {
		w.prefetch(tileA)
		w.addConstant(tileA, vecBytes)
	})
	w.addConstant(tilePC, 16)
}

func elementwiseList(w writer, op int) {
	parts := vecLanes / w.lanes()
	x, constant := span(0, parts), span(parts, parts)
	dst, src := address{tileLeft, 0}, address{tileRight, 0}
	if op == opNegate || op == opInvert {
		w.loadAddress(tileA, address{tileAreas, 0})
		w.load(constant, address{tileA, map[int]int{opNegate: 0, opInvert: oneAt}[op]})
	}
	area(w, tileA, 1)
	area(w, tileB, 2)
	pairs(w, 3, func() {
		switch op {
		case opCopy:
			w.load(x, src)
		case opAccumulate:
			w.load(x, dst)
			w.withMemory(add, x, x, src)
		case opNegate:
			w.withMemory(subtract, x, constant, src)
		case opInvert:
			w.withMemory(divide, x, constant, src)
		}
		w.store(x, dst)
	})
	w.move(tilePC, tileTerms)
}

// The words of a tile's instruction.
const dstWord, initWord, areasWord, countWord = 1, 4, 7, 9

// corner sets tileRow to the address of the matrix that starts at a word.
func corner(w writer, word int) {
	area(w, tileRow, word)
	w.loadWord(tileStride, address{tilePC, 4 * (word + 1)})
	w.add(tileRow, tileStride)
}

// dot is the tile of one number. Its terms go to two sums in turn, so that each
// product need not wait for the last.
func dot(w writer) {
	parts := vecLanes / w.lanes()
	sums, factor := [2][]vec{span(0, parts), span(parts, parts)}, span(2*parts, parts)
	loop, done := w.label("loop"), w.label("done")
	area(w, tileA, areasWord)
	area(w, tileB, areasWord+1)
	corner(w, initWord)
	w.load(sums[0], address{tileRow, 0})
	for _, v := range sums[1] {
		w.zero(v)
	}
	corner(w, dstWord)
	w.loadWord(tileCount, address{tilePC, 4 * countWord})
	w.addConstant(tilePC, 4*(countWord+1))
	w.jumpIf(tileCount, equal, 0, done)
	w.place(loop)
	for i, sum := range sums {
		pair(w, tilePC)
		w.load(factor, address{tileLeft, 0})
		w.withMemory(addProduct, sum, factor, address{tileRight, 0})
		if i == 0 {
			w.addConstant(tileCount, -1)
			w.jumpIf(tileCount, equal, 0, done)
		}
	}
	w.countDown(tileCount, loop)
	w.place(done)
	for part, v := range sums[0] {
		w.arithmetic(add, v, v, sums[1][part])
	}
	w.store(sums[0], address{tileRow, 0})
}

// tileProduct takes as many passes over its terms as the registers call for. Each is for
// some of the rows and some of the lanes.
func tileProduct(w writer, m, n int) {
	rows, parts := m, vecLanes/w.lanes()
	for parts*(rows*n+n+1) > w.vectors() {
		if parts > 1 {
			parts /= 2
		} else {
			rows = (rows + 1) / 2
		}
	}
	group := func(i int) []vec { return span(i*parts, parts) }
	area(w, tileA, areasWord)
	area(w, tileB, areasWord+1)
	for first := 0; first < m; first += rows {
		for lane := 0; lane < vecLanes; lane += parts * w.lanes() {
			count := min(rows, m-first)
			at := func(base gp, j int) address { return address{base, j*vecBytes + 8*lane} }
			sum := func(i, j int) []vec { return group(n + 1 + i*n + j) }
			walk := func(word int, transfer func([]vec, address)) {
				corner(w, word)
				if m > 1 {
					w.loadWord(tileStride, address{tilePC, 4 * (word + 2)})
				}
				for i := range first + count {
					if i > 0 {
						w.add(tileRow, tileStride)
					}
					for j := 0; j < n && i >= first; j++ {
						transfer(sum(i-first, j), at(tileRow, j))
					}
				}
			}
			walk(initWord, w.load)
			pairs(w, countWord, func() {
				for j := range n {
					w.load(group(j), at(tileRight, j))
				}
				for i := range count {
					w.load(group(n), at(tileLeft, first+i))
					for j := range n {
						for part := range parts {
							w.arithmetic(addProduct, sum(i, j)[part], group(n)[part], group(j)[part])
						}
					}
				}
			})
			walk(dstWord, w.store)
		}
	}
	w.move(tilePC, tileTerms)
}
