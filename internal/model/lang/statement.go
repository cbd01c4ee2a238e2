package lang

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

var (
	declarations = strings.Fields("const let param state control algebraic table")
	keywords     = slices.Concat(declarations, strings.Fields("time phase jump minimize maximize guess plot"))
)

// statements holds, for each keyword, what parses one item of its list.
var statements map[string]func(*parser)

func init() { // a declaration would refer to itself
	declare := func(kind model.Kind) func(*parser) { return func(p *parser) { p.variable(kind) } }
	minimize, maximize := func(p *parser) { p.objective(false) }, func(p *parser) { p.objective(true) }
	statements = map[string]func(*parser){
		"const": func(p *parser) { p.definition(p.m.Const) }, "let": func(p *parser) { p.definition(p.m.Let) },
		"param": declare(model.Param), "state": declare(model.State),
		"control": declare(model.Control), "algebraic": declare(model.Algebraic),
		"minimize": minimize, "minimise": minimize, "maximize": maximize, "maximise": maximize,
		"table": (*parser).table, "time": (*parser).span, "phase": (*parser).phase,
		"jump": (*parser).jump, "guess": (*parser).guess, "plot": (*parser).plot,
	}
}

func isObjective(w string) bool { return w == "minimize" || w == "maximize" }

// statement parses a keyword, if there is one, and a list of items.
func (p *parser) statement() {
	if p.kind() == semicolon {
		p.at++
		return
	}
	start := p.at
	item, declares := p.keyword()
	for {
		if !p.lost {
			item(p)
		}
		if k := p.next(); k != comma && k != semicolon && k != end {
			p.leftOver(start)
		}
		if p.lost {
			p.recover(start, declares)
		}
		if !p.accept(comma) || p.kind() == end {
			return
		}
		if p.tokens[p.at].first && p.startsStatement(p.at) { // after a spare comma
			return
		}
		start = p.at
	}
}

// keyword takes the word that says what a statement is. It returns what parses
// an item, and whether items declare names. Keywords may be names too: a word
// that is declared counts as a keyword only before another name.
func (p *parser) keyword() (item func(*parser), declares bool) {
	w, k := p.text(p.at), p.kind()
	declared := p.m.Resolve(w) != nil
	item, p.form = statements[w], ""
	switch after := p.peek(p.at + 1); {
	case item != nil && (!declared || after == word && p.startsStatement(p.at) || w == "time" && p.text(p.at+1) == "from"):
		p.at, p.form = p.at+1, forms[w]
		if p.text(p.at) == ":" {
			p.fail(p.at, "no colon follows %s", w)
		}
		return item, slices.Contains(declarations, w)
	case w == "t" && p.text(p.at+1) == "from":
		p.fail(p.at, "write: %s", forms["time"])
	case k == word && !declared && p.looksLikeKeyword(p.at):
		p.notStatement()
	case (k == times || k == divide || k == power) && p.peek(p.at+1) != divide && p.peek(p.at+1) != times:
		p.fail(p.at, brokenLine, w)
	}
	return (*parser).constraint, false
}

// looksLikeKeyword reports whether the undeclared word at token i stands as a keyword would.
func (p *parser) looksLikeKeyword(i int) bool {
	w, next := p.text(i), p.text(i+1)
	if _, builtin := builtins[w]; builtin && wordAdvice[w] == "" {
		return false
	}
	if k := p.peek(i + 1); (k == openRound || k == minus) && spell.Suggest(w, []string{"minimize", "maximize"}) != "" {
		return true
	}
	return p.peek(i+1) == word && !isJoiner(next) && next != "dt" || wordAdvice[w] != "" && (next == "to" || next == ":" || next == ".")
}

// definition parses "a = F".
func (p *parser) definition(define func(model.Pos, string, sym.ID) sym.ID) {
	name, pos := p.name()
	if name == "" {
		return
	}
	switch {
	case p.next() == openRound:
		p.fail(p.at, "%s takes no arguments: define it in the declared names, and use it without brackets", name)
	case p.next() == word && p.text(p.at) == "in":
		p.fail(p.at, "only an unknown has bounds; write param %s in [lo, hi]", name)
	}
	p.expect(equal, `"=" and a value`)
	define(pos, name, p.formula())
}

// variable parses "x in [lo, hi]".
func (p *parser) variable(kind model.Kind) {
	name, pos := p.name()
	if name == "" {
		return
	}
	x := p.m.Declare(pos, kind, name)
	if kind.Varies() {
		p.skipOfTime()
	}
	switch k := p.next(); {
	case k == equal && kind == model.Param:
		p.fail(p.at, "a param is an unknown; write const %s = ... for a number, or guess %[1]s = ... for a start", name)
	case k == equal || k == openRound && kind.Varies():
		p.fail(p.at, "a declaration gives no value; write %s(0) = ... on a line of its own", name)
	case k > equal:
		p.fail(p.at, "write bounds as %s in [lo, hi], with inf for none", name)
	case k == openSquare:
		p.fail(p.at, "write bounds as %s in [lo, hi]; there are no vectors, so give each component its own name", name)
	case p.acceptIn():
		lower, upper := p.interval()
		p.m.Bound(pos, x, lower, upper)
	}
}

