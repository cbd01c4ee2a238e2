package course

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/spline"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// Function is a wind, a current or a polar as formulas. The search evaluates
// them and the polish differentiates them, so both see the same course.
type Function struct {
	graph         *sym.Graph
	args, results []sym.ID
	program       *tape.Program
	usesLast      bool // of its arguments
}

func newFunction(args int) *Function {
	g := sym.New()
	return &Function{graph: g, args: g.Vars(args)}
}

// returning completes f.
func (f *Function) returning(results ...sym.ID) *Function {
	f.results, f.program = results, tape.Compile(f.graph, nil, f.args, results)
	f.usesLast = slices.Contains(f.graph.Inputs(results...), f.args[len(f.args)-1])
	return f
}

// Apply returns the results at args, which are nodes of g.
func (f *Function) Apply(g *sym.Graph, args ...sym.ID) []sym.ID {
	r := f.graph.Rewriter(g)
	r.SetAll(f.args, args)
	return r.ApplyAll(f.results)
}

// parse returns the formula that v holds, in the given names and deg.
func (f *Function) parse(v *value, names map[string]sym.ID) sym.ID {
	names["deg"] = f.graph.Num(geom.Degree)
	id, err := lang.ParseFormula(f.graph, "", v.string(), names)
	if mistake := (*model.Error)(nil); errors.As(err, &mistake) {
		err = errors.New(mistake.Message)
		if mistake.Column > 0 {
			err = fmt.Errorf("at character %d of the formula: %w", mistake.Column, err)
		}
	}
	v.check(err)
	return id
}

// table returns the fit to values on a grid, at args. With a period, its last
// argument wraps round, from its second point on.
func (f *Function) table(axes []spline.Axis, values []float64, args []sym.ID, period float64) (sym.ID, error) {
	fit, err := spline.New("table", axes, values, true)
	if err != nil {
		return sym.Zero, err
	}
	if period > 0 {
		return f.graph.Call(&cyclicTable{fit, axes[len(axes)-1].Points[1], period}, args)[0], nil
	}
	return f.graph.Call(fit, args)[0], nil
}

// held returns an argument that stops at the ends of an axis, so that a table keeps
// its edge values beyond its grid. The kinks stand in the formula, and not within
// the table, since the polish must know of them: a fastest route often rides one,
// as where the wind is just that of the polar's last column.
func (f *Function) held(arg sym.ID, axis spline.Axis) sym.ID {
	g := f.graph
	return g.Apply(sym.OpMin, g.Apply(sym.OpMax, arg, g.Num(axis.Points[0])), g.Num(axis.Points[len(axis.Points)-1]))
}

// cyclicTable is a table whose last argument is taken less whole periods.
type cyclicTable struct {
	fit           *spline.Table
	start, period float64
}

func (t *cyclicTable) Name() string              { return t.fit.Name() }
func (t *cyclicTable) Size() (args, results int) { return t.fit.Size() }
func (t *cyclicTable) Serial() bool              { return false }

func (t *cyclicTable) Evaluator(order int) func(dst, args []float64) {
	eval := t.fit.Evaluator(order)
	var wrapped []float64
	return func(dst, args []float64) {
		wrapped = append(wrapped[:0], args...)
		wrapped[len(args)-1] = wrap(args[len(args)-1], t.start, t.period)
		eval(dst, wrapped)
	}
}

// wrap returns t less whole periods, from start on.
func wrap(t, start, period float64) float64 { return t - period*math.Floor((t-start)/period) }
