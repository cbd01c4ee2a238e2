package value

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/gofunc"
	"github.com/ocpsolve/ocpsolve/internal/formula/spline"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Func is a table or a Go function, or the mistake in making one.
type Func struct {
	name    string
	results int
	f       sym.Func
	fault   *model.Error
}

// NewFunc returns f or, if err is not nil, a function whose every use reports that.
func NewFunc(name string, results int, f sym.Func, err error) Func {
	if err != nil {
		const most = 1 << 16 // the count may be the mistake
		return Func{name: name, results: min(results, most), fault: faultf("%s: %v", name, err)}
	}
	return Func{name: name, results: results, f: f}
}

// WithDerivatives returns a Go function with its author's own derivatives.
func (f Func) WithDerivatives(derivatives ...gofunc.Routine) Func {
	if f.f == nil {
		return f
	}
	plain, ok := f.f.(*gofunc.Func)
	if !ok {
		return Func{name: f.name, fault: faultf("%s is a table, which has its own derivatives", f.name)}
	}
	exact, err := plain.WithDerivatives(derivatives...)
	return NewFunc(f.name, f.results, exact, err)
}

// Periodic returns a table that repeats with the span of its grid.
func (f Func) Periodic() Func {
	switch table := f.f.(type) {
	case nil, model.Periodic:
		return f
	case *spline.Table:
		return NewFunc(f.name, f.results, model.Periodic{Table: table}, nil)
	}
	return Func{name: f.name, fault: faultf("%s is no table, so it has no span to repeat; use Mod", f.name)}
}

// why returns the reason that there is no function.
func (f Func) why() Value {
	if f.fault == nil {
		return Value{fault: faultf("the Func is empty; make one with a function such as NewFunc")}
	}
	return Value{fault: f.fault}
}

// Results returns all results at args. There is at least one.
func (f Func) Results(args []Value) []Value {
	if f.f == nil {
		return slices.Repeat([]Value{f.why()}, max(f.results, 1))
	}
	return buildAll(args, func(m *model.Model, pos model.Pos, ids []sym.ID) []sym.ID { return m.Call(pos, f.f, ids) })
}

// Call returns the one result at args.
func (f Func) Call(args []Value) Value {
	if f.f != nil && f.results > 1 {
		return Value{fault: faultf("%s has %d results; use Results, not Call", f.name, f.results)}
	}
	return f.Results(args)[0]
}

// Define makes the function known to the text of m.
func (f Func) Define(m *model.Model) {
	pos := Caller()
	switch {
	case f.f == nil:
		f.why().In(m)
		if f.name != "" {
			m.Define(pos, f.name, nil)
		}
	case f.results > 1:
		m.Define(pos, f.name, nil)
		m.Fail(pos, "%s has %d results, but text can call only a function of one; name each of its Results with Let", f.name, f.results)
	default:
		m.Record(func() { m.Define(pos, f.name, f.f) })
	}
}
