package lang

import (
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/model"
)

// parser is a recursive-descent parser. After a mistake of syntax it is lost:
// it sees no more tokens and reports nothing, so that every routine returns at
// once, until recover finds a place to go on from.
type parser struct {
	Source
	m       *model.Model
	tokens  []token
	lines   []int32
	outline outline

	at       int // the next token
	brackets int // how many are open
	nesting  int
	lost     bool
	form     string // an example of the present statement, if it has a keyword
	scope    scope
	lastRate [2]int // the tokens of the last operand that was a rate and no more

	unknown []int           // the first uses of undeclared names
	excused map[string]bool // undeclared names that need no further message
	idle    []idleCall
	files   map[string]*file
	loaded  *loaded
}

// bad is a formula whose mistake has been reported.
var bad = model.Scalar(model.Bad)

// kind returns the kind of the next token, even if it starts a line.
func (p *parser) kind() kind {
	if p.lost {
		return end
	}
	return p.tokens[p.at].kind
}

// next returns the kind of the next token, or end if a statement may end before it.
func (p *parser) next() kind {
	if p.brackets == 0 && p.tokens[p.at].first {
		return end
	}
	return p.kind()
}

// peek returns the kind of token i, or end if it starts a line.
func (p *parser) peek(i int) kind {
	if i >= len(p.tokens) || p.tokens[i].first {
		return end
	}
	return p.tokens[i].kind
}

func (p *parser) accept(k kind) bool {
	if p.next() != k {
		return false
	}
	p.at++
	return true
}

func (p *parser) acceptWord(w string) bool {
	return p.next() == word && p.text(p.at) == w && p.accept(word)
}

func (p *parser) expect(k kind, wanted string) {
	if !p.accept(k) {
		p.missing(wanted)
	}
}

func (p *parser) expectWord(w string) {
	if !p.acceptWord(w) {
		p.missing(`"` + w + `"`)
	}
}

// skipOfTime passes over the brackets in "state x(t)" and "x'(t)".
func (p *parser) skipOfTime() {
	if p.next() == openRound && p.peek(p.at+1) == word && p.text(p.at+1) == "t" && p.peek(p.at+2) == closeRound {
		p.at += 3
	}
}

// name takes a name, on this line or the next. It returns "" if there is none.
func (p *parser) name() (string, model.Pos) {
	if p.kind() != word || p.tokens[p.at].first && p.startsStatement(p.at) {
		p.unexpected("a name")
		return "", model.Pos{}
	}
	p.at++
	return p.text(p.at - 1), p.pos(p.at - 1)
}

// open takes an opening bracket, and returns it for close.
func (p *parser) open() int {
	p.brackets++
	p.at++
	return p.at - 1
}

func (p *parser) close(opening int) {
	k, wanted := closeRound, `")"`
	if p.tokens[opening].kind == openSquare {
		k, wanted = closeSquare, `"]"`
	}
	switch {
	case p.accept(k):
	case p.tokens[p.at].first || p.kind() == semicolon && k == closeRound:
		p.fail(opening, "this bracket is never closed")
	default:
		p.unexpected(wanted)
	}
	p.brackets--
}

func (p *parser) text(i int) string { return p.Text[p.tokens[i].start:p.tokens[i].stop] }

// since returns the text from token i up to the next token, on one line.
func (p *parser) since(i int) string {
	if i >= p.at {
		return ""
	}
	if p.tokens[i].line == p.tokens[p.at-1].line {
		return p.Text[p.tokens[i].start:p.tokens[p.at-1].stop]
	}
	var b strings.Builder
	for j := i; j < p.at; j++ {
		if j > i && p.tokens[j].start > p.tokens[j-1].stop {
			b.WriteByte(' ')
		}
		b.WriteString(p.text(j))
	}
	return b.String()
}

func (p *parser) pos(i int) model.Pos { return p.place(p.tokens[i].line, p.tokens[i].column) }

func (p *parser) place(line, column int32) model.Pos {
	pos := p.At
	if pos.Line == 0 {
		pos.Line, pos.Column = int(line), int(column)
	}
	return pos.Showing(p.Text[p.lines[line-1]:], int(column))
}

// fail reports a mistake of syntax at token i.
func (p *parser) fail(i int, format string, args ...any) model.Array {
	return p.failAt(p.pos(i), format, args...)
}

func (p *parser) failAt(pos model.Pos, format string, args ...any) model.Array {
	if !p.lost {
		p.m.Fail(pos, format, args...)
	}
	p.lost = true
	return bad
}

// recover skips from a mistake to the end of the statement, or to the next
// comma if that will do. The faulty item started at the token from.
func (p *parser) recover(from int, atComma bool) {
	p.forgetUnknown(from)
	depth, mistake := 0, max(p.at, from+1)
	p.at = from
	for p.tokens[p.at].kind != end {
		k := p.tokens[p.at].kind
		if p.at >= mistake && (p.resumes(p.at, depth) || depth <= 0 && (k == semicolon || k == comma && atComma)) {
			break
		}
		switch k {
		case openRound, openSquare:
			depth++
		case closeRound, closeSquare:
			depth--
		case word: // it may have been meant as a declaration
			p.excuse(p.text(p.at))
		case illegal: // braces are meant as brackets
			depth += strings.Count(p.text(p.at), "{") - strings.Count(p.text(p.at), "}")
		}
		p.at++
	}
	p.lost, p.brackets, p.scope.closers = false, 0, nil
}

// resumes reports whether token i is likely to start a statement, though depth
// brackets are open.
func (p *parser) resumes(i, depth int) bool {
	k := p.tokens[i].kind
	goesOn := p.tokens[i-1].kind >= openRound
	return p.tokens[i].first && (p.startsStatement(i) || !goesOn && (depth <= 0 || k == word || k == number))
}

// startsStatement reports whether token i, where a name or an item is due, is the start of a statement.
func (p *parser) startsStatement(i int) bool {
	if p.tokens[i].kind != word {
		return false
	}
	return p.peek(i+1) == prime || statements[p.text(i)] != nil && (p.peek(i+1) == word && !isJoiner(p.text(i+1)) || isObjective(p.text(i)))
}

// breaksFormula is startsStatement where an operand is due, which may be a rate.
func (p *parser) breaksFormula(i int) bool {
	if i == 0 || !p.tokens[i].first {
		return false
	}
	if p.peek(i+1) == prime {
		return p.peek(i+2) == equal && (p.brackets > 0 || p.tokens[i-1].kind > comma)
	}
	return p.startsStatement(i)
}

func (p *parser) excuse(name string) {
	if p.excused == nil {
		p.excused = map[string]bool{}
	}
	p.excused[name] = true
}
