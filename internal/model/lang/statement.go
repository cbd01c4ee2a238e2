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
	declarations = strings.Fields("const let param state control algebraic table data")
	keywords     = slices.Concat(declarations, strings.Fields("time phase jump history minimize maximize fit guess plot show label"))
)

// statements holds, for each keyword, what parses one item of its list.
var statements map[string]func(*parser)

func init() { // a declaration would refer to itself
	declare := func(kind model.Kind) func(*parser) { return func(p *parser) { p.variable(kind) } }
	minimize, maximize := func(p *parser) { p.objective(false) }, func(p *parser) { p.objective(true) }
	statements = map[string]func(*parser){
		"const": (*parser).constant, "let": (*parser).let, "data": (*parser).data, "fit": (*parser).fit,
		"param": declare(model.Param), "state": declare(model.State),
		"control": declare(model.Control), "algebraic": declare(model.Algebraic),
		"minimize": minimize, "minimise": minimize, "maximize": maximize, "maximise": maximize,
		"table": (*parser).table, "time": (*parser).span, "phase": (*parser).phase,
		"jump": (*parser).jump, "guess": (*parser).guess, "plot": (*parser).plot,
		"show": (*parser).show, "label": (*parser).label, "history": (*parser).history,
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
	item, keyword := p.keyword()
	declares := slices.Contains(declarations, keyword)
	for {
		if !p.lost {
			p.item(item, keyword)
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

// keyword takes the word that says what a statement is, if there is one, and
// returns it with what parses an item. Keywords may be names too: a word
// that is declared counts as a keyword only before another name.
func (p *parser) keyword() (item func(*parser), keyword string) {
	w, k := p.text(p.at), p.kind()
	declared := p.m.Resolve(w) != nil
	item, p.form = statements[w], ""
	switch after := p.peek(p.at + 1); {
	case item != nil && (!declared || after == word && p.startsStatement(p.at) || w == "time" && p.text(p.at+1) == "from"):
		p.at, p.form = p.at+1, forms[w]
		if p.text(p.at) == ":" {
			p.fail(p.at, "no colon follows %s", w)
		}
		return item, w
	case w == "t" && p.text(p.at+1) == "from":
		p.fail(p.at, "write: %s", forms["time"])
	case k == word && !declared && p.looksLikeKeyword(p.at):
		p.notStatement()
	case times <= k && k <= power && p.peek(p.at+1) != divide && p.peek(p.at+1) != times:
		p.fail(p.at, brokenLine, w)
	}
	return (*parser).constraint, ""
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

func (p *parser) acceptIn() bool { return p.acceptWord("in") || p.acceptWord("∈") }

// interval parses "[lo, hi]".
func (p *parser) interval() (lower, upper model.Operand) {
	if p.next() != openSquare {
		none := model.Operand{Array: p.missing("bounds in square brackets")}
		return none, none
	}
	opening := p.open()
	lower = p.term()
	p.expect(comma, "a comma and an upper bound")
	upper = p.term()
	if !p.accept(closeRound) {
		p.close(opening)
		return lower, upper
	}
	p.brackets--
	endless := func(f sym.ID) bool { return f == model.Bad || f == p.m.Graph.Num(math.Inf(1)) }
	if upper.Array.Shape.Rank > 0 || !endless(upper.Array.At(0)) { // [0, inf) is beyond doubt
		p.fail(p.at-1, `bounds include their ends; write "]"`)
	}
	return lower, upper
}

// constraint parses a rate, a relation, or "F in [lo, hi]".
func (p *parser) constraint() {
	start := p.at
	c := p.relation()
	if len(c.Signs) == 0 && p.acceptIn() {
		lower, upper := p.interval()
		c = model.Chain{Operands: []model.Operand{lower, c.Operands[0], upper}, Signs: []model.Sign{model.LessEq, model.LessEq}}
	}
	switch {
	case p.next() == unequal:
		p.fail(p.at, "a constraint cannot say that two values differ; use <= or >=")
	case len(c.Signs) == 0:
		p.noSign(start)
	case !p.lost && !p.scope.dry:
		p.m.Relate(p.pos(start), c)
	}
}

// target parses the name, or the part of an array, that a guess, a jump or a history is for.
func (p *parser) target() (model.Operand, model.Pos) {
	start := p.at
	name, pos := p.name()
	x := bad
	switch declared := p.resolve(name); {
	case name == "":
	case name == "t":
		x = model.Scalar(p.m.Time)
	case declared == nil:
		x = p.undeclared(start)
	case declared.Func != nil || declared.Macro != nil || declared.Data != nil:
		p.m.Fail(pos, "%s is not an unknown", name)
	default:
		x = p.valueOf(declared)
	}
	x = p.suffixes(start, x, false)
	return model.Operand{Array: x, Text: p.since(start)}, pos
}

// fromTo parses "from A to B".
func (p *parser) fromTo() (from, to model.Operand) {
	p.expectWord("from")
	from = p.term()
	p.expectWord("to")
	return from, p.term()
}

// times returns the start and the end of a phase.
func (p *parser) times(pos model.Pos, from, to model.Operand) (start, end sym.ID) {
	return p.m.Single(pos, from.Array, "a start time"), p.m.Single(pos, to.Array, "an end time")
}

func (p *parser) span() {
	pos := p.pos(p.at - 1)
	from, to := p.fromTo()
	start, end := p.times(pos, from, to)
	p.m.Span(pos, start, end)
}

func (p *parser) phase() {
	if p.next() != word || p.text(p.at) == "from" && p.text(p.at+1) != "from" {
		p.missing("a name")
	}
	pos := p.pos(p.at - 1)
	name, _ := p.name()
	p.expectWord("from")
	from := p.term()
	p.expectWord("to")
	start, end := p.times(pos, from, p.termBefore("after"))
	if name == "" { // the statements that follow still need a phase of their own
		name = "unnamed" + strconv.Itoa(len(p.m.Phases))
	}
	var after string
	if p.acceptWord("after") {
		after, _ = p.name()
	}
	if after != "" {
		p.m.Branch(pos, name, start, end, after)
	} else {
		p.m.Phase(pos, name, start, end)
	}
}

func (p *parser) jump() {
	x, pos := p.target()
	p.expectWord("by")
	by := p.term()
	if !p.lost {
		p.m.ForEach(pos, x, []model.Operand{by}, func(x sym.ID, f []model.Term) { p.m.Jump(pos, x, f[0].ID) })
	}
}

func (p *parser) objective(maximize bool) {
	pos := p.pos(p.at - 1)
	if p.next() == end {
		p.missing("a formula")
	}
	f := p.term()
	if f.Array.Shape.Len() != 1 {
		p.m.Fail(pos, "the objective must be one number, not %s; add up its elements with sum, or write dot(u, u)", f.Array.Shape)
	} else if !p.scope.dry {
		p.m.Optimize(pos, model.Term{ID: f.Array.At(0), Text: f.Text}, maximize)
	}
	if p.next() == comma {
		p.fail(p.at, "there is one objective; add its terms with +")
	}
}

// fit parses "F to G sigma S".
func (p *parser) fit() {
	pos := p.pos(p.at)
	fitted := p.term()
	p.expectWord("to")
	datum := p.termBefore("sigma")
	var sigma *model.Operand
	if p.acceptWord("sigma") {
		given := p.term()
		sigma = &given
	}
	if !p.lost && !p.scope.dry {
		p.m.Fit(pos, fitted, datum, sigma)
	}
}

func (p *parser) guess() {
	x, pos := p.target()
	switch {
	case p.accept(equal):
		p.m.ForEach(pos, x, []model.Operand{p.term()}, func(x sym.ID, f []model.Term) { p.m.Guess(pos, x, f[0].ID) })
	case p.next() == word && p.text(p.at) == "from":
		from, to := p.fromTo()
		p.m.ForEach(pos, x, []model.Operand{from, to}, func(x sym.ID, f []model.Term) { p.m.GuessLine(pos, x, f[0].ID, f[1].ID) })
	default:
		p.missing(`"=" or "from"`)
	}
}

func (p *parser) plot() {
	pos := p.pos(p.at)
	y := p.argument()
	p.expectWord("against")
	x := p.argument()
	var surface *model.Term
	if p.acceptWord("over") {
		over := p.argument()
		surface = &model.Term{ID: p.m.Single(pos, over.Array, "a surface"), Text: over.Text}
	}
	if !p.scope.dry {
		p.m.Plots(pos, y, x, surface)
	}
}
