// Package lanes does the same small linear algebra for eight problems at once.
//
// Each number is a [Vec], with a lane for each problem. So a product of 2 by 2
// matrices fills the processor's vectors as one of 20 by 20 does. A [Program] is
// written once, for one pattern of nonzeros, and spends nothing on the zeros. It then
// runs for each step of a recursion, as its areas of [Memory] move along.
package lanes

//go:generate go run -C ../../cpu/asmgen . -lanes ../../linalg/lanes

// Width is the number of lanes.
const Width = 8

// Vec is one number of each problem.
type Vec [Width]float64

// vecBytes turns a place into an offset, which is how code names it.
const vecBytes = 8 * Width

// An instruction starts with its opcode, which the assembly kernels know by number.
const (
	opEnd = iota
	// opPrefetch has an area at the next step, an offset and a count.
	opPrefetch
	// These have the areas of the results and of the operands, a count, and then so
	// many pairs of offsets.
	opCopy
	opAccumulate
	opNegate
	opInvert
	// A tile of m by n has the opcode opTile + tileSize*(m-1) + n-1. Then come the
	// area, offset and stride of the result, and of its initial value; the areas of the
	// two factors; a count; and so many pairs of offsets.
	opTile
)

const (
	// tileSize bounds the sides of a tile, whose sums stay in registers.
	tileSize = 4
	// The words up to the count.
	listHead, tileHead = 4, 10
	prefetchLen        = 4
)

// Area names a stretch of memory. A caller numbers its own from 1 to Areas-1.
type Area int32

// Areas bounds their numbers.
const Areas = 32

// Ref is the place of a Vec: its index in an area, at the present step.
type Ref struct {
	Area Area
	At   int32
}

// Plus returns the place n further on.
func (r Ref) Plus(n int) Ref { return Ref{r.Area, r.At + int32(n)} }

// Mat is a matrix by rows.
type Mat struct {
	Ref
	Stride int
}

// Entry returns the place of an entry.
func (a Mat) Entry(i, j int) Ref { return a.Plus(i*a.Stride + j) }

// From returns the part that starts at an entry.
func (a Mat) From(i, j int) Mat { return Mat{a.Entry(i, j), a.Stride} }

// Constants, for reading only. Zero starts a row as long as a tile's.
var (
	Zero = Ref{}
	One  = Ref{At: tileSize}
)

// Term is the outer product of the vectors that start at two places.
type Term struct{ A, B Ref }
