package lang

import (
	"math"
	"strconv"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// The grammar of formulas:
//
//	relation = formula { sign formula }
//	formula  = product { ("+" | "-") product }
//	product  = factor { ("*" | "/") factor }
//	factor   = ("+" | "-") factor | operand [ superscript ] [ "^" factor ]
//	operand  = number | name [ "(" arguments ")" ] | "(" formula ")"
//
// and of the first argument of if:
//
//	condition  = comparison { ( "and" | "or" ) comparison }
//	comparison = "not" comparison | "(" condition ")" | relation | formula "!=" formula

var operators = [...]sym.Op{plus: sym.OpAdd, minus: sym.OpSub, times: sym.OpMul, divide: sym.OpDiv}

// isJoiner reports whether a word may follow a formula. Since no name can, such
// words are free to be names too.
func isJoiner(w string) bool {
	switch w {
	case "in", "∈", "from", "to", "by", "against", "over", "and", "or":
		return true
	}
	return false
}

// relation parses a chain of comparisons, which may have no sign at all.
func (p *parser) relation() model.Relation {
	r := model.Relation{Terms: append(make([]model.Term, 0, 3), p.term())}
	for p.next() >= equal {
		r.Signs = append(r.Signs, model.Sign(p.next()-equal))
		p.at++
		r.Terms = append(r.Terms, p.term())
	}
	return r
}

// term parses a formula, and keeps its text.
func (p *parser) term() model.Term {
	start := p.at
	f := p.formula()
	return model.Term{ID: f, Text: p.since(start)}
}

func (p *parser) formula() sym.ID { return p.chain(plus, minus, (*parser).product) }
func (p *parser) product() sym.ID { return p.chain(times, divide, (*parser).factor) }

// chain parses operands joined by two operators that group to the left.
func (p *parser) chain(one, other kind, operand func(*parser) sym.ID) sym.ID {
	f := operand(p)
	for k := p.next(); k == one || k == other; k = p.next() {
		sign := p.at
		if k == divide && (p.peek(sign+1) == divide || p.peek(sign+1) == times) {
			return p.fail(sign, commentAdvice)
		}
		p.at++
		f = p.m.Apply(p.pos(sign), operators[k], f, operand(p))
	}
	if p.lost {
		return model.Bad
	}
	return f
}

func (p *parser) descend() {
	p.nesting++
	if p.nesting > MaxNesting {
		p.fail(p.at, "the formula is nested more than %d deep; name its parts with let", MaxNesting)
	}
}

func (p *parser) ascend() { p.nesting-- }

func (p *parser) factor() sym.ID {
	p.descend()
	defer p.ascend()
	start := p.at
	switch p.kind() {
	case plus:
		p.at++
		return p.factor()
	case minus:
		p.at++
		return p.m.Apply(p.pos(start), sym.OpNeg, p.factor())
	}
	f := p.operand()
	if sign := p.at; p.accept(superscript) {
		f = p.m.Apply(p.pos(sign), sym.OpPow, f, p.number(sign))
	}
	switch sign := p.at; p.next() {
	case power:
		p.at++
		return p.m.Apply(p.pos(sign), sym.OpPow, f, p.factor())
	case word, number, openRound:
		if !isJoiner(p.text(sign)) && !p.tokens[sign].first {
			return p.juxtaposed(start)
		}
	case prime:
		return p.fail(sign, "a rate can stand only at the start of its own statement, x' = F; elsewhere, name F with let and use that")
	}
	return f
}

func (p *parser) operand() sym.ID {
	switch p.kind() {
	case number:
		p.at++
		return p.number(p.at - 1)
	case openRound:
		opening := p.open()
		f := p.formula()
		if p.next() >= unequal && !p.tokens[p.at].first {
			p.fail(p.at, comparisonAdvice)
		}
		p.close(opening)
		return f
	case word:
		if !p.tokens[p.at].first || p.at == 0 || !p.startsStatement(p.at) {
			return p.named()
		}
	}
	return p.unexpected("a number, a name or a bracket")
}

func (p *parser) number(i int) sym.ID {
	x, err := strconv.ParseFloat(plainDigits(p.text(i)), 64)
	if math.IsInf(x, 0) {
		return p.fail(i, "%s is too large a number; write inf for no bound", p.text(i))
	} else if err != nil {
		return p.fail(i, "%s is not a number", p.text(i))
	}
	return p.m.Graph.Num(x)
}

// named parses an operand that starts with a name.
func (p *parser) named() sym.ID {
	i := p.at
	p.at++
	name := p.text(i)
	declared := p.m.Resolve(name)
	if p.peek(p.at) == openRound {
		return p.call(i, declared)
	}
	if declared != nil && declared.Func == nil {
		return declared.ID
	}
	switch name {
	case "t":
		return p.m.Time
	case "pi", "π":
		return p.m.Graph.Num(math.Pi)
	case "inf", "∞":
		return p.m.Graph.Num(math.Inf(1))
	}
	if _, builtin := builtins[name]; builtin || declared != nil {
		return p.bareFunction(i)
	}
	return p.undeclared(i)
}

// condition parses comparisons joined by "and" and "or", as 1 or 0.
func (p *parser) condition() sym.ID {
	pos, either := p.pos(p.at), sym.Zero
	for {
		both := p.comparison()
		for p.acceptWord("and") {
			both = p.m.Apply(pos, sym.OpMul, both, p.comparison())
		}
		if either == sym.Zero {
			either = both
		} else {
			either = p.m.Apply(pos, sym.OpLess, sym.Zero, p.m.Apply(pos, sym.OpAdd, either, both))
		}
		if !p.acceptWord("or") {
			return either
		}
	}
}

func (p *parser) comparison() sym.ID {
	p.descend()
	defer p.ascend()
	pos := p.pos(p.at)
	switch {
	case p.m.Resolve("not") == nil && p.acceptWord("not"):
		return p.m.Apply(pos, sym.OpSub, sym.One, p.comparison())
	case p.kind() == openRound && p.tokens[p.at].compares:
		opening := p.open()
		holds := p.condition()
		p.close(opening)
		return holds
	}
	r := p.relation()
	if len(r.Signs) > 0 {
		return p.m.Test(pos, r)
	}
	if p.accept(unequal) {
		return p.m.Apply(pos, sym.OpSub, sym.One, p.m.Apply(pos, sym.OpEqual, r.Terms[0].ID, p.formula()))
	}
	return p.unexpected("a comparison such as a < b")
}