func (p *parser) acceptIn() bool { return p.acceptWord("in") || p.acceptWord("∈") }

// interval parses "[lo, hi]".
func (p *parser) interval() (lower, upper model.Term) {
	if p.next() != openSquare {
		bad := model.Term{ID: p.missing("bounds in square brackets")}
		return bad, bad
	}
	opening := p.open()
	lower = p.term()
	p.expect(comma, "a comma and an upper bound")
	upper = p.term()
	if !p.accept(closeRound) { // [0, inf) is beyond doubt
		p.close(opening)
	} else if p.brackets--; upper.ID != model.Bad && upper.ID != p.m.Graph.Num(math.Inf(1)) {
		p.fail(p.at-1, `bounds include their ends; write "]"`)
	}
	return lower, upper
}

// constraint parses a rate, a relation, or "F in [lo, hi]".
func (p *parser) constraint() {
	start := p.at
	if p.kind() == word && p.peek(start+1) == prime {
		p.rate()
		return
	}
	r := p.relation()
	if len(r.Signs) == 0 && p.acceptIn() {
		lower, upper := p.interval()
		r = model.Relation{Terms: []model.Term{lower, r.Terms[0], upper}, Signs: []model.Sign{model.LessEq, model.LessEq}}
	}
	switch {
	case p.next() == unequal:
		p.fail(p.at, "a constraint cannot say that two values differ; use <= or >=")
	case len(r.Signs) == 0:
		p.noSign(start)
	case !p.lost:
		p.m.Constrain(p.pos(start), r)
	}
}

// rate parses "x' = F".
func (p *parser) rate() {
	name, pos := p.text(p.at), p.pos(p.at)
	x := p.named()
	p.at++
	if p.next() == prime || strings.ContainsAny(p.text(p.at-1), "″ʺ") {
		p.fail(p.at-1, "only first derivatives can be stated; add a state for the speed, as in %s' = v, v' = ...", name)
	}
	p.skipOfTime()
	if k := p.next(); k != equal && k != end {
		if s := p.m.Lookup(name); s != nil && s.Kind == model.Control {
			p.fail(p.at, "the control %s has no rate; to limit how fast it changes, make it a state whose rate is a bounded control", name)
		}
		p.fail(p.at, "a rate stands alone, as %s' = F; to constrain it, name F with let and constrain that", name)
	}
	p.expect(equal, `"="`)
	if f := p.formula(); !p.lost {
		p.m.Rate(pos, x, f)
	}
}

// target parses the name that a guess or a jump is for.
func (p *parser) target() (sym.ID, model.Pos) {
	name, pos := p.name()
	switch declared := p.m.Resolve(name); {
	case name == "":
		return model.Bad, pos
	case name == "t":
		return p.m.Time, pos
	case declared == nil:
		return p.undeclared(p.at - 1), pos
	case declared.Func != nil:
		return p.m.Fail(pos, "%s is a function, not an unknown", name), pos
	default:
		return declared.ID, pos
	}
}

// fromTo parses "from A to B".
func (p *parser) fromTo() (from, to sym.ID) {
	p.expectWord("from")
	from = p.formula()
	p.expectWord("to")
	return from, p.formula()
}

func (p *parser) span() {
	pos := p.pos(p.at - 1)
	start, end := p.fromTo()
	p.m.Span(pos, start, end)
}

func (p *parser) phase() {
	if p.next() != word || p.text(p.at) == "from" && p.text(p.at+1) != "from" {
		p.missing("a name")
	}
	pos := p.pos(p.at - 1)
	name, _ := p.name()
	start, end := p.fromTo()
	if name == "" { // the statements that follow still need a phase of their own
		name = "unnamed" + strconv.Itoa(len(p.m.Phases))
	}
	p.m.Phase(pos, name, start, end)
}

func (p *parser) jump() {
	x, pos := p.target()
	p.expectWord("by")
	if f := p.formula(); !p.lost {
		p.m.Jump(pos, x, f)
	}
}

func (p *parser) objective(maximize bool) {
	pos := p.pos(p.at - 1)
	if p.next() == end {
		p.missing("a formula")
	}
	p.m.Optimize(pos, p.term(), maximize)
	if p.next() == comma {
		p.fail(p.at, "there is one objective; add its terms with +")
	}
}

func (p *parser) guess() {
	x, pos := p.target()
	switch {
	case p.accept(equal):
		p.m.Guess(pos, x, p.formula())
	case p.next() == word && p.text(p.at) == "from":
		from, to := p.fromTo()
		p.m.GuessLine(pos, x, from, to)
	default:
		p.missing(`"=" or "from"`)
	}
}

func (p *parser) plot() {
	pos := p.pos(p.at)
	y := p.term()
	p.expectWord("against")
	x := p.term()
	var surface *model.Term
	if p.acceptWord("over") {
		surface = new(model.Term)
		*surface = p.term()
	}
	p.m.Plot(pos, y, x, surface)
}
