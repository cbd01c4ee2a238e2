package lang

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// What follows finds out what an undeclared name was meant to be.

// undeclared notes the use of an unknown name at token i. The message waits for
// the end of the text, which shows whether the name is declared later.
func (p *parser) undeclared(i int) model.Array {
	name := p.text(i)
	switch {
	case name[0] == 'd' && p.peek(p.at) == divide && p.peek(p.at+1) == word && p.text(p.at+1) == "dt" && !p.isKnown("dt"):
		if x := name[1:]; p.isState(x) {
			return p.fail(i, "write %s' for the rate of %[1]s, not d%[1]s/dt", x)
		}
		return p.fail(i, "%s, not dx/dt", asRate)
	case p.text(p.at) == "." && nameAdvice[name] == asPrefix:
		return p.fail(i, asPrefix)
	case name == p.scope.defining:
		return p.fail(i, "%s cannot call itself; a sum or a list is written with for", name)
	case !p.excused[name]:
		p.excuse(name)
		p.unknown = append(p.unknown, i)
	}
	return bad
}

// forgetUnknown drops the unknown names from token i on. In a statement whose
// syntax is wrong, they may not have been meant as names.
func (p *parser) forgetUnknown(i int) {
	for n := len(p.unknown); n > 0 && p.unknown[n-1] >= i; n-- {
		p.unknown = p.unknown[:n-1]
	}
}

// finish reports what had to wait for the end of the text.
func (p *parser) finish() {
	p.files = nil // a function keeps its parser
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
	if p.m.Mistakes() == nil { // else a phase may be missing
		p.checkIdleCalls()
	}
}

func (p *parser) adviceOnName(i int) string {
	name, called := p.text(i), p.peek(i+1) == openRound
	starts := p.tokens[i].first || p.tokens[i-1].kind == semicolon || p.tokens[i-1].kind == comma && p.peek(i+1) == equal
	if p.peek(i+1) == illegal && p.text(i+1) == "." {
		return fmt.Sprintf(`; declare it above with: data %s = "%[1]s.csv"`, name)
	}
	if len(name) == 1 && i > 1 && p.tokens[i-1].kind == openSquare && p.m.Elements(p.text(i-2)) != nil {
		return fmt.Sprintf("; to repeat a line, end it with: for %s in 1..n", name)
	}
	if advice := p.adviceOnTime(i); advice != "" {
		return clause(advice)
	}
	if advice := nameAdvice[name]; advice != "" && p.m.Resolve(strings.ToUpper(name)) == nil {
		return clause(advice)
	}
	if advice := p.adviceOnState(name); starts && advice != "" {
		return clause(advice)
	}
	known, functions := append(p.m.Names(), "pi", "inf"), slices.Sorted(maps.Keys(builtins))
	if called {
		known = append(known, functions...)
	}
	hint := spell.Suggest(name, known)
	switch a, b, product := p.factors(name); {
	case hint != "" && product:
		return fmt.Sprintf("%s Or write %s * %s", hint, a, b)
	case hint != "":
		return hint
	case product:
		return fmt.Sprintf("; for a product, write %s * %s", a, b)
	case starts && p.peek(i+1) == equal:
		return fmt.Sprintf("; to define it, write const %s = ... or let %[1]s = ...", name)
	case p.peek(i+1) == prime:
		return "; declare it above with: state " + name
	case called && !starts:
		return "; the functions are " + strings.Join(functions, ", ")
	}
	return "; declare it above with const, let, param, state or control"
}

// adviceOnTime is for a name at token i that stands as the time in x(when).
func (p *parser) adviceOnTime(i int) string {
	phases := p.m.Phases
	if i < 2 || p.tokens[i-1].kind != openRound || p.peek(i+1) != closeRound || len(phases) == 0 {
		return ""
	}
	of, start, end := p.m.Resolve(p.text(i-2)), phases[0].Start, phases[len(phases)-1].End
	if of == nil || of.Value.Bad() || start == model.Bad || end == model.Bad {
		return ""
	}
	return fmt.Sprintf("time runs from %s to %s, so write %s(%[1]s) at the start and %[3]s(%[2]s) at the end",
		p.m.Format(start), p.m.Format(end), p.text(i-2))
}

// adviceOnState is for a name that starts a statement, and may be meant as the
// rate or an end value of a state.
func (p *parser) adviceOnState(name string) string {
	name = norm.NFKD.String(name) // parts ẋ into x and a dot
	before := func(suffixes ...string) string {
		for _, suffix := range suffixes {
			if x, ok := strings.CutSuffix(name, suffix); ok && p.isState(strings.TrimSuffix(x, "_")) {
				return strings.TrimSuffix(x, "_")
			}
		}
		return ""
	}
	x := before("dot", "\u0307")
	if rest, ok := strings.CutPrefix(strings.TrimSuffix(name, "dt"), "d"); ok && p.isState(rest) {
		x = rest
	}
	if x != "" {
		return fmt.Sprintf("write %s' for the rate of %[1]s", x)
	}
	if x := before("0", "f", "T", "init", "final", "end"); x != "" {
		return fmt.Sprintf("write %s(0) or %[1]s(tf) for the value of %[1]s at one time", x)
	}
	return ""
}

func (p *parser) isState(name string) bool {
	symbols := p.m.Elements(name)
	return symbols != nil && symbols[0].Declared() == model.State
}

// factors splits a name such as mg into two declared ones.
func (p *parser) factors(name string) (a, b string, ok bool) {
	const longest = 40
	for i := range name[:min(len(name), longest)] {
		if p.m.Resolve(name[:i]) != nil && p.m.Resolve(name[i:]) != nil {
			return name[:i], name[i:], true
		}
	}
	return "", "", false
}
