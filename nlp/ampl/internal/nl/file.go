// Package nl reads AMPL's .nl files, text or binary, into flat arrays. The
// format is that of Gay, "Writing .nl Files" (2005).
//
// Nothing here recurses, and no count in a file is believed beyond the file's
// own length, so time and memory are linear in that length.
package nl

import (
	"fmt"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// File is the content of a .nl file, with its first objective only.
type File struct {
	Header

	// Roots holds the nonlinear part of each row, and then of the objective.
	Roots []Ref
	// Nodes holds all formulas, operands first. The node of a defined variable
	// is an operand wherever that variable is used.
	Nodes   []Node
	Numbers []float64
	// Linear places the nonzero Coefficients of the linear parts. The
	// objective is its last row.
	Linear       []nlp.Entry
	Coefficients []float64
	Maximize     bool

	Start, Lower, Upper []float64
	RowLower, RowUpper  []float64
	// Duals and BoundDuals are initial multipliers in AMPL's signs, or nil.
	// The latter come from the suffixes ipopt_zL_in and ipopt_zU_in.
	Duals, BoundDuals []float64
	// OrderedSets reports whether suffixes declare special ordered sets.
	OrderedSets bool
}

// Node is an operation on A, and on B unless it is unary. The B of a sym.OpIf
// is a sym.OpList of the two branches. A sym.OpCall applies Function to A and B.
type Node struct {
	A, B     Ref
	Op       sym.Op
	Function Function
}

// Ref is an operand: a number, a variable or a node. The zero Ref is the number 0.
type Ref uint32

// Kind says what a Ref refers to.
type Kind uint8

// The kinds of Ref.
const (
	Number    Kind = iota // in File.Numbers
	Variable              // of the problem
	Operation             // in File.Nodes
)

const (
	kindBits = 2
	maxIndex = 1<<(32-kindBits) - 1

	missing = ^Ref(0) // a formula that has not been read yet
)

// Ref returns the reference of this kind with the given index.
func (k Kind) Ref(index int) Ref { return Ref(index)<<kindBits | Ref(k) }

// Kind returns what r refers to.
func (r Ref) Kind() Kind { return Kind(r & (1<<kindBits - 1)) }

// Index returns the place of r among its kind.
func (r Ref) Index() int { return int(r >> kindBits) }

// Error is a fault at a place in a file.
type Error struct {
	Line, Column int // from 1; zero in the binary part of a file
	Offset       int // in bytes
	Message      string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("byte %d: %s", e.Offset, e.Message)
	}
	return fmt.Sprintf("%d:%d: %s", e.Line, e.Column, e.Message)
}
