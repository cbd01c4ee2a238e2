// Package lang reads the model language into a [model.Model].
//
// The parser builds formulas as it goes, with no syntax tree: a loop or a call of
// a function reads its tokens again, with new values for its names. It knows only
// the syntax: what a statement means, and whether it makes sense, is up to the model.
package lang

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
	"github.com/ocpsolve/ocpsolve/internal/formula/spline"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Limits on a text.
const (
	MaxSize    = 8 << 20 // bytes
	MaxNesting = 1000    // brackets, signs and powers within each other
)

// Source is a text in the model language.
type Source struct {
	// At is the file that Text is the whole of or, if it has a line, the place
	// in a Go program that gave the text.
	At   model.Pos
	Text string
	// Open returns the text of the file that a table or a data set names, and the name by
	// which messages call it.
	Open func(file string) (name, text string, err error)
}

// Read returns the model that src is the whole of, after checking it. Further
// statements will hold in all its phases.
func Read(src Source) (*model.Model, error) {
	m := model.New(src.At.File)
	Statements(m, src)
	m.Record(func() { m.Enter(src.At, "") })
	if err := m.Check(); err != nil {
		return nil, err
	}
	return m, nil
}

// Statements adds statements to m, which gathers their mistakes.
func Statements(m *model.Model, src Source) {
	loaded := &loaded{tables: map[int]*spline.Table{}, data: map[int]*model.Data{}}
	m.Record(func() {
		p := newParser(m, src)
		p.loaded = loaded
		m.AddSource(p.Text)
		for p.tokens[p.at].kind != end && !m.Hopeless() {
			p.statement()
		}
		p.finish()
	})
}

// Formula returns the scalar that src is, in the names of m.
func Formula(m *model.Model, src Source) sym.ID {
	return m.Single(src.At, Array(m, src), "this formula")
}

// Array is Formula for any shape.
func Array(m *model.Model, src Source) model.Array {
	p := newParser(m, src)
	a := p.formula()
	if p.kind() != end {
		a = p.unexpected("the end of the formula")
	}
	p.finish()
	return a
}

// ParseFormula adds to g the formula that text is. It may use the given names,
// which stand for nodes of g and may include "t". Errors call the text by name.
func ParseFormula(g *sym.Graph, name, text string, vars map[string]sym.ID) (sym.ID, error) {
	m, at := model.New(name), model.Pos{File: name}
	names := slices.Sorted(maps.Keys(vars))
	ids := make([]sym.ID, len(names))
	for i, v := range names {
		ids[i] = m.Time
		if v != "t" {
			ids[i] = m.Declare(at, model.Param, v)
		}
	}
	f := Formula(m, Source{At: at, Text: text})
	if err := m.Mistakes(); err != nil {
		return sym.Zero, err
	}
	for _, id := range m.Graph.Inputs(f) {
		if !slices.Contains(ids, id) {
			return sym.Zero, m.Errorf(at, "%s has no meaning here; the variables are: %s", m.NameOf(id), strings.Join(names, ", "))
		}
	}
	r := m.Graph.Rewriter(g)
	for i, v := range names {
		r.Set(ids[i], vars[v])
	}
	return r.Apply(f), nil
}

func newParser(m *model.Model, src Source) *parser {
	p := &parser{Source: src, m: m, scope: scope{horizon: math.MaxInt}}
	if len(p.Text) > MaxSize {
		m.Fail(src.At, "%v", textfile.TooLarge(MaxSize))
		p.Text, p.lost = "", true
	}
	p.Text = textfile.Clean(p.Text)
	p.tokens, p.lines = lex(p.Text)
	p.outline = p.survey()
	return p
}
