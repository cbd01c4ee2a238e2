package ocp

import (
	"path/filepath"

	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
)

// Problem is an optimal-control problem in continuous time. Read one with
// [Load] or [Parse], or start with [New] and add statements. The methods that
// add them return no errors: [Problem.Err] and every solver report the mistakes.
//
// A Problem serves one goroutine at a time.
type Problem model.Handle

// Error is a mistake in a problem. Its fields are File, Line and Column, which
// counts characters from 1 and is 0 in Go source; Message; and SourceLine, the
// line of model text if there is one. It prints as "file:line:column: message"
// with the line below.
//
// Several mistakes are joined in the order of their places, as by [errors.Join].
type Error = model.Error

// New returns a problem with no statements.
func New(name string) *Problem { return (*Problem)(model.Wrap(model.New(name))) }

// Load reads a model file, and the tables and data that lie beside it.
func Load(path string) (*Problem, error) {
	text, err := textfile.Read(path, lang.MaxSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

// Parse reads a whole model from text, as if from a file of the given name:
// errors cite that name, and tables are looked for in its directory. To start
// from a part of a model, use [New] and [Problem.Text].
func Parse(name, text string) (*Problem, error) {
	m, err := lang.Read(lang.Source{At: model.Pos{File: name}, Text: text, Open: lang.InDir(filepath.Dir(name))})
	if err != nil {
		return nil, err
	}
	return (*Problem)(model.Wrap(m)), nil
}

// Err returns the mistakes in the statements so far or, if there are none, what
// the problem still lacks. It returns nil for a problem that is ready to solve.
func (p *Problem) Err() error { return model.From(p).Check() }

// Set gives a const a new value, and those defined from it follow. The name may be
// that of an element, "K[1, 2]", or of an array, for all its elements. If Set
// fails, nothing changes.
//
// Nothing is parsed or differentiated again, unless the value changes a size, an
// index, a table that is written in place, or a 0 in a matrix. Then the problem's
// text is read anew, and formulas that were taken from it before are void. That
// fails for a problem with statements that were made from formulas in Go.
func (p *Problem) Set(name string, value float64) error { return model.From(p).Set(name, value) }
