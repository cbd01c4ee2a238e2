package model

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// maxShown is the number of mistakes that one error lists.
const maxShown = 20

// String returns "file:line:column", less the parts that are not known.
func (p Pos) String() string {
	switch {
	case p.Line == 0:
		return p.File
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
}

// Showing returns p with the text that errors there show: the first line of
// text, with a caret under the given column.
func (p Pos) Showing(text string, column int) Pos {
	p.text, p.caret = text, column
	return p
}

// Error is a mistake in a model. Users know it as ocp.Error, so all that it
// exports is public.
type Error struct {
	File         string
	Line, Column int
	Message      string
	SourceLine   string // empty for a statement made in Go

	caret int // the column within SourceLine
}

// Error returns "file:line:column: message", then the line and a caret.
func (e *Error) Error() string {
	text := e.Message
	if place := (Pos{File: e.File, Line: e.Line, Column: e.Column}).String(); place != "" {
		text = place + ": " + text
	}
	if e.SourceLine == "" {
		return text
	}
	return text + "\n" + excerpt(e.SourceLine, cmp.Or(e.caret, e.Column))
}

// excerpt shows the part of a line around a column, and a caret under it.
func excerpt(line string, column int) string {
	const indent, reach = "    ", 100
	runes := []rune(line)
	at := min(max(column-1, 0), len(runes))
	if at+reach < len(runes) {
		runes = append(runes[:at+reach], '…')
	}
	if at > reach {
		runes, at = runes[at-reach:], reach
		runes[0] = '…'
	}
	var margin strings.Builder
	for i, r := range runes {
		if unicode.IsControl(r) && r != '\t' {
			runes[i] = unicode.ReplacementChar
		}
		switch {
		case i >= at || unicode.In(r, unicode.Mn, unicode.Cf):
		case r == '\t':
			margin.WriteByte('\t')
		default:
			margin.WriteByte(' ')
		}
	}
	if column == 0 {
		return indent + string(runes)
	}
	return indent + string(runes) + "\n" + indent + margin.String() + "^"
}

// Errorf returns an *Error at pos, which shows the line there.
func (m *Model) Errorf(pos Pos, format string, args ...any) error {
	return m.mistake(pos, format, args...)
}

func (m *Model) mistake(pos Pos, format string, args ...any) *Error {
	line, _, _ := strings.Cut(pos.text, "\n")
	if pos.text == "" && pos.File == m.Name && pos.Column > 0 {
		if lines := strings.Split(m.Source, "\n"); 0 < pos.Line && pos.Line <= len(lines) {
			line = lines[pos.Line-1]
		}
	}
	return &Error{cmp.Or(pos.File, m.Name), pos.Line, pos.Column, fmt.Sprintf(format, args...), line, pos.caret}
}

// Fail records a mistake for Check to report, and returns Bad.
func (m *Model) Fail(pos Pos, format string, args ...any) sym.ID {
	if !m.Hopeless() {
		e := m.mistake(pos, format, args...)
		if !slices.ContainsFunc(m.mistakes, func(old *Error) bool { return *old == *e }) { // as in a Go loop
			m.mistakes = append(m.mistakes, e)
		}
	}
	return Bad
}

// Hopeless reports whether there is no point in further statements: the model has
// passed a limit, or has more mistakes than Check will list.
func (m *Model) Hopeless() bool { return m.exhausted || len(m.mistakes) > maxShown }

// MistakeCount returns the number of mistakes in single statements so far.
func (m *Model) MistakeCount() int { return len(m.mistakes) }

// Annotate adds a note to the messages of all mistakes but the first so many.
func (m *Model) Annotate(first int, note string) {
	const longest = 200 // functions may call each other a thousand deep
	for _, e := range m.mistakes[first:] {
		if len(e.Message) < longest {
			e.Message += " (" + note + ")"
		}
	}
}

// Forgive drops all mistakes but the first so many.
func (m *Model) Forgive(first int) {
	if !m.exhausted {
		m.mistakes = m.mistakes[:first]
	}
}

// Mistakes returns the mistakes in single statements so far, or nil.
func (m *Model) Mistakes() error { return join(m.mistakes) }

// join lists mistakes in the order of their places.
func join(mistakes []*Error) error {
	if len(mistakes) == 0 {
		return nil
	}
	if len(mistakes) == 1 {
		return mistakes[0]
	}
	sorted := slices.Clone(mistakes)
	slices.SortStableFunc(sorted, func(a, b *Error) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	var list []error
	for _, e := range sorted[:min(len(sorted), maxShown)] {
		list = append(list, e)
	}
	if len(sorted) > maxShown {
		list = append(list, errors.New("there are more mistakes than these"))
	}
	return errors.Join(list...)
}

// From describes p for a message about the place here: "line 7", or
// "main.go:7" if the files differ.
func (p Pos) From(here Pos) string {
	if p.File == here.File {
		return fmt.Sprintf("line %d", p.Line)
	}
	return Pos{File: p.File, Line: p.Line}.String()
}
