// Package value holds the formulas of the Go API. Packages expr and ocp define
// their public types from these, and so share them without exporting a way in.
package value

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Value is a formula of a model, or else a plain number. A mistake that no
// model could be told of travels with it until one can.
type Value struct {
	m      *model.Model
	graph  *sym.Graph // of m, which has another once it is read anew
	id     sym.ID
	number float64
	fault  *model.Error
}

// Number returns a plain number.
func Number(x float64) Value {
	if math.IsNaN(x) {
		return Value{fault: faultf("a number is NaN")}
	}
	return Value{number: x}
}

// Of returns a formula of m, which may be model.Bad.
func Of(m *model.Model, id sym.ID) Value { return Value{m: m, graph: m.Graph, id: id} }

func faultf(format string, args ...any) *model.Error {
	pos := Caller()
	return &model.Error{File: pos.File, Line: pos.Line, Message: fmt.Sprintf(format, args...)}
}

// In returns v as a node of m. Otherwise it tells m why not, and returns model.Bad.
func (v Value) In(m *model.Model) sym.ID {
	switch {
	case v.fault != nil:
		return m.Fail(model.Pos{File: v.fault.File, Line: v.fault.Line}, "%s", v.fault.Message)
	case v.m == nil:
		return m.Graph.Num(v.number)
	case v.m != m:
		return m.Fail(Caller(), "%v belongs to another problem, %q", v, v.m.Name)
	case v.stale():
		return m.Fail(Caller(), "this formula was made before a new value changed the sizes of the problem; make it again")
	}
	return v.id
}

func (v Value) stale() bool { return v.m != nil && v.graph != v.m.Graph }

// Term is In for a formula that messages may cite.
func (v Value) Term(m *model.Model) model.Term { return model.Term{ID: v.In(m)} }

func (v Value) String() string {
	switch {
	case v.fault != nil || v.id == model.Bad || v.stale():
		return "a faulty formula"
	case v.m == nil:
		return strconv.FormatFloat(v.number, 'g', -1, 64)
	}
	return v.m.Format(v.id)
}

// Apply returns the result of an arithmetic operation.
func Apply(op sym.Op, args ...Value) Value {
	m := owner(args)
	if m == nil {
		var x [3]float64
		for i, arg := range args {
			x[i] = arg.number
			if arg.fault != nil {
				return arg
			}
		}
		if result := op.Eval(x[0], x[1], x[2]); !math.IsNaN(result) && !math.IsInf(result, 0) {
			return Value{number: result}
		}
	} else if op == sym.OpAdd || op == sym.OpSub || op == sym.OpMul {
		// These are the bulk of a model, and need no place unless they fail.
		if a, b := args[0], args[1]; a.fits(m) && b.fits(m) && (a.varies() || b.varies()) {
			return Of(m, m.Apply(model.Pos{}, op, a.In(m), b.In(m)))
		}
	}
	return Build(args, func(m *model.Model, pos model.Pos, ids []sym.ID) sym.ID { return m.Apply(pos, op, ids...) })
}

func (v Value) fits(m *model.Model) bool {
	return v.fault == nil && v.id != model.Bad && (v.m == nil || v.m == m && !v.stale())
}

func (v Value) varies() bool { return v.m != nil && v.m.Graph.Op(v.id) != sym.OpNum }

func owner(args []Value) *model.Model {
	for _, arg := range args {
		if arg.m != nil {
			return arg.m
		}
	}
	return nil
}

// Build returns the formula that build makes of the nodes of args.
func Build(args []Value, build func(m *model.Model, pos model.Pos, ids []sym.ID) sym.ID) Value {
	return buildAll(args, func(m *model.Model, pos model.Pos, ids []sym.ID) []sym.ID {
		return []sym.ID{build(m, pos, ids)}
	})[0]
}

// buildAll is Build for several results. If args are all plain numbers, it works
// them out in a model of their own.
func buildAll(args []Value, build func(m *model.Model, pos model.Pos, ids []sym.ID) []sym.ID) []Value {
	m, pos := owner(args), Caller()
	plain := m == nil
	if plain {
		m = model.New("")
	}
	ids := make([]sym.ID, len(args))
	for i, arg := range args {
		ids[i] = arg.In(m)
		if arg.m != nil && arg.m != m { // either problem may be the one to be solved
			arg.m.Fail(pos, "%v is mixed with a formula of another problem, %q", arg, m.Name)
		}
	}
	var results []Value
	for _, id := range build(m, pos, ids) {
		var fault *model.Error
		switch {
		case !plain:
			results = append(results, Of(m, id))
		case errors.As(m.Mistakes(), &fault):
			results = append(results, Value{fault: fault})
		default:
			results = append(results, Number(m.Graph.Value(id, nil)))
		}
	}
	return results
}

// apiPackages are the starts of the names of the functions that Caller passes over.
var apiPackages = func() []string {
	self := reflect.TypeFor[Value]().PkgPath()
	module, _, _ := strings.Cut(self, "/internal/")
	return []string{self + ".", module + "/expr.", module + "/ocp."}
}()

// Caller returns the place in the user's program that called the API.
func Caller() model.Pos {
	var pcs [12]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(2, pcs[:])])
	for {
		frame, more := frames.Next()
		inside := slices.ContainsFunc(apiPackages, func(prefix string) bool { return strings.HasPrefix(frame.Function, prefix) })
		if !inside || !more {
			return model.Pos{File: frame.File, Line: frame.Line}
		}
	}
}
