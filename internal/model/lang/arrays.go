package lang

import (
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// list parses "[a, b]" or "[F for i in A..B]".
func (p *parser) list() model.Array {
	opening := p.open()
	if loop := p.outline.inner[opening]; loop > 0 {
		items, shape := p.generated(loop)
		p.close(opening)
		return p.gather(p.pos(opening), items, shape)
	}
	var items []model.Array
	for len(items) == 0 || p.accept(comma) && p.kind() != closeSquare {
		items = append(items, p.formula())
	}
	p.close(opening)
	if p.lost {
		return bad
	}
	return p.m.Stack(p.pos(opening), items)
}

// gather returns the array of what a loop has made. With "for i in A..B, j in
// C..D", rows says how many items each i gave.
func (p *parser) gather(pos model.Pos, items []model.Array, rows []int) model.Array {
	if rows == nil || slices.ContainsFunc(items, model.Array.Bad) {
		return p.m.Stack(pos, items)
	}
	var stacked []model.Array
	for _, n := range rows {
		stacked, items = append(stacked, p.m.Stack(pos, items[:n])), items[n:]
	}
	return p.m.Stack(pos, stacked)
}

// suffixes parses the indices, primes and times after a primary, which started
// at a token. timed says that a time may follow at once. Otherwise it may only
// after an array, since (a + 1)(b - 1) lacks its *.
func (p *parser) suffixes(start int, a model.Array, timed bool) model.Array {
	for !p.lost {
		switch at := p.at; {
		case p.peek(at) == openSquare:
			a, timed = p.index(start, a), true
		case p.next() == prime:
			a, timed = p.rate(start, a), true
		case p.peek(at) == openRound && (timed || a.Shape.Rank > 0):
			text := p.since(start)
			a, timed = p.valueAt(start, text, a, p.arguments(false)), false
		default:
			return a
		}
	}
	return bad
}

func (p *parser) index(start int, a model.Array) model.Array {
	name, sound := p.since(start), !a.Bad()
	opening := p.open()
	whole := func() int {
		pos, f := p.pos(p.at), p.formula()
		if !sound || a.Shape.Rank == 0 {
			return 0
		}
		i, ok := p.m.Whole(pos, f, "an index")
		sound = ok
		return i
	}
	var subscripts []model.Subscript
	for len(subscripts) == 0 || p.accept(comma) {
		s := model.Subscript{Pos: p.pos(p.at)}
		s.First = whole()
		s.Last, s.Range = s.First, p.accept(dots)
		if s.Range {
			s.Last = whole()
		}
		subscripts = append(subscripts, s)
	}
	p.close(opening)
	if p.lost || !sound {
		return bad
	}
	return p.m.Index(p.pos(opening), name, a, subscripts)
}

// rate parses the prime in "x'" or "x'(t)".
func (p *parser) rate(start int, a model.Array) model.Array {
	of := model.Operand{Array: a, Text: p.since(start)}
	p.at++
	if p.next() == prime || strings.ContainsAny(p.text(p.at-1), "″ʺ") {
		return p.fail(p.at-1, "only first derivatives can be stated; add a state for the speed, as in %s' = v, v' = ...", of.Text)
	}
	p.skipOfTime()
	rate := p.m.Rates(p.pos(start), of)
	p.lastRate = [2]int{start, p.at}
	return rate
}

// valueAt returns a(when), where a is a text that starts at a token.
func (p *parser) valueAt(start int, text string, a model.Array, args []model.Operand) model.Array {
	pos := p.pos(start)
	switch declared := p.resolve(p.text(start)); {
	case p.lost || a.Bad():
		return bad
	case declared != nil && !declared.Callable():
		return p.notOfTime(pos, text, a)
	case len(args) != 1:
		return model.Scalar(p.m.Fail(pos, "%s takes one argument, a time, as in %[1]s(0)", text))
	}
	value := p.m.ValuesAt(pos, a, args[0])
	if value.Bad() || p.varies(a) {
		return value
	}
	for _, when := range args[0].Array.Elements() {
		if when != p.m.Time {
			p.idle = append(p.idle, idleCall{pos, text, a, when})
		}
	}
	return value
}

// idleCall is k(when) for a let that does not vary in time. That is just k, so
// a forgotten * in k(1 + a) would pass unseen. It is allowed only at the ends of
// phases, which may be yet to come.
type idleCall struct {
	pos   model.Pos
	text  string
	value model.Array
	when  sym.ID
}

func (p *parser) checkIdleCalls() {
	for _, c := range p.idle {
		if !slices.ContainsFunc(p.m.Phases, func(ph *model.Phase) bool { return c.when == ph.Start || c.when == ph.End }) {
			p.notOfTime(c.pos, c.text, c.value)
		}
	}
	p.idle = nil
}

func (p *parser) notOfTime(pos model.Pos, text string, a model.Array) model.Array {
	if a.Shape.Rank > 0 {
		return model.Scalar(p.m.Fail(pos, "%s is not a function of time; for an element, write %[1]s[1]", text))
	}
	return model.Scalar(p.m.Fail(pos, "%s is not a function of time; for a product, write %[1]s * (...)", text))
}
