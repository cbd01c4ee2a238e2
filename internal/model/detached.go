package model

import "github.com/ocpsolve/ocpsolve/internal/formula/sym"

// Detached holds formulas apart from any problem, in terms of what a solution has:
// numbers and curves, each known by its name. Its Model has no statements. There,
// every number is a Const and every curve a Control, so that a rate is a Symbol too,
// and no formula has a placeholder.
type Detached struct {
	Model *Model
	// Phase is the curve that counts the phases from 0.
	Phase sym.ID
	// Lets holds what Detach has copied, oldest first.
	Lets []Let
	// Memo keeps what a package above this one has made of the Lets, whatever its type.
	Memo any

	symbols map[string]*Symbol
}

// Let is a name and its formulas.
type Let struct {
	Name  string
	Value Array
}

// NewDetached returns a Detached with no formulas.
func NewDetached() *Detached {
	m := New("")
	return &Detached{Model: m, Phase: m.newSymbol(Pos{}, "phase", Control).ID, symbols: map[string]*Symbol{}}
}

// Number returns the variable of a const or a param.
func (d *Detached) Number(name string) *Symbol { return d.symbol(name, Const) }

// Curve returns the variable of a function of time.
func (d *Detached) Curve(name string) *Symbol { return d.symbol(name, Control) }

func (d *Detached) symbol(name string, kind Kind) *Symbol {
	if d.symbols[name] == nil {
		d.symbols[name] = d.Model.newSymbol(Pos{}, name, kind)
	}
	return d.symbols[name]
}

// At returns the value of f at a time.
func (d *Detached) At(f, when sym.ID) sym.ID {
	return d.Model.move(Pos{}, f, Term{ID: when, Text: "…"}, false)
}

// Integral returns the integral of f over all phases.
func (d *Detached) Integral(f sym.ID) sym.ID {
	return d.Model.integral(Pos{}, "integral(…)", integralKey{integrand: f})
}

// Bind lets text use a name for some formulas.
func (d *Detached) Bind(name string, a Array) {
	n := &Name{Order: len(d.Model.names), Value: a}
	if a.Shape.Rank == 0 {
		n.Symbol = d.Model.Symbol(a.At(0))
	}
	d.Model.names[name] = n
}

// Shaped returns the array of a shape whose elements are listed by rows.
func Shaped(shape Shape, elements []sym.ID) Array {
	if shape.Rank == 0 {
		return Scalar(elements[0])
	}
	return shaped(shape, elements)
}
