package lang

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// constant parses "a = F" after const.
func (p *parser) constant() {
	name, pos := p.name()
	if name == "" {
		return
	}
	if p.next() == openRound {
		p.fail(p.at, "a const takes no arguments; for a function, write let %s(x) = ...", name)
	}
	p.m.ConstArray(pos, name, p.definition(name))
}

// let parses "a = F" or "f(a, b) = F".
func (p *parser) let() {
	name, pos := p.name()
	phased := p.outline.lets[name] > 1
	switch {
	case name == "":
	case p.next() == openRound && phased:
		p.m.PhasedMacro(pos, name, p.function(name))
	case p.next() == openRound:
		p.m.DefineMacro(pos, name, p.function(name))
	case phased:
		p.m.PhasedLet(pos, name, p.definition(name))
	default:
		p.m.LetArray(pos, name, p.definition(name))
	}
}

// definition parses "= F", or "[n] = F" for an array of a stated size.
func (p *parser) definition(name string) model.Array {
	sized := p.next() == openSquare
	shape, ok := p.sizes(name)
	if p.next() == word && p.text(p.at) == "in" {
		p.fail(p.at, "only an unknown has bounds; write param %s in [lo, hi]", name)
	}
	p.expect(equal, `"=" and a value`)
	pos, a := p.pos(p.at), p.formula()
	switch {
	case !ok:
		return bad
	case sized:
		return p.m.Broadcast(pos, a, shape)
	}
	return a
}

// variable parses "x[n] in [lo, hi]".
func (p *parser) variable(kind model.Kind) {
	name, pos := p.name()
	if name == "" {
		return
	}
	x := model.Operand{Array: bad, Text: name}
	if shape, ok := p.sizes(name); ok {
		x.Array = p.m.DeclareArray(pos, kind, name, shape)
	} else {
		p.m.LetArray(pos, name, bad)
	}
	if kind.Varies() {
		p.skipOfTime()
	}
	switch k := p.next(); {
	case k == equal && kind == model.Param:
		p.fail(p.at, "a param is an unknown; write const %s = ... for a number, or guess %[1]s = ... for a start", name)
	case k == equal || k == openRound && kind.Varies():
		p.fail(p.at, "a declaration gives no value; write %s(0) = ... on a line of its own", name)
	case k > equal:
		p.fail(p.at, boundsAdvice, name)
	case k == openSquare:
		p.fail(p.at, boundsAdvice+", and the sizes of a matrix as %[1]s[2, 3]", name)
	case !p.acceptIn():
	case p.acceptBrace("{"):
		p.choice(pos, x)
	default:
		lower, upper := p.interval()
		p.m.ForEach(pos, x, []model.Operand{lower, upper}, func(x sym.ID, ends []model.Term) { p.m.Bound(pos, x, ends[0], ends[1]) })
	}
}

const boundsAdvice = "write bounds as %s in [lo, hi], with inf for none"

// sizes parses "[n]" or "[m, n]", if one follows.
func (p *parser) sizes(name string) (shape model.Shape, ok bool) {
	if p.next() != openSquare {
		return model.Shape{}, true
	}
	opening := p.open()
	var given []model.Array
	for len(given) == 0 || p.accept(comma) {
		given = append(given, p.formula())
	}
	p.close(opening)
	switch apart := p.tokens[opening].start > p.tokens[opening-1].stop; {
	case len(given) > 2:
		p.fail(opening, "an array has one or two indices, not %d", len(given))
	case len(given) == 2 && apart:
		p.fail(opening, boundsAdvice+", and the sizes of a matrix as %[1]s[2, 3]", name)
	}
	var sizes []int
	for _, a := range given {
		if p.lost {
			return shape, false
		}
		n, whole := p.m.Whole(p.pos(opening+1), a, "a size")
		if !whole {
			return shape, false
		}
		sizes = append(sizes, n)
	}
	if least := slices.Min(sizes); least < 1 {
		p.m.Fail(p.pos(opening+1), "a size must be at least 1, not %d", least)
		return shape, false
	}
	if len(sizes) == 1 {
		return model.VectorOf(sizes[0]), true
	}
	return model.MatrixOf(sizes[0], sizes[1]), true
}
