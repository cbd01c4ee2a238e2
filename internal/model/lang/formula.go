package lang

import (
	"math"
	"slices"
	"strconv"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// The grammar of formulas:
//
//	relation = formula { sign formula }
//	formula  = product { ("+" | "-") product }
//	product  = factor { ("*" | "/" | ".*" | "./") factor }
//	factor   = ("+" | "-") factor | operand [ superscript ] [ "^" factor ]
//	operand  = primary { "[" indices "]" | "'" | "(" formula ")" }
//	primary  = number | name [ "(" items ")" | "." name ] | "(" formula ")" | "[" items "]"
//	items    = formula { "," formula } | formula loop
//	indices  = formula [ ".." formula ] [ "," indices ]
//	loop     = "for" name "in" formula ".." formula { ( "for" | "," ) name "in" formula ".." formula }
//
// and of the first argument of if:
//
//	condition  = comparison { ( "and" | "or" ) comparison }
//	comparison = "not" comparison | "(" condition ")" | relation | formula "!=" formula

var operators = [...]sym.Op{plus: sym.OpAdd, minus: sym.OpSub, dotTimes: sym.OpMul, dotDivide: sym.OpDiv}

// isJoiner reports whether a word may follow a formula. Since no name can, such
// words are free to be names too.
func isJoiner(w string) bool {
	switch w {
	case "in", "∈", "from", "to", "by", "against", "over", "and", "or":
		return true
	}
	return false
}

// endsFormula reports whether token i, which follows an operand, may do so.
func (p *parser) endsFormula(i int) bool {
	return isJoiner(p.text(i)) || p.tokens[i].loops || slices.Contains(p.scope.closers, p.text(i))
}

// relation parses a chain of comparisons, which may have no sign at all. It stops
// after x' = F, or a line that ended in a spare + would take in the next unseen.
func (p *parser) relation() model.Chain {
	c := model.Chain{Operands: append(make([]model.Operand, 0, 3), p.term())}
	for p.next() >= equal {
		if n := len(c.Signs); n > 0 && c.Operands[0].IsRate && c.Signs[0] == model.Equal && (!c.Operands[n].IsRate || p.next() != equal) {
			break
		}
		c.Signs = append(c.Signs, model.Sign(p.next()-equal))
		p.at++
		c.Operands = append(c.Operands, p.term())
	}
	return c
}

// term parses a formula, and keeps its text.
func (p *parser) term() model.Operand {
	start := p.at
	a := p.formula()
	return model.Operand{Array: a, Text: p.since(start), IsRate: p.lastRate == [2]int{start, p.at}}
}

// termBefore is term where some more words may follow the formula.
func (p *parser) termBefore(words ...string) model.Operand {
	p.scope.closers = words
	defer func() { p.scope.closers = nil }()
	return p.term()
}

// argument is term for a text that names something. In a loop or a function the
// same words would name many things, so the model must find its own.
func (p *parser) argument() model.Operand {
	if p.scope.bindings != nil {
		return model.Operand{Array: p.formula()}
	}
	return p.term()
}

func (p *parser) formula() model.Array { return p.chain(plus, minus, (*parser).product) }
func (p *parser) product() model.Array { return p.chain(times, dotDivide, (*parser).factor) }

// chain parses operands joined by the operators from first to last, which group to the left.
func (p *parser) chain(first, last kind, operand func(*parser) model.Array) model.Array {
	a := operand(p)
	for first <= p.next() && p.next() <= last {
		k, sign := p.next(), p.at
		if k == divide && (p.peek(sign+1) == divide || p.peek(sign+1) == times) {
			return p.fail(sign, commentAdvice)
		}
		p.at++
		switch b := operand(p); k {
		case times:
			a = p.m.Product(p.pos(sign), a, b)
		case divide:
			a = p.m.Quotient(p.pos(sign), a, b)
		default:
			a = p.m.Elementwise(p.pos(sign), operators[k], a, b)
		}
	}
	if p.lost {
		return bad
	}
	return a
}

func (p *parser) descend() {
	p.nesting++
	if p.nesting > MaxNesting {
		p.fail(p.at, "the formula is nested more than %d deep; name its parts with let", MaxNesting)
	}
}

func (p *parser) ascend() { p.nesting-- }

func (p *parser) factor() model.Array {
	p.descend()
	defer p.ascend()
	start := p.at
	switch p.kind() {
	case plus:
		p.at++
		return p.factor()
	case minus:
		p.at++
		return p.m.Elementwise(p.pos(start), sym.OpNeg, p.factor())
	}
	a := p.operand()
	if sign := p.at; p.accept(superscript) {
		a = p.m.Elementwise(p.pos(sign), sym.OpPow, a, p.number(sign))
	}
	switch sign := p.at; p.next() {
	case power:
		p.at++
		return p.m.Elementwise(p.pos(sign), sym.OpPow, a, p.factor())
	case word, number, openRound:
		if !p.endsFormula(sign) && !p.tokens[sign].first {
			return p.juxtaposed(start)
		}
	}
	return a
}

func (p *parser) operand() model.Array {
	start := p.at
	switch p.kind() {
	case number:
		p.at++
		return p.suffixes(start, p.number(start), false)
	case openRound:
		opening := p.open()
		a := p.formula()
		if p.next() >= unequal && !p.tokens[p.at].first {
			p.fail(p.at, comparisonAdvice)
		}
		p.close(opening)
		return p.suffixes(start, a, false)
	case openSquare:
		return p.suffixes(start, p.list(), true)
	case word:
		if !p.breaksFormula(start) {
			a, timed := p.named()
			return p.suffixes(start, a, timed)
		}
	}
	return p.unexpected("a number, a name or a bracket")
}

func (p *parser) number(i int) model.Array {
	x, err := strconv.ParseFloat(plainDigits(p.text(i)), 64)
	if math.IsInf(x, 0) {
		return p.fail(i, "%s is too large a number; write inf for no bound", p.text(i))
	} else if err != nil {
		return p.fail(i, "%s is not a number", p.text(i))
	}
	return p.num(x)
}

func (p *parser) num(x float64) model.Array { return model.Scalar(p.m.Graph.Num(x)) }

// named parses a primary that starts with a name, and reports whether a time in
// brackets may follow it.
func (p *parser) named() (a model.Array, timed bool) {
	i := p.at
	p.at++
	name := p.text(i)
	declared := p.resolve(name)
	switch {
	case p.peek(p.at) == openRound:
		return p.call(i, declared), declared != nil && declared.Macro != nil
	case declared != nil && (declared.Data != nil || p.atColumn() && declared.Value.Bad()):
		return p.column(i, declared.Data), false
	case declared != nil && declared.Func == nil && declared.Macro == nil:
		return p.valueOf(declared), false
	case name == "t":
		return p.valueOf(&model.Name{Value: model.Scalar(p.m.Time)}), false
	case name == "pi" || name == "π":
		return p.num(math.Pi), false
	case name == "inf" || name == "∞":
		return p.num(math.Inf(1)), false
	}
	if _, builtin := builtins[name]; builtin || declared != nil {
		return p.bareFunction(i), false
	}
	p.undeclared(i)
	if p.atColumn() {
		p.at += 2
	}
	return bad, false
}

// condition parses comparisons joined by "and" and "or", as 1 or 0.
func (p *parser) condition() model.Array {
	pos, either := p.pos(p.at), p.conjunction()
	for p.acceptWord("or") {
		otherwise := p.m.Elementwise(pos, sym.OpMul, p.m.Elementwise(pos, sym.OpSub, p.num(1), either), p.conjunction())
		either = p.m.Elementwise(pos, sym.OpAdd, either, otherwise)
	}
	return either
}

func (p *parser) conjunction() model.Array {
	pos, both := p.pos(p.at), p.comparison()
	for p.acceptWord("and") {
		both = p.m.Elementwise(pos, sym.OpMul, both, p.comparison())
	}
	return both
}

func (p *parser) comparison() model.Array {
	p.descend()
	defer p.ascend()
	pos := p.pos(p.at)
	not := func(a model.Array) model.Array { return p.m.Elementwise(pos, sym.OpSub, p.num(1), a) }
	switch {
	case p.resolve("not") == nil && p.acceptWord("not"):
		return not(p.comparison())
	case p.kind() == openRound && p.tokens[p.at].compares:
		opening := p.open()
		holds := p.condition()
		p.close(opening)
		return holds
	}
	c := p.relation()
	if len(c.Signs) > 0 {
		return p.m.Tests(pos, c)
	}
	if p.accept(unequal) {
		return not(p.m.Elementwise(pos, sym.OpEqual, c.Operands[0].Array, p.formula()))
	}
	return p.unexpected("a comparison such as a < b")
}
