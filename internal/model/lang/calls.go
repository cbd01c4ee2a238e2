package lang

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// builtin is a function of the language.
type builtin struct {
	args  int
	more  bool // it takes further arguments, two at a time from the left
	apply func(m *model.Model, pos model.Pos, args []model.Term) sym.ID
}

var builtins = func() map[string]builtin {
	all := map[string]builtin{
		"integral": {1, false, func(m *model.Model, pos model.Pos, a []model.Term) sym.ID { return m.Integral(pos, a[0]) }},
		"diff":     {2, false, func(m *model.Model, pos model.Pos, a []model.Term) sym.ID { return m.Diff(pos, a[0].ID, a[1].ID) }},
		"log10": {1, false, func(m *model.Model, pos model.Pos, a []model.Term) sym.ID {
			return m.Apply(pos, sym.OpMul, m.Graph.Num(math.Log10E), m.Apply(pos, sym.OpLog, a[0].ID))
		}},
		"ln": operation(sym.OpLog), "pow": operation(sym.OpPow),
		"arcsin": operation(sym.OpAsin), "arccos": operation(sym.OpAcos), "arctan": operation(sym.OpAtan),
	}
	for _, op := range []sym.Op{
		sym.OpSqrt, sym.OpExp, sym.OpLog, sym.OpSin, sym.OpCos, sym.OpTan, sym.OpAsin, sym.OpAcos, sym.OpAtan, sym.OpAtan2,
		sym.OpSinh, sym.OpCosh, sym.OpTanh, sym.OpAsinh, sym.OpAcosh, sym.OpAtanh, sym.OpAbs, sym.OpSign, sym.OpMin, sym.OpMax, sym.OpIf,
	} {
		all[op.String()] = operation(op)
	}
	return all
}()

func operation(op sym.Op) builtin {
	return builtin{op.Arity(), op == sym.OpMin || op == sym.OpMax, func(m *model.Model, pos model.Pos, args []model.Term) sym.ID {
		var ids [3]sym.ID
		for i, arg := range args {
			ids[i] = arg.ID
		}
		return m.Apply(pos, op, ids[:len(args)]...)
	}}
}

// call parses the brackets after the name at token i. A declared name hides a
// built-in function wherever the call could mean either.
func (p *parser) call(i int, declared *model.Name) sym.ID {
	name, pos := p.text(i), p.pos(i)
	b, isBuiltin := builtins[name]
	args := p.arguments(name == "if" && (declared == nil || !declared.Callable()))
	switch {
	case p.lost:
		return model.Bad
	case declared != nil && declared.Func != nil:
		return p.callFunc(pos, declared.Func, args)
	case isBuiltin && (declared == nil || !declared.Callable() || len(args) > 1):
		return p.callBuiltin(pos, name, b, args)
	case name == "t" || name == "pi" || declared != nil && !declared.Callable():
		return p.m.Fail(pos, notOfTime, name)
	case declared == nil:
		return p.undeclared(i)
	case declared.ID == model.Bad:
		return model.Bad
	case len(args) != 1:
		return p.m.Fail(pos, "%s takes one argument, a time, as in %[1]s(0)", name)
	}
	f := p.m.At(pos, declared.ID, args[0])
	if f != model.Bad && args[0].ID != p.m.Time && !p.m.Varies(declared.ID) {
		p.idle = append(p.idle, idleCall{i, args[0].ID})
	}
	return f
}

// idleCall is k(when) for a let that does not vary in time. That is just k, so
// a forgotten * in k(1 + a) would pass unseen. It is allowed only at the ends of
// phases, which may be yet to come.
type idleCall struct {
	name int // the token
	when sym.ID
}

func (p *parser) checkIdleCalls() {
	for _, c := range p.idle {
		if !slices.ContainsFunc(p.m.Phases, func(ph *model.Phase) bool { return c.when == ph.Start || c.when == ph.End }) {
			p.m.Fail(p.pos(c.name), notOfTime, p.text(c.name))
		}
	}
}

const notOfTime = "%s is not a function of time; for a product, write %[1]s * (...)"

func (p *parser) arguments(conditionFirst bool) []model.Term {
	opening := p.open()
	args := make([]model.Term, 0, 2)
	if conditionFirst {
		args = append(args, model.Term{ID: p.condition()})
	} else if p.kind() != closeRound {
		args = append(args, p.term())
	}
	for p.accept(comma) {
		args = append(args, p.term())
	}
	p.close(opening)
	return args
}

func (p *parser) callBuiltin(pos model.Pos, name string, b builtin, args []model.Term) sym.ID {
	switch {
	case b.more && len(args) < b.args:
		return p.m.Fail(pos, "%s takes two or more arguments; for an extreme over time, bound the formula by a param", name)
	case !b.more && len(args) != b.args && name == "if":
		return p.failAt(pos, ifAdvice)
	case !b.more && len(args) != b.args:
		return p.m.Fail(pos, "%s takes %s, not %d%s", name, model.Arguments(b.args), len(args), clause(argumentAdvice[name]))
	}
	for ; len(args) > b.args; args = args[1:] {
		args[1].ID = b.apply(p.m, pos, args[:2])
	}
	return b.apply(p.m, pos, args)
}

func (p *parser) callFunc(pos model.Pos, f sym.Func, args []model.Term) sym.ID {
	ids := make([]sym.ID, len(args))
	for i, arg := range args {
		ids[i] = arg.ID
	}
	return p.m.Call(pos, f, ids)[0]
}
