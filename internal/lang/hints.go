package lang

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/sym"
)

// What follows turns the mistakes that people make into advice.

const commentAdvice = "a comment starts with #"

// signAdvice is about signs that the language does not have.
var signAdvice = map[string]string{
	"%": commentAdvice, "|": "write abs(x) for |x|, and or between comparisons", "&": "write and between comparisons",
	"√": "write sqrt(x)", "∫": "write integral(F)", "°": "angles are in radians: multiply by pi / 180",
	"{": "use round brackets", "}": "use round brackets", "?": "write if(a < b, c, d)",
	"\\": "a line goes on by itself after an operator or a comma, and inside brackets",
	".":  "names cannot hold a point, and operators need none", `"`: "the quotes are not closed",
	"[": "square brackets are for bounds: group with round ones, and give each component its own name",
}

const (
	asState      = "declare it with state, control or param"
	asConstraint = "write each constraint on a line of its own, with no word before it"
	asObjective  = "write minimize F or maximize F"
)

// wordAdvice is about words that other languages start statements with.
var wordAdvice = map[string]string{
	"var": asState, "variable": asState, "variables": asState, "real": asState,
	"input": "write control", "parameter": "write const for a number, or param for an unknown", "constant": "write const",
	"subject": asConstraint, "s": asConstraint, "st": asConstraint, "constraint": asConstraint, "constraints": asConstraint,
	"min": asObjective, "max": asObjective, "cost": asObjective, "objective": asObjective,
	"initial": "write x(0) = ...", "final": "write x(tf) = ...", "def": "write let", "function": "write let",
}

// nameAdvice is about names that other languages have built in.
var nameAdvice = map[string]string{
	"e": "write exp(x) for e^x", "der": "write x' for the rate of x", "dot": "write x' for the rate of x",
	"dt": "write x' for the rate of x, and integral(F) with no dt", "int": "write integral(F)",
	"sum": "write integral(F) for a sum over time", "infinity": "write inf", "Infinity": "write inf",
	"tf":  "for a free final time, declare param tf, then: time from 0 to tf",
	"deg": "declare const deg = pi / 180", "sec": "write 1 / cos(x)", "cot": "write 1 / tan(x)",
	"norm": "write sqrt(x^2 + y^2)", "if_else": "write if(a < b, c, d)", "ifelse": "write if(a < b, c, d)",
}

// missing reports that something else was wanted on this line.
func (p *parser) missing(wanted string) sym.ID {
	if !p.tokens[p.at].first || p.at == 0 {
		return p.unexpected(wanted)
	}
	last := p.tokens[p.at-1]
	after := p.place(last.line, last.column+int32(utf8.RuneCountInString(p.text(p.at-1))))
	return p.failAt(after, "the line ends too soon: expected %s", wanted)
}

// unexpected reports that something else was wanted than the next token.
func (p *parser) unexpected(wanted string) sym.ID {
	tok, text := p.tokens[p.at], p.text(p.at)
	switch {
	case p.lost:
		return model.Bad
	case p.at > 0 && tok.first && (tok.kind == end || p.startsStatement(p.at)):
		return p.missing(wanted)
	case tok.kind == end:
		return p.fail(p.at, "expected %s, but the text is empty", wanted)
	case tok.kind == divide && (p.peek(p.at+1) == divide || p.peek(p.at+1) == times):
		return p.fail(p.at, commentAdvice)
	case signAdvice[text] != "":
		return p.fail(p.at, "%q has no meaning here; %s", text, signAdvice[text])
	case tok.kind == closeRound && p.brackets == 0:
		return p.fail(p.at, "this bracket was never opened")
	}
	return p.fail(p.at, "expected %s, not %q", wanted, text)
}

// undeclared notes the use of an unknown name at token i. The message waits for
// the end of the text, which shows whether the name is declared later.
func (p *parser) undeclared(i int) sym.ID {
	if name := p.text(i); !p.excused[name] {
		p.excuse(name)
		p.unknown = append(p.unknown, i)
	}
	return model.Bad
}

func (p *parser) reportUnknown() {
	for _, i := range p.unknown {
		if p.m.Hopeless() {
			return
		}
		name, pos := p.text(i), p.pos(i)
		if later := p.m.Resolve(name); later != nil {
			p.m.Fail(pos, "%s is used before it is declared, at %s", name, later.Pos.From(pos))
		} else {
			p.m.Fail(pos, "%s is not declared%s", name, p.adviceOnName(i))
		}
	}
}

func (p *parser) adviceOnName(i int) string {
	name, known := p.text(i), append(p.m.Names(), "pi", "inf")
	if advice := nameAdvice[name]; advice != "" && p.m.Resolve(strings.ToUpper(name)) == nil {
		return "; " + advice
	}
	if p.peek(i+1) == openRound {
		known = append(known, slices.Sorted(maps.Keys(builtins))...)
	}
	starts := p.tokens[i].first || p.tokens[i-1].kind == semicolon
	for _, x := range []string{strings.TrimPrefix(name, "d"), strings.TrimSuffix(strings.TrimSuffix(name, "dot"), "_")} {
		if s := p.m.Lookup(x); starts && s != nil && s.Kind == model.State {
			return fmt.Sprintf("; write %s' for the rate of %[1]s", x)
		}
	}
	switch hint := model.Suggest(name, known); {
	case hint != "":
		return hint
	case starts && p.peek(i+1) == equal:
		return fmt.Sprintf("; to define it, write const %s = ... or let %[1]s = ...", name)
	case p.peek(i+1) == prime:
		return "; declare it above with: state " + name
	}
	return ""
}

// notStatement reports a line that starts with an unknown word, as a statement would.
func (p *parser) notStatement() {
	name := p.text(p.at)
	hint := model.Suggest(name, keywords)
	if advice := wordAdvice[strings.ToLower(name)]; advice != "" {
		hint = "; " + advice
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
	case k == number && i > 1 && p.tokens[i-2].kind == number && p.tokens[i-2].stop+1 == p.tokens[i].start:
		p.fail(i-1, "write a decimal point, not a comma")
	default:
		p.fail(i, "a formula alone says nothing; relate it to another with =, <= or >=")
	}
}

const brokenLine = "a line goes on only after an operator; move this %q to the end of the line above"
