package ocp

import (
	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/internal/model/value"
)

// caller returns the model, and the place of the user's call.
func (p *Problem) caller() (*model.Model, model.Pos) { return model.From(p), value.Caller() }

// begin is caller for a statement that holds formulas or hands them out, after
// which the model cannot be read anew.
func (p *Problem) begin() (*model.Model, model.Pos) {
	model.From(p).Seal()
	return p.caller()
}

func node(m *model.Model, f expr.Expr) sym.ID     { return value.Value(f).In(m) }
func term(m *model.Model, f expr.Expr) model.Term { return value.Value(f).Term(m) }

// Text adds statements in the model language. They can use every name declared
// so far, in Go or in text. Files are looked for in the working directory.
func (p *Problem) Text(statements string) {
	m, pos := p.caller()
	lang.Statements(m, lang.Source{At: pos, Text: statements, Open: lang.InDir(".")})
}

// Formula returns a formula written in the model language. A name alone gives
// that variable, and "t" the time.
func (p *Problem) Formula(text string) expr.Expr {
	m, pos := p.caller()
	return expr.Expr(value.Of(m, lang.Formula(m, lang.Source{At: pos, Text: text})))
}

// Const declares a number that [Problem.Set] can change. f may use earlier consts.
func (p *Problem) Const(name string, f expr.Expr) expr.Expr {
	m, pos := p.begin()
	return expr.Expr(value.Of(m, m.Const(pos, name, node(m, f))))
}

// Let gives a formula a name, for text and for messages, and returns it.
func (p *Problem) Let(name string, f expr.Expr) expr.Expr {
	m, pos := p.begin()
	return expr.Expr(value.Of(m, m.Let(pos, name, node(m, f))))
}

// PhasedLet is like [Problem.Let] for a name that phases may give other formulas,
// by calling it again. The first holds in every phase that gives none. Whatever
// uses the result follows, even if it was stated earlier.
func (p *Problem) PhasedLet(name string, f expr.Expr) expr.Expr {
	m, pos := p.begin()
	return expr.Expr(value.Of(m, m.Single(pos, m.PhasedLet(pos, name, model.Scalar(node(m, f))), name)))
}

// Define lets text call a table or a Go function of one result by its name.
func (p *Problem) Define(f expr.Func) { value.Func(f).Define(model.From(p)) }

// Param declares an unknown that does not vary in time, such as a final time.
func (p *Problem) Param(name string) expr.Expr { return p.declare(model.Param, name) }

// State declares a function of time that follows its [Problem.Rate].
func (p *Problem) State(name string) expr.Expr { return p.declare(model.State, name) }

// Control declares a function of time that is free to choose.
func (p *Problem) Control(name string) expr.Expr { return p.declare(model.Control, name) }

// Algebraic declares a function of time that a path equation fixes.
func (p *Problem) Algebraic(name string) expr.Expr { return p.declare(model.Algebraic, name) }

func (p *Problem) declare(kind model.Kind, name string) expr.Expr {
	m, pos := p.begin()
	return expr.Expr(value.Of(m, m.Declare(pos, kind, name)))
}

// Bound is "x in [lower, upper]" in the declaration of x: it holds in all phases,
// and replaces earlier bounds. A bound that uses more than consts is added as a
// constraint.
func (p *Problem) Bound(x, lower, upper expr.Expr) {
	m, pos := p.begin()
	m.Bound(pos, node(m, x), term(m, lower), term(m, upper))
}

// Choose is "u in {values} dwell D" in the declaration of the control u: it takes only
// those values, each for at least the dwell. They are formulas of consts, and the zero Expr is no dwell.
func (p *Problem) Choose(u expr.Expr, values expr.Vector, dwell expr.Expr) {
	m, pos := p.begin()
	nodes := make([]sym.ID, len(values))
	for i, v := range values {
		nodes[i] = node(m, v)
	}
	m.Choose(pos, node(m, u), nodes, node(m, dwell))
}

