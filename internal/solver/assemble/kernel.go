// Package assemble builds the functions of a sparse nonlinear program from
// many instances of a few small ones.
//
// A [Kernel] is one small function, differentiated and compiled once. A
// [Group] says where its instances read and write. A [Sum] adds groups and a
// linear part, and evaluates them in batches. Nothing but the lists of
// indices grows with the number of instances.
package assemble

import (
	"cmp"
	"slices"
	"sync"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Function is a term of the objective and terms of some rows.
type Function struct {
	Graph *sym.Graph
	// The formulas may mention these variables of the graph: the unknowns,
	// numbers that differ between instances, and numbers that do not.
	Vars, Data, Consts []sym.ID

	Cost sym.ID
	Rows []sym.ID
}

// Derivatives are those of a Function in its Vars.
type Derivatives struct {
	// Jacobian has a row for each of Rows, and then one for Cost.
	Jacobian []sym.Entry
	// Hessian is one triangle for the sum of those rows, each times its Weight.
	Hessian []sym.Entry
	Weights []sym.ID
}

// Differentiate returns the derivatives of f.
func (f *Function) Differentiate() Derivatives {
	g, rows := f.Graph, append(slices.Clip(f.Rows), f.Cost)
	d := Derivatives{Jacobian: g.Jacobian(rows, f.Vars), Weights: g.Vars(len(rows))}
	d.Hessian = g.Hessian(g.Dot(d.Weights, rows), f.Vars)
	return d
}

// Kernel is a compiled Function.
type Kernel struct {
	Function
	gradient, jacobian, hessian []nlp.Entry // in the kernel's own numbering

	// programs yield, by order: the rows and the cost; the gradient and the
	// Jacobian; those two and the Hessian.
	programs [orders]func() *tape.Program
}

const orders = 3

// Compile returns the kernel of f, whose derivatives are d.
func Compile(f Function, d Derivatives) *Kernel {
	k := &Kernel{Function: f}
	var outputs []sym.ID
	collect := func(entries []sym.Entry) []nlp.Entry {
		// Along diagonals, neighbours share neither row nor column, so the
		// sums of a sparse product do not wait for each other.
		entries = slices.Clone(entries)
		slices.SortStableFunc(entries, func(a, b sym.Entry) int { return cmp.Compare(a.Col-a.Row, b.Col-b.Row) })
		pattern := make([]nlp.Entry, len(entries))
		for i, e := range entries {
			pattern[i], outputs = nlp.Entry{Row: e.Row, Col: e.Col}, append(outputs, e.Value)
		}
		return pattern
	}
	split, _ := slices.BinarySearchFunc(d.Jacobian, int32(len(f.Rows)), func(e sym.Entry, row int32) int { return cmp.Compare(e.Row, row) })
	k.gradient, k.jacobian, k.hessian = collect(d.Jacobian[split:]), collect(d.Jacobian[:split]), collect(d.Hessian)

	inputs := slices.Concat(f.Vars, f.Data)
	values := tape.Compile(f.Graph, f.Consts, inputs, append(slices.Clip(f.Rows), f.Cost))
	second := tape.Compile(f.Graph, f.Consts, slices.Concat(inputs, d.Weights), outputs)
	k.programs = [orders]func() *tape.Program{
		func() *tape.Program { return values },
		sync.OnceValue(func() *tape.Program { // few solves need it
			return tape.Compile(f.Graph, f.Consts, inputs, outputs[:len(d.Jacobian)])
		}),
		func() *tape.Program { return second },
	}
	return k
}

// Reads returns the entries of the kernel's Jacobian: which of its rows
// depend on which of its variables.
func (k *Kernel) Reads() []nlp.Entry { return k.jacobian }
