package lang

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ocpsolve/ocpsolve/internal/model"
)

type kind uint8

const (
	end kind = iota // of the text, or of a statement
	illegal
	word
	number
	quoted
	superscript
	prime
	closeRound
	closeSquare
	semicolon

	// A line goes on after any of the rest.
	openRound
	openSquare
	comma
	plus
	minus
	times
	divide
	dotTimes
	dotDivide
	power
	dots
	unequal
	equal // from here on, in the order of model.Sign
	less
	lessEq
	greater
	greaterEq
)

type token struct {
	kind         kind
	first        bool  // on its line
	compares     bool  // it opens round brackets that hold a condition
	loops        bool  // it is the "for" of a loop
	start, stop  int32 // in bytes
	line, column int32
}

const (
	superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹"
	minuses      = "-−–—‐‑‒﹣－"
	primes       = "'′’‘´`ʹʼ"
	quotes       = `"“”„«»`
)

// signs maps each way to write a sign, as papers and other languages do, to its kind.
var signs = func() map[string]kind {
	all := map[string]kind{
		"**": power, ".*": dotTimes, "./": dotDivide, ".^": power, "..": dots,
		"==": equal, ":=": equal, "!=": unequal, "~=": unequal,
		"<=": lessEq, "=<": lessEq, ">=": greaterEq, "=>": greaterEq,
	}
	for k, spellings := range map[kind]string{
		plus: "+＋", minus: minuses, times: "*×·⋅∙∗•", divide: "/÷∕⁄", power: "^", prime: primes + "″ʺ",
		equal: "=", unequal: "≠", less: "<", greater: ">", lessEq: "≤⩽≦", greaterEq: "≥⩾≧",
		openRound: "(", closeRound: ")", openSquare: "[", closeSquare: "]", comma: ",", semicolon: ";", word: "∞∈",
	} {
		for _, r := range spellings {
			all[string(r)] = k
		}
	}
	return all
}()

// lex returns the tokens of text, of which the last is end, and the offset of each line.
func lex(text string) (tokens []token, lines []int32) {
	tokens, lines = make([]token, 0, len(text)/2+1), []int32{0}
	tok, before := token{first: true, line: 1, column: 1}, end
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRuneInString(text[i:])
		switch {
		case r == '\n':
			tok.first, tok.line, tok.column = true, tok.line+1, 0
			lines = append(lines, int32(i+1))
		case r == '#':
			size = strings.IndexByte(text[i:], '\n')
			if size < 0 {
				size = len(text) - i
			}
		case r == ' ' || unicode.IsSpace(r) || r >= utf8.RuneSelf && unicode.Is(unicode.Cf, r):
		default:
			tok.kind, size = scan(text[i:], r, size, before)
			tok.start, tok.stop = int32(i), int32(i+size)
			tokens = append(tokens, tok)
			tok.first, before = false, tok.kind
			tok.column += int32(utf8.RuneCountInString(text[i:i+size])) - 1
		}
		i, tok.column = i+size, tok.column+1
	}
	tok.kind, tok.first, tok.start, tok.stop = end, true, int32(len(text)), int32(len(text))
	markConditions(text, tokens)
	return append(tokens, tok), lines
}

// markConditions tells the brackets of (a < b) and c < d from those of
// (a + b) < c, which the parser could do only by looking far ahead.
func markConditions(text string, tokens []token) {
	var open []int
	for i, tok := range tokens {
		switch top := len(open) - 1; {
		case tok.kind == openRound:
			open = append(open, i)
		case top < 0:
		case tok.kind >= unequal:
			tokens[open[top]].compares = true
		case tok.kind == closeRound:
			if inner := open[top]; top > 0 && tokens[inner].compares {
				before := tokens[inner-1]
				if before.kind != word || isConnective(text[before.start:before.stop]) { // so it is no call
					tokens[open[top-1]].compares = true
				}
			}
			open = open[:top]
		}
	}
}

func isConnective(w string) bool { return w == "and" || w == "or" || w == "not" }

// scan returns the kind and the length of the token that text starts with. Its
// first character is r, of the given size.
func scan(text string, r rune, size int, before kind) (kind, int) {
	switch {
	case model.StartsName(r):
		return word, span(text, model.ContinuesName)
	case strings.HasPrefix(text, "..."):
		return illegal, len("...")
	case isDigit(r) || r == '.' && len(text) > 1 && isDigit(rune(text[1])):
		return number, numberLength(text)
	case strings.ContainsRune(quotes, r):
		return scanQuoted(text, size, quotes)
	case before == equal && strings.ContainsRune(primes, r):
		return scanQuoted(text, size, primes)
	case r >= utf8.RuneSelf && isSuperscript(r):
		return superscript, span(text, isSuperscript)
	}
	if len(text) >= 2 && strings.IndexByte("*=<>./^", text[1]) >= 0 {
		if k, ok := signs[text[:2]]; ok {
			return k, 2
		}
	}
	if k, ok := signs[text[:size]]; ok {
		return k, size
	}
	return illegal, size
}

func isDigit(r rune) bool       { return '0' <= r && r <= '9' }
func isSuperscript(r rune) bool { return r == '⁻' || strings.ContainsRune(superscripts, r) }

// span returns the length of the longest start of text whose characters all pass a test.
func span(text string, test func(rune) bool) int {
	return len(text) - len(strings.TrimLeftFunc(text, test))
}

// numberLength takes in any number of points, so that 1.2.3 is one mistake. It
// leaves those that start an operator, as in 1..n and x^2.*y.
func numberLength(text string) int {
	n := span(text, func(r rune) bool { return isDigit(r) || r == '.' })
	if i := strings.Index(text[:n], ".."); i >= 0 {
		return i
	}
	if rest := text[n-1:]; strings.HasPrefix(rest, "./") || strings.HasPrefix(rest, ".*") && !strings.HasPrefix(rest, ".**") {
		return n - 1
	}
	if n == len(text) || text[n] != 'e' && text[n] != 'E' {
		return n
	}
	exponent := n + 1
	if r, size := utf8.DecodeRuneInString(text[exponent:]); r == '+' || strings.ContainsRune(minuses, r) {
		exponent += size
	}
	if digits := span(text[exponent:], isDigit); digits > 0 {
		return exponent + digits
	}
	return n
}

// scanQuoted scans up to one of the closing marks. With none on the line, the
// opening mark is illegal.
func scanQuoted(text string, size int, marks string) (kind, int) {
	length := strings.IndexAny(text[size:], marks+"\n")
	if length < 0 || text[size+length] == '\n' {
		return illegal, size
	}
	_, closing := utf8.DecodeRuneInString(text[size+length:])
	return quoted, size + length + closing
}

// plainDigits rewrites a number or a superscript for strconv.
func plainDigits(text string) string {
	return strings.Map(func(r rune) rune {
		if r < utf8.RuneSelf {
			return r
		}
		if i := strings.IndexRune(superscripts, r); i >= 0 {
			return '0' + rune(utf8.RuneCountInString(superscripts[:i]))
		}
		return '-'
	}, text)
}
