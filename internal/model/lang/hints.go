package lang

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// What follows finds the likely cause of a mistake of syntax.

// missing reports that something else was wanted on this line.
func (p *parser) missing(wanted string) model.Array {
	if !p.tokens[p.at].first || p.at == 0 {
		return p.unexpected(wanted)
	}
	last := p.tokens[p.at-1]
	after := p.place(last.line, last.column+int32(utf8.RuneCountInString(p.text(p.at-1))))
	return p.failAt(after, "the line ends too soon: expected %s%s", wanted, p.example())
}

// unexpected reports that something else was wanted than the next token.
func (p *parser) unexpected(wanted string) model.Array {
	tok, text := p.tokens[p.at], p.text(p.at)
	switch {
	case p.lost:
		return bad
	case p.at > 0 && tok.first && (tok.kind == end || p.startsStatement(p.at)):
		return p.missing(wanted)
	case tok.kind == end:
		return p.fail(p.at, "expected %s, but the text is empty", wanted)
	case tok.kind == divide && (p.peek(p.at+1) == divide || p.peek(p.at+1) == times):
		return p.fail(p.at, commentAdvice)
	case p.afterDecimalComma(p.at):
		return p.commaInNumber(p.at)
	case text == "{" && p.at > 0 && p.text(p.at-1) == "in":
		return p.fail(p.at, "a set stands only where a control is declared, as in control w in {0, 1}")
	case strings.HasPrefix(p.Text[tok.start:], "..."):
		return p.fail(p.at, `"..." has no meaning here; %s`, asContinuation)
	case (tok.kind == illegal || tok.kind == dots) && signAdvice[text] != "",
		tok.loops:
		return p.fail(p.at, "%q has no meaning here; %s", text, cmp.Or(signAdvice[text], loopAdvice))
	case tok.kind == semicolon && p.brackets > 0 && wanted == `"]"`:
		return p.fail(p.at, "write a matrix by rows, as in [[1, 2], [3, 4]]")
	case (tok.kind == closeRound || tok.kind == closeSquare) && p.brackets == 0:
		return p.fail(p.at, "this bracket was never opened")
	case tok.kind == equal && p.brackets > 0 && p.text(p.at-1) == "t":
		return p.fail(p.at-1, `write the time alone, as in x(0), with no "t ="`)
	}
	return p.fail(p.at, "expected %s, not %q%s", wanted, text, p.example())
}

// example shows the form of the statement, unless the mistake is deep in a formula.
func (p *parser) example() string {
	if p.form == "" || p.nesting > 1 {
		return ""
	}
	return "; the form is: " + p.form
}

// afterDecimalComma reports whether token i is the fraction of a number such as 9,81.
func (p *parser) afterDecimalComma(i int) bool {
	t := p.tokens
	return i > 1 && t[i].kind == number && t[i-1].kind == comma && t[i-2].kind == number && t[i-2].stop+1 == t[i].start
}

// commaInNumber reports the comma before token i, in 9,81 or 60,000.
func (p *parser) commaInNumber(i int) model.Array {
	if whole, _, _ := strings.Cut(p.text(i), "."); len(whole) == 3 && len(p.text(i-2)) <= 3 && p.text(i-2) != "0" {
		return p.fail(i-1, "a number holds no comma; write thousands without one, and decimals with a point")
	}
	return p.fail(i-1, "write a decimal point, not a comma")
}

// leftOver reports what follows a whole item, which started at token i.
func (p *parser) leftOver(i int) {
	compares := p.next() >= unequal
	if compares { // the sign may belong to the statement on the next line
		for j := p.at - 1; j > i; j-- {
			if p.tokens[j].first && p.tokens[j-1].kind > comma {
				p.fail(j-1, "the line ends with %q, so the next line is taken as part of it", p.text(j-1))
			}
		}
	}
	switch w := p.text(p.at); {
	case w == "and":
		p.fail(p.at, `write a comma or a new line in place of "and"`)
	case w == "or":
		p.fail(p.at, "all constraints must hold; for one of two, bound their min or max")
	case compares && p.next() != equal && p.form == "":
		p.fail(p.at, comparisonAdvice)
	default:
		p.unexpected("a comma or the end of the line")
	}
}

// juxtaposed reports an operand right after the one that starts at token i.
func (p *parser) juxtaposed(i int) model.Array {
	next, afterNumber := p.text(p.at), p.at-i == 1 && p.tokens[i].kind == number
	unknown := p.next() == word && !p.isKnown(next)
	switch {
	case (unknown || next == "if") && tailAdvice[next] != "":
		return p.fail(p.at, "%q has no meaning here; %s", next, tailAdvice[next])
	case unknown && afterNumber && (next[0] == '_' || next[0] == 'x' && p.text(i) == "0" || strings.EqualFold(next, "e")):
		return p.fail(i, "this is not a number; write one as in 1000, 0.5 or 1.5e-3")
	case afterNumber && p.next() == word && (unknown || p.form == forms["const"] && !p.isConst(next)):
		return p.fail(p.at, "%q has no meaning here; a unit goes in a comment, and a product needs *", next)
	case p.next() == number && p.brackets > 0:
		return p.fail(p.at, "a comma or an operator is missing here")
	case p.at-i > 1 || p.next() != word:
		return p.fail(p.at, "an operator is missing here; for a product, write *")
	}
	return p.fail(p.at, "an operator is missing here; for a product, write %s * %s", p.text(i), next)
}

func (p *parser) isKnown(name string) bool {
	_, builtin := builtins[name]
	return builtin || p.resolve(name) != nil || slices.Contains([]string{"t", "pi", "π"}, name)
}

func (p *parser) isConst(name string) bool {
	symbols := p.m.Elements(name)
	return symbols == nil || symbols[0].Kind == model.Const
}

// bareFunction reports the name of a function, at token i, with no brackets after it.
func (p *parser) bareFunction(i int) model.Array {
	switch name, next := p.text(i), p.peek(i+1); {
	case name == "if":
		return p.fail(i, ifAdvice)
	case next == power || next == superscript:
		return p.fail(i, "a power follows the brackets, as in %s(x)^2", name)
	default:
		return p.fail(i, "%s is a function, and needs brackets: %[1]s(...)", name)
	}
}

// notStatement reports a line that starts with an unknown word, as a statement would.
func (p *parser) notStatement() {
	name := p.text(p.at)
	hint := spell.Suggest(name, keywords)
	if advice := wordAdvice[strings.ToLower(name)]; advice != "" {
		hint = clause(advice)
	} else if hint == "" {
		hint = "; a statement is a relation, a rate, or starts with one of: " + strings.Join(keywords, ", ")
	}
	p.fail(p.at, "%q does not start a statement%s", name, hint)
}

// noSign reports a formula that stands as a statement, from token i on.
func (p *parser) noSign(i int) {
	switch k := p.tokens[i].kind; {
	case p.next() != end && p.next() != comma && p.next() != semicolon:
		p.unexpected("=, <= or >=")
	case p.tokens[i].first && (k == plus || k == minus):
		p.fail(i, brokenLine, p.text(i))
	case p.afterDecimalComma(i):
		p.commaInNumber(i)
	case p.text(i) == "end":
		p.fail(i, `nothing needs an "end"; a phase lasts until the next one`)
	default:
		p.fail(i, "a formula alone says nothing; relate it to another with =, <= or >=")
	}
}
