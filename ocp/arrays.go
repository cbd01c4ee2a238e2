package ocp

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/internal/model/value"
)

// operand returns a vector in the nodes of m. Messages call it by text.
func operand(m *model.Model, v expr.Vector, text string) model.Operand {
	ids := make([]sym.ID, len(v))
	for i, f := range v {
		ids[i] = node(m, f)
	}
	return model.Operand{Array: model.Vector(ids), Text: text}
}

func formulas(m *model.Model, ids []sym.ID) expr.Vector {
	v := make(expr.Vector, len(ids))
	for i, id := range ids {
		v[i] = expr.Expr(value.Of(m, id))
	}
	return v
}

// Vector is like [Problem.Formula] for a vector, such as "T[2..n]" or "lab.t". After
// a mistake it has one element.
func (p *Problem) Vector(text string) expr.Vector {
	m, pos := p.caller()
	a := lang.Array(m, lang.Source{At: pos, Text: text})
	if a.Shape.Cols > 1 {
		a = model.Scalar(m.Fail(pos, "%s is %s; use Matrix", text, a.Shape))
	}
	return formulas(m, a.Elements())
}

// Matrix is like [Problem.Vector] for a matrix.
func (p *Problem) Matrix(text string) expr.Matrix {
	m, pos := p.caller()
	a := lang.Array(m, lang.Source{At: pos, Text: text})
	return slices.Collect(slices.Chunk(formulas(m, a.Elements()), max(a.Shape.Cols, 1)))
}

// Params is "param name[n]". Its elements are called name[1] to name[n].
func (p *Problem) Params(name string, n int) expr.Vector {
	return p.declareVector(model.Param, name, n)
}

// States is "state name[n]".
func (p *Problem) States(name string, n int) expr.Vector {
	return p.declareVector(model.State, name, n)
}

// Controls is "control name[n]".
func (p *Problem) Controls(name string, n int) expr.Vector {
	return p.declareVector(model.Control, name, n)
}

func (p *Problem) declareVector(kind model.Kind, name string, n int) expr.Vector {
	m, pos := p.begin()
	a := m.DeclareArray(pos, kind, name, model.VectorOf(n))
	if a.Bad() {
		const most = 1 << 20 // the count may be the mistake
		return formulas(m, slices.Repeat([]sym.ID{model.Bad}, min(max(n, 0), most)))
	}
	return formulas(m, a.Elements())
}

// Rates is [Problem.Rate] for each element.
func (p *Problem) Rates(x, f expr.Vector) {
	m, pos := p.begin()
	rates := []model.Operand{operand(m, f, "f")}
	m.ForEach(pos, operand(m, x, "x"), rates, func(x sym.ID, f []model.Term) { m.Rate(pos, x, f[0].ID) })
}

// SetArray is like [Problem.Set] for all the elements of a const vector or matrix.
func (p *Problem) SetArray(name string, values mat.Matrix) error {
	if values == nil {
		return errors.New("cannot set " + name + " to nil")
	}
	rows, cols := values.Dims()
	return model.From(p).SetArray(name, model.MatrixOf(rows, cols), func(i int) float64 { return values.At(i/cols, i%cols) })
}