// History is "history x = f": the value of x before the start, which its delays need.
func (p *Problem) History(x, f expr.Expr) {
	m, pos := p.begin()
	m.History(pos, node(m, x), node(m, f))
}

// Time is "time from start to end", for a problem of one phase.
func (p *Problem) Time(start, end expr.Expr) {
	m, pos := p.begin()
	m.Span(pos, node(m, start), node(m, end))
}

// Phase adds a phase after the others, and enters it: the rates, jumps, path
// constraints, integrals and guesses that follow belong to it. Those before the
// first phase hold in all.
func (p *Problem) Phase(name string, start, end expr.Expr) {
	m, pos := p.begin()
	m.Phase(pos, name, node(m, start), node(m, end))
}

// Branch is like [Problem.Phase] for one that starts from the end of any earlier phase,
// as a rejected take-off does. Where two branches pass through one time, a value at that
// time is taken in the branch that has been entered when its statement is made.
func (p *Problem) Branch(name string, start, end expr.Expr, after string) {
	m, pos := p.begin()
	m.Branch(pos, name, node(m, start), node(m, end), after)
}

// Enter returns to a phase or, given "", to the statements that hold in all
// phases, which is where [Load] and [Parse] leave a problem.
func (p *Problem) Enter(phase string) {
	m, pos := p.caller()
	m.Record(func() { m.Enter(pos, phase) })
}

// Rate is "x' = f".
func (p *Problem) Rate(x, f expr.Expr) {
	m, pos := p.begin()
	m.Rate(pos, node(m, x), node(m, f))
}

// Jump makes the state x change by f on entry to the present phase. f uses the
// values just before.
func (p *Problem) Jump(x, f expr.Expr) {
	m, pos := p.begin()
	m.Jump(pos, node(m, x), node(m, f))
}

// Constrain adds constraints. One that mentions the time or a function of time
// holds at all times of the present phase. An equation that is linear in the rates
// of states with no [Problem.Rate] gives those rates.
func (p *Problem) Constrain(relations ...expr.Relation) {
	m, pos := p.begin()
	for _, r := range relations {
		m.Constrain(pos, value.Relation(r).In(m))
	}
}

// Integral returns the integral of f over the present phase, or over all phases
// if none has been entered.
func (p *Problem) Integral(f expr.Expr) expr.Expr {
	m, pos := p.begin()
	return expr.Expr(value.Of(m, m.Integral(pos, term(m, f))))
}

// Minimize adds a formula of params, point values and integrals to the objective.
func (p *Problem) Minimize(f expr.Expr) {
	m, pos := p.begin()
	m.Optimize(pos, term(m, f), false)
}

// Maximize is like [Problem.Minimize], for an objective that is to be greatest.
func (p *Problem) Maximize(f expr.Expr) {
	m, pos := p.begin()
	m.Optimize(pos, term(m, f), true)
}

// Guess makes f, a formula of the time, consts and params, the start for x. It
// replaces an earlier guess in the same phase.
func (p *Problem) Guess(x, f expr.Expr) {
	m, pos := p.begin()
	m.Guess(pos, node(m, x), node(m, f))
}

// GuessLine is "guess x from a to b": a straight line in time.
func (p *Problem) GuessLine(x, a, b expr.Expr) {
	m, pos := p.begin()
	m.GuessLine(pos, node(m, x), node(m, a), node(m, b))
}

// Plot adds a plan view of y against x to the solution's Views.
func (p *Problem) Plot(y, x expr.Expr) {
	m, pos := p.begin()
	m.Plot(pos, term(m, y), term(m, x), nil)
}

// PlotOver is like [Problem.Plot] for two states, over the contours of a surface.
func (p *Problem) PlotOver(y, x, surface expr.Expr) {
	m, pos := p.begin()
	over := term(m, surface)
	m.Plot(pos, term(m, y), term(m, x), &over)
}
