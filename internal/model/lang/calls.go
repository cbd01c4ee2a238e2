package lang

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// call parses the brackets after the name at token i. A declared name hides a
// built-in function wherever the call could mean either.
func (p *parser) call(i int, declared *model.Name) model.Array {
	name, pos := p.text(i), p.pos(i)
	b, isBuiltin := builtins[name]
	isFunction := declared != nil && (declared.Func != nil || declared.Macro != nil)
	var args []model.Operand
	if loop := p.outline.inner[p.at]; loop > 0 {
		opening := p.open()
		items, rows := p.generated(loop)
		p.close(opening)
		if b.joins != 0 && !isFunction && !p.lost {
			return join(p.m, pos, b.joins, items)
		}
		args = []model.Operand{{Array: p.gather(pos, items, rows)}}
	} else {
		args = p.arguments(name == "if" && (declared == nil || !declared.Callable()))
	}
	switch {
	case p.lost:
		return bad
	case isFunction && p.scope.dry:
		if declared.Macro != nil && p.scope.steps != nil {
			*p.scope.steps += declared.Macro.Steps
		}
		return bad
	case isFunction && declared.Func != nil:
		return p.callFunc(pos, declared.Func, args)
	case isFunction:
		return p.callMacro(pos, name, declared.Macro, args)
	case isBuiltin && (declared == nil || !p.couldBeTime(declared, args)):
		return p.callBuiltin(pos, name, b, args)
	case declared == nil && (name == "t" || name == "pi"):
		return p.notOfTime(pos, name, bad)
	case declared == nil:
		return p.undeclared(i)
	}
	return p.valueAt(i, name, p.valueOf(declared), args)
}

// couldBeTime reports whether some arguments after a declared name could be a time.
func (p *parser) couldBeTime(declared *model.Name, args []model.Operand) bool {
	if !declared.Callable() || len(args) != 1 {
		return declared.Callable() && len(args) == 0
	}
	when := args[0].Array
	if when.Bad() || when.Shape.Rank == 0 && when.At(0) == p.m.Time {
		return true
	}
	return !p.varies(when) && (when.Shape.Rank == 0 || p.varies(declared.Value))
}

func (p *parser) varies(a model.Array) bool {
	return !a.Bad() && slices.ContainsFunc(a.Elements(), p.m.Varies)
}

func (p *parser) arguments(conditionFirst bool) []model.Operand {
	opening := p.open()
	args := make([]model.Operand, 0, 2)
	if conditionFirst {
		args = append(args, model.Operand{Array: p.condition()})
	} else if p.kind() != closeRound {
		args = append(args, p.argument())
	}
	for p.accept(comma) {
		before := p.m.MistakeCount()
		arg := p.argument()
		if conditionFirst && !p.lost && p.m.MistakeCount() > before && p.passesOver(opening, args[0].Array, len(args) == 1) {
			p.m.Forgive(before)
			arg.Array = p.num(0)
		}
		args = append(args, arg)
	}
	p.close(opening)
	return args
}

// passesOver reports whether consts decide that an if, at a token, does not take
// its first branch, or else its second. Such a branch need have no value, as in
// if(i = 1, u, T[i - 1]).
func (p *parser) passesOver(i int, condition model.Array, first bool) bool {
	return condition.Shape.Rank == 0 && p.m.Fixed(condition.At(0)) && (p.m.Rely(p.pos(i), condition.At(0)) == 0) == first
}

func (p *parser) callBuiltin(pos model.Pos, name string, b builtin, args []model.Operand) model.Array {
	switch wrong := b.args != anyNumber && len(args) != b.args; {
	case wrong && name == "if":
		return p.failAt(pos, ifAdvice)
	case wrong:
		return model.Scalar(p.m.Fail(pos, "%s takes %s, not %d%s", name, model.Arguments(b.args), len(args), clause(argumentAdvice[name])))
	case p.scope.dry:
		return bad
	}
	return b.apply(p.m, pos, args)
}

func (p *parser) callFunc(pos model.Pos, f sym.Func, args []model.Operand) model.Array {
	return p.m.Map(pos, f.Name(), func(x []sym.ID) sym.ID { return p.m.Call(pos, f, x)[0] }, arrays(args)...)
}

func (p *parser) callMacro(pos model.Pos, name string, f *model.Macro, args []model.Operand) model.Array {
	if len(args) != f.Args {
		return model.Scalar(p.m.Fail(pos, "%s takes %s, not %d", name, model.Arguments(f.Args), len(args)))
	}
	if !p.m.Affords(pos, f.Steps) {
		return bad
	}
	before := p.m.MistakeCount()
	result := f.Apply(arrays(args))
	if p.m.MistakeCount() > before {
		p.m.Annotate(before, "in the call of "+name+" at "+pos.From(p.resolve(name).Pos))
		return bad
	}
	return result
}
