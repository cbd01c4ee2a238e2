package lang

import (
	"fmt"
	"slices"
	"sort"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/model"
)

// loop is "for i in A..B", with any further variables.
type loop struct {
	variables []int // their tokens, from the outermost
	end       int   // the token after it
	grid      bool  // a comma parts two variables
}

// loopAt returns the loop whose first "for" is token i.
func (p *parser) loopAt(i int) loop {
	l := loop{variables: []int{i + 1}, end: i + 3}
	for {
		l.end = p.itemEnd(l.end)
		more := p.tokens[l.end].kind == comma && p.startsRange(l.end+1)
		if !more && !p.tokens[l.end].loops {
			break
		}
		l.grid = more && len(l.variables) == 1
		l.variables = append(l.variables, l.end+1)
		l.end += 3
	}
	// The first is the outermost, unless its range needs the last.
	first, last := l.variables[0], l.variables[len(l.variables)-1]
	if first != last && p.resolve(p.text(last)) == nil && p.mentions(first+2, l.variables[1], l.variables[1:]) {
		slices.Reverse(l.variables)
	}
	return l
}

// startsRange tells the "j in 1..n" after a comma from "x in [0, 1]".
func (p *parser) startsRange(i int) bool {
	return p.tokens[i].kind == word && p.peek(i+1) == word && isIn(p.text(i+1)) && p.tokens[i+2].kind != openSquare
}

// itemEnd returns the first comma, loop, closing bracket or end of a statement
// from token i on, outside any brackets that open there.
func (p *parser) itemEnd(i int) int {
	for start, depth := i, 0; ; i++ {
		tok := p.tokens[i]
		closes := tok.kind == closeRound || tok.kind == closeSquare
		breaks := p.brackets == 0 && i > start && p.startsLine(i)
		switch {
		case tok.kind == end || depth == 0 && (closes || breaks || tok.kind == comma || tok.kind == semicolon || tok.loops):
			return i
		case closes:
			depth--
		case tok.kind == openRound || tok.kind == openSquare:
			depth++
		}
	}
}

// mentions reports whether the tokens from one up to another hold any of some variables.
func (p *parser) mentions(from, to int, variables []int) bool {
	for i := from; i < to; i++ {
		if p.text(max(i-1, 0)) != "." && slices.ContainsFunc(variables, func(v int) bool { return p.text(v) == p.text(i) }) {
			return true
		}
	}
	return false
}

// item parses one item of a statement. A loop repeats the item just before it,
// and those earlier in the line that mention its variables.
func (p *parser) item(parse func(*parser), keyword string) {
	lines, start := p.outline.lines, p.at
	k := sort.Search(len(lines), func(k int) bool { return lines[k].loop >= start })
	if k == len(lines) || lines[k].start > start {
		parse(p)
		return
	}
	l, end := p.loopAt(lines[k].loop), p.itemEnd(start)
	switch last := end == lines[k].loop; {
	case !last && !p.mentions(start, end, l.variables):
		parse(p)
	case slices.Contains(declarations, keyword) || keyword == "time" || keyword == "phase":
		p.fail(lines[k].loop, "for cannot repeat a line that starts with %s; an array is declared whole, as in state x[n] or let y = [F for i in 1..n]", keyword)
	case keyword == "show" || keyword == "label":
		p.fail(lines[k].loop, "for cannot repeat a line that starts with %s; name the whole array, or a slice of it", keyword)
	default:
		p.repeat(l, 0, end-start, func() {
			before := p.m.Noting(" for " + p.values(l))
			p.at = start
			parse(p)
			p.m.Noting(before)
			p.expectToBeAt(end, "a comma or for")
		})
		p.resume(end)
		if last {
			p.resume(l.end)
		}
	}
}

// generated parses "F for i in A..B", where the loop starts at a token, and
// returns each F. For a grid it also returns how many each row has. After a
// mistake, some item is bad.
func (p *parser) generated(at int) (items []model.Array, rows []int) {
	l, start := p.loopAt(at), p.at
	var row *binding
	sound := p.repeat(l, 0, at-start, func() {
		p.at = start
		item := p.formula()
		p.expectToBeAt(at, "for")
		if p.scope.dry {
			return
		}
		items = append(items, item)
		if l.grid && p.scope.bindings.outer != row {
			row, rows = p.scope.bindings.outer, append(rows, 0)
		}
		if l.grid {
			rows[len(rows)-1]++
		}
	})
	p.resume(l.end)
	if !sound || p.scope.dry {
		return []model.Array{bad}, nil
	}
	return items, rows
}

func (p *parser) expectToBeAt(i int, wanted string) {
	if p.at != i {
		p.unexpected(wanted)
	}
}

// resume goes on at a token, unless the parser must recover from where it is.
func (p *parser) resume(i int) {
	if !p.lost {
		p.at = i
	}
}

// repeat runs a body of some tokens for each value of the variables of a loop, from
// the k-th inward. It stops at the first mistake, and reports whether there was none.
func (p *parser) repeat(l loop, k, tokens int, body func()) bool {
	if k == len(l.variables) {
		before := p.m.MistakeCount()
		body()
		if p.m.MistakeCount() > before && !p.lost && !p.scope.dry {
			p.m.Annotate(before, "for "+p.values(l))
		}
		return p.m.MistakeCount() == before && !p.lost
	}
	p.descend()
	outer, variable := p.scope, l.variables[k]
	defer func() { p.scope = outer; p.ascend() }()
	first, last, sound := p.rangeOf(variable)
	if !sound || last < first {
		p.scope.bind(p.text(variable), bad)
		p.scope.dry = true
		return p.m.Spend(p.pos(variable), tokens+stepsPerPass) && p.repeat(l, k+1, tokens, body) && sound
	}
	// The first pass shows what the rest will cost, unless their ranges shrink.
	const shrinkage = 4
	pos, steps := p.pos(variable), tokens+stepsPerPass
	if !p.m.Spend(pos, steps*(last-first+1)) {
		return false
	}
	spent := p.m.Spent()
	for i := first; i <= last; i++ {
		p.scope = outer
		p.scope.bind(p.text(variable), p.num(float64(i)))
		if !p.repeat(l, k+1, tokens, body) || i == first && !p.m.Affords(pos, (p.m.Spent()-spent)*(last-first)/shrinkage) {
			return false
		}
	}
	return true
}

// rangeOf parses the "A..B" of the variable at a token.
func (p *parser) rangeOf(variable int) (first, last int, ok bool) {
	p.resume(variable + 2)
	if p.kind() == openSquare {
		p.fail(p.at, "for runs over a range of whole numbers, as in 1..n")
	}
	from := p.formula()
	p.expect(dots, "a range such as 1..n")
	pos, to := p.pos(p.at), p.formula()
	if !p.lost {
		p.expectToBeAt(p.itemEnd(variable+2), "the end of the range")
	}
	if p.lost {
		return 0, 0, false
	}
	first, ok = p.m.Whole(p.pos(variable+2), from, "the start of a range")
	if ok {
		last, ok = p.m.Whole(pos, to, "the end of a range")
	}
	return first, last, ok
}

// values returns the present values of the variables of a loop: "i = 2, j = 3".
func (p *parser) values(l loop) string {
	var parts []string
	for _, v := range l.variables {
		if value := p.resolve(p.text(v)).Value; !value.Bad() {
			x, _ := p.m.Graph.Number(value.At(0))
			parts = append(parts, fmt.Sprintf("%s = %d", p.text(v), int(x)))
		}
	}
	return strings.Join(parts, ", ")
}
