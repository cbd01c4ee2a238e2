// Package tape evaluates formulas at many points at once.
//
// A [Program] is straight-line code over registers that hold [Width] numbers
// each, one for each point. Decoding an instruction thus costs a sixteenth of
// what it costs a scalar interpreter, and its arithmetic is vectorised. Sums
// of products, the bulk of any derivative, are single instructions, and those of one shape
// are decoded together. What is
// the same at all points is computed once.
//
// A Program is immutable. A [Machine] runs it for one goroutine at a time.
package tape

//go:generate go run -C ../../cpu/asmgen . -lanes ../../formula/tape
//go:generate go run -C ../../cpu/asmgen . -kernels rows -pkg tape -out ../../formula/tape/rows_amd64.s -stubs ../../formula/tape/rows_amd64.go

// Width is the number of points in one run.
const Width = 16

// Lanes is a register: one number for each point.
type Lanes [Width]float64

// registerSize turns a register's number into its offset in bytes, which is
// how code names it.
const registerSize = 8 * Width

// An instruction is its opcode, its operands and then its results. The
// assembly kernel knows the opcodes up to opSqrt by their numbers.
const (
	// opSums is a run of sums. It has their shape and their number. The shape is a word
	// of four counts, lowest byte first. Each sum has that many registers to add,
	// registers to subtract, pairs whose product to add and pairs whose product to
	// subtract; then dst.
	opSums   = iota
	opDiv    // a, b, dst
	opSqrt   // a, dst
	opSincos // a, sin, cos
	opExp    // a, dst
	opLog    // a, dst
	opPow    // a, b, dst
	opScalar // a sym.Op, a, b, c, dst
	opCall   // an index into Program.calls
	opEnd
)

// The shapes of a sum of one register, and of one product.
const single, product = 1, 1 << 16
