package lang

import (
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/model"
)

// The grammar of a panel, for the statement show and the flag --show:
//
//	panel  = axis { ( ":" | "against" ) axis }
//	axis   = formula { "and" formula } { option }
//	option = "log" | "in" "[" formula "," formula "]" | "equal" | "free" | "lines" | "heatmap"
//
// An option follows a formula, where no name could, so none of its words is reserved.

// Groups lists the words that stand for several panels.
var Groups = []string{"plan", "states", "controls", "algebraics", "constraints", "lets", "fits", "costates", "multipliers", "refinement", "all"}

// Rounds lists the panels about the refinement.
var Rounds = []string{"error", "mesh", "local_error"}

// Style is a way to draw a panel.
type Style string

// The styles. The zero Style leaves the choice to the figure.
const (
	Equal   Style = "equal"   // a unit is as long on each axis
	Free    Style = "free"    // it need not be
	Lines   Style = "lines"   // a curve for each element of an array
	Heatmap Style = "heatmap" // a row of colours for each
)

var options = []string{"log", "in", "∈", string(Equal), string(Free), string(Lines), string(Heatmap)}

// Panel is an item of show, with its formulas as they were written.
type Panel struct {
	Axes  []Axis // one to three, of which the first points up
	Style Style
}

// Axis is what a panel shows along one of its axes.
type Axis struct {
	Formulas []string
	Log      bool
	// Lower and Upper are the ends of its range, or empty.
	Lower, Upper string
}

// Name returns the axis without its options.
func (a Axis) Name() string { return strings.Join(a.Formulas, " and ") }

// ParsePanel splits the text of a panel. It does not look into the formulas.
func ParsePanel(text string) (Panel, error) {
	m := model.New("")
	p := newParser(m, Source{Text: text})
	panel := p.panel(func(int, int) {})
	if p.kind() != end {
		p.unexpected("the end of the panel")
	}
	return panel, m.Mistakes()
}

// SplitList splits a list at the commas outside brackets, and drops empty items.
func SplitList(list string) (items []string) {
	start, depth := 0, 0
	add := func(end int) {
		if item := strings.TrimSpace(list[start:end]); item != "" {
			items = append(items, item)
		}
		start = end + 1
	}
	for i, r := range list {
		switch {
		case r == '(' || r == '[':
			depth++
		case r == ')' || r == ']':
			depth--
		case r == ',' && depth <= 0:
			add(i)
		}
	}
	add(len(list))
	return items
}

// Words returns the words of a text, of which some are names.
func Words(text string) (words []string) {
	tokens, _ := lex(text)
	for _, tok := range tokens {
		if tok.kind == word {
			words = append(words, text[tok.start:tok.stop])
		}
	}
	return words
}

// panel parses a panel, and tells visit the tokens of each formula.
func (p *parser) panel(visit func(from, to int)) (panel Panel) {
	const mostAxes = 3
	formula := func() string {
		from, to := p.at, p.formulaEnd(p.at)
		if from == to {
			p.unexpected("a name or a formula")
		}
		if p.lost {
			return ""
		}
		visit(from, to)
		p.resume(to)
		return p.since(from)
	}
	for len(panel.Axes) == 0 || p.acceptAgainst() {
		if len(panel.Axes) == mostAxes {
			p.fail(p.at-1, "a panel has at most three axes, as in z:y:x")
		}
		axis := Axis{Formulas: []string{formula()}}
		for p.acceptWord("and") {
			axis.Formulas = append(axis.Formulas, formula())
		}
		for p.next() == word && slices.Contains(options, p.text(p.at)) {
			p.option(&panel, &axis, formula)
		}
		panel.Axes = append(panel.Axes, axis)
	}
	return panel
}

func (p *parser) acceptAgainst() bool {
	return p.text(p.at) == ":" && p.accept(illegal) || p.acceptWord("against")
}

func (p *parser) option(panel *Panel, axis *Axis, formula func() string) {
	switch {
	case p.acceptWord("log"):
		axis.Log = true
	case !p.acceptIn():
		panel.Style = Style(p.text(p.at))
		p.at++
	case p.next() != openSquare:
		p.missing("a range in square brackets")
	default:
		opening := p.open()
		axis.Lower = formula()
		p.expect(comma, "a comma and an upper end")
		axis.Upper = formula()
		p.close(opening)
	}
}

// formulaEnd returns the token after the formula of a panel that starts at token i.
func (p *parser) formulaEnd(i int) int {
	for start, last, depth := i, p.itemEnd(i), 0; i < last; i++ {
		switch k, text := p.tokens[i].kind, p.text(i); {
		case k == openRound || k == openSquare:
			depth++
		case k == closeRound || k == closeSquare:
			depth--
		case depth > 0:
		case text == ":" || k == equal && p.tokens[i+1].kind == quoted:
			return i
		case i > start && p.tokens[i-1].kind < semicolon && (text == "and" || text == "against" || slices.Contains(options, text)):
			return i
		}
	}
	return i
}

// show parses one of the default panels.
func (p *parser) show() {
	start := p.at
	if p.next() == end && (p.tokens[start-1].kind != comma || p.kind() == end) {
		p.missing("a name or a formula")
	}
	p.panel(p.checkShown)
	if !p.lost {
		p.m.Show = append(p.m.Show, p.since(start))
	}
}

// label parses `F = "text"`.
func (p *parser) label() {
	start := p.at
	p.panel(p.checkShown)
	name := p.since(start)
	p.expect(equal, `"=" and a text in quotes`)
	p.expect(quoted, "a text in quotes")
	if p.lost {
		return
	}
	if p.m.Labels == nil {
		p.m.Labels = map[string]string{}
	}
	p.m.Labels[name] = unquote(p.text(p.at - 1))
}

// checkShown reads a formula of a panel for its syntax and its names alone. To build
// it could change the problem: u' would make u continuous.
func (p *parser) checkShown(from, to int) {
	outer := p.scope
	defer func() { p.scope = outer }()
	p.scope.dry, p.scope.closers = true, options
	for i := from; i < to; i++ {
		switch name, n := p.text(i), p.resolve(p.text(i)); {
		case p.tokens[i].kind != word:
		case n != nil && (n.Func != nil || n.Macro != nil || n.Data != nil):
			p.fail(i, "a solution does not hold %s; give this formula a name with let, and use that", name)
		case n == nil && p.namesPanel(name):
			p.scope.bind(name, bad)
		}
	}
	p.resume(from)
	p.formula()
	for p.at < to && p.next() >= equal { // the text of a constraint
		p.at++
		p.formula()
	}
	p.expectToBeAt(to, "the end of the formula")
}

// namesPanel reports whether an undeclared word means something to a figure.
func (p *parser) namesPanel(name string) bool {
	for _, prefix := range []string{"costate_", "multiplier_"} {
		if of, ok := strings.CutPrefix(name, prefix); ok {
			return p.isKnown(of)
		}
	}
	return name == "hamiltonian" || name == "objective" || slices.Contains(Groups, name) || slices.Contains(Rounds, name)
}
