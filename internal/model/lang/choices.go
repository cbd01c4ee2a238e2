package lang

import (
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// acceptBrace takes a curly bracket, which has a meaning only round a set.
func (p *parser) acceptBrace(brace string) bool {
	return p.next() == illegal && p.text(p.at) == brace && p.accept(illegal)
}

// choice parses "a, b} dwell D", which follows "x in {".
func (p *parser) choice(pos model.Pos, x model.Operand) {
	p.brackets++
	var values []sym.ID
	for more := true; more; more = p.accept(comma) {
		values = append(values, p.members(x)...)
	}
	if !p.acceptBrace("}") {
		p.unexpected(`a comma or "}"`)
	}
	p.brackets--
	dwell := model.Operand{Array: p.num(0)}
	if p.acceptWord("dwell") {
		dwell = p.term()
	}
	if !p.lost {
		p.m.ForEach(pos, x, []model.Operand{dwell}, func(x sym.ID, f []model.Term) { p.m.Choose(pos, x, values, f[0].ID) })
	}
}

// members parses one item of a set: a number, a range of whole numbers, or a vector.
func (p *parser) members(of model.Operand) (values []sym.ID) {
	pos, a := p.pos(p.at), p.formula()
	if !p.accept(dots) {
		if a.Shape.Len() > 1 && of.Array.Shape.Len() > 1 {
			return []sym.ID{p.m.Fail(pos, "the elements of %s each take a number from the set, so it cannot hold %s; tie them by a constraint", of.Text, a.Shape)}
		}
		return a.Elements()
	}
	const most = 1000
	first, sound := p.m.Whole(pos, a, "the start of a range")
	last, whole := p.m.Whole(p.pos(p.at), p.formula(), "the end of a range")
	switch {
	case !sound || !whole:
		return bad.Elements()
	case last-first >= most:
		return []sym.ID{p.m.Fail(pos, "a range in a set has at most %d values; so fine a choice is better written as bounds", most)}
	}
	for i := first; i <= last; i++ {
		values = append(values, p.m.Graph.Num(float64(i)))
	}
	return values
}

// history parses "x = F".
func (p *parser) history() {
	x, pos := p.target()
	p.skipOfTime()
	p.expect(equal, `"=" and the value before the start`)
	f := p.term()
	if !p.lost {
		p.m.ForEach(pos, x, []model.Operand{f}, func(x sym.ID, f []model.Term) { p.m.History(pos, x, f[0].ID) })
	}
}
