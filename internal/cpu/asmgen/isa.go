package main

import (
	"fmt"
	"strings"
)

// The lane kernels work on each lane alone, so one description serves every vector
// width. They are written against a small machine, which an isa turns into text.

// gp and vec number the general and the vector registers. There are 12 of the former.
type (
	gp  int
	vec int
)

// address is that of a register plus so many bytes.
type address struct {
	base gp
	disp int
}

// operation is what arithmetic does to dst, a and b.
type operation int

const (
	add        operation = iota // dst = a + b
	subtract                    // dst = a - b
	multiply                    // dst = a * b
	divide                      // dst = a / b
	addProduct                  // dst += a * b
	subProduct                  // dst -= a * b
	maximum                     // dst = the greater, or b if a is NaN
	minimum
	// These work on the bits.
	and
	or
	xor
	addInteger
	subtractInteger
	squareRoot // dst = √b
)

// condition compares a register with a constant.
type condition string

const (
	equal   condition = "EQ"
	unequal condition = "NE"
	greater condition = "GT"
)

// isa is an instruction set. Where a method takes several vectors and an address,
// they go with consecutive places in memory.
type isa interface {
	// name is also that of the flag in package simd.
	name() string
	lanes() int
	vectors() int

	argument(dst gp, name string, offset int)
	result(src gp, offset int)
	ret()
	// flushTiny has results that underflow become zero until the returned function
	// is called, if they would otherwise be slow. It needs 8 bytes of frame.
	flushTiny(scratch gp) (restore func())

	loadByte(dst gp, from address)
	loadWord(dst gp, from address) // of 32 bits
	loadAddress(dst gp, from address)
	loadPointer(dst, table, index gp)
	move(dst, src gp)
	add(dst, src gp)
	addConstant(dst gp, n int)
	// offset turns an index into an address, for elements of 2^shift bytes.
	offset(index, base gp, shift int)
	jump(label string)
	jumpIf(r gp, c condition, n int, label string)
	// countDown lowers a register by one, and jumps unless it is then zero.
	countDown(r gp, label string)

	// prefetch asks for a line in the second-level cache. It may be anywhere.
	prefetch(line gp)
	zero(v vec)
	load(dst []vec, from address)
	store(src []vec, to address)
	broadcast(dst vec, from address)
	arithmetic(op operation, dst, a, b vec)
	// shift moves the bits of each lane left, or right for a negative count.
	shift(dst, a vec, bits int)
	// withMemory is arithmetic for each dst and a, with b in memory.
	withMemory(op operation, dst, a []vec, b address)
}

// listing is assembly under way.
type listing struct {
	strings.Builder
	labels int
}

func (l *listing) emit(format string, args ...any) { fmt.Fprintf(l, "\t"+format+"\n", args...) }

func (l *listing) place(label string) { fmt.Fprintf(l, "\n%s:\n", label) }

// label returns one that is new.
func (l *listing) label(stem string) string {
	l.labels++
	return fmt.Sprintf("%s%d", stem, l.labels)
}

// writer writes one kernel for one instruction set.
type writer struct {
	isa
	*listing
	kernel *kernel
}

// repeat runs body count times, which may be zero, and leaves count at zero.
func (w writer) repeat(count gp, body func()) {
	loop, done := w.label("loop"), w.label("done")
	w.jumpIf(count, equal, 0, done)
	w.place(loop)
	body()
	w.countDown(count, loop)
	w.place(done)
}

// dispatch jumps to the label of a register's value, by bisection. The first label
// stands for the value first.
func (w writer) dispatch(r gp, first int, labels []string) {
	if len(labels) == 1 {
		w.jump(labels[0])
		return
	}
	half, upper := len(labels)/2, w.label("upper")
	w.jumpIf(r, greater, first+half-1, upper)
	w.dispatch(r, first, labels[:half])
	w.place(upper)
	w.dispatch(r, first+half, labels[half:])
}

// span returns n vector registers from first on.
func span(first, n int) []vec {
	vs := make([]vec, n)
	for i := range vs {
		vs[i] = vec(first + i)
	}
	return vs
}
