package lang

// outline is what the parser must know before it comes to it.
type outline struct {
	inner map[int]int    // the first loop within each opening bracket
	lines []loopedLine   // the loops outside all brackets, in order
	lets  map[string]int // how many lets give each name a formula
}

// loopedLine is a loop, and the first token that it may repeat.
type loopedLine struct{ start, loop int }

// survey marks the loops among the tokens, and returns their outline.
func (p *parser) survey() outline {
	o := outline{inner: map[int]int{}, lets: map[string]int{}}
	var open []int
	start, inLet := 0, false
	for i, tok := range p.tokens {
		before := p.tokens[max(i-1, 0)].kind
		afterLet := inLet && p.text(i-1) == "let"
		if len(open) == 0 && !afterLet && (p.startsLine(i) || before == semicolon) {
			start, inLet = i, false
		}
		switch {
		case tok.kind == openRound || tok.kind == openSquare:
			open = append(open, i)
		case tok.kind == closeRound || tok.kind == closeSquare:
			open = open[:max(len(open)-1, 0)]
		case tok.kind != word:
		case p.startsLoop(i) && len(open) > 0:
			p.tokens[i].loops = true
			if top := open[len(open)-1]; o.inner[top] == 0 {
				o.inner[top] = i
			}
		case len(open) > 0:
		case p.startsLoop(i) && i > start:
			p.tokens[i].loops = true
			o.lines, start = append(o.lines, loopedLine{start, i}), i+1
		case inLet && (afterLet || before == comma) && p.definesLet(i):
			o.lets[p.text(i)]++
		case tok.first || i == start:
			inLet = p.text(i) == "let" || inLet && statements[p.text(i)] == nil
		}
	}
	return o
}

// startsLine reports whether token i is first on a line that does not go on from the one before.
func (p *parser) startsLine(i int) bool {
	return p.tokens[i].first && (i == 0 || p.tokens[i-1].kind < openRound)
}

// startsLoop reports whether the word at token i is the "for" of a loop. It may be
// a name too, but no name is followed by another and "in".
func (p *parser) startsLoop(i int) bool {
	return i > 0 && p.text(i) == "for" && p.tokens[i-1].kind < semicolon &&
		p.peek(i+1) == word && !isJoiner(p.text(i+1)) && p.peek(i+2) == word && isIn(p.text(i+2))
}

func (p *parser) definesLet(i int) bool {
	k := p.peek(i + 1)
	return k == equal || k == openRound || k == openSquare
}

func isIn(w string) bool { return w == "in" || w == "∈" }
