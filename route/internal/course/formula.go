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

// table returns the fit to values on a grid, at args.
func (f *Function) table(axes []spline.Axis, values []float64, args []sym.ID, period float64) (sym.ID, error) {
	fit, err := spline.New("table", axes, values, true)
	if err != nil {
		return sym.Zero, err
	}
	return f.graph.Call(&heldTable{fit, axes, period}, args)[0], nil
}

// heldTable keeps its edge values beyond its grid, where a spline would go on
// rising. With a period, its last argument wraps round instead, from its second point on.
type heldTable struct {
	fit    *spline.Table
	axes   []spline.Axis
	period float64
}

func (t *heldTable) Name() string              { return t.fit.Name() }
func (t *heldTable) Size() (args, results int) { return t.fit.Size() }
func (t *heldTable) Serial() bool              { return false }

func (t *heldTable) Evaluator(order int) func(dst, args []float64) {
	n, eval := len(t.axes), t.fit.Evaluator(order)
	held := make([]float64, n)
	return func(dst, args []float64) {
		beyond := 0 // a bit for each argument
		for i, x := range args {
			points := t.axes[i].Points
			if i == n-1 && t.period > 0 {
				x = wrap(x, points[1], t.period)
			}
			held[i] = min(max(x, points[0]), points[len(points)-1])
			if held[i] != x {
				beyond |= 1 << i
			}
		}
		eval(dst, held)
		for entry := 0; beyond != 0 && entry < len(dst); entry++ {
			for k, digits := 0, entry; k < order; k, digits = k+1, digits/n {
				if beyond&(1<<(digits%n)) != 0 {
					dst[entry] = 0
				}
			}
		}
	}
}

// wrap returns t less whole periods, from start on.
func wrap(t, start, period float64) float64 { return t - period*math.Floor((t-start)/period) }
