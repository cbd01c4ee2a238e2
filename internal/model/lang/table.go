package lang

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"unicode/utf8"

	"github.com/ocpsolve/ocpsolve/internal/fileio/sheet"
	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
	"github.com/ocpsolve/ocpsolve/internal/formula/spline"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// InDir returns a Source.Open for the files in a directory.
func InDir(dir string) func(file string) (name, text string, err error) {
	return func(file string) (string, string, error) {
		path := PathIn(dir, file)
		// A model must not make its reader wait on a pipe or a device.
		if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
			return path, "", fmt.Errorf("%s is not a regular file", path)
		}
		text, err := textfile.Read(path, sheet.MaxSize)
		return path, text, err
	}
}

// PathIn returns the path of a file that a model in a directory names.
func PathIn(dir, file string) string {
	path := filepath.FromSlash(file)
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

// loaded holds what the statements of a text have read from files, by their
// tokens. When the model is read anew, the files are not.
type loaded struct {
	tables map[int]*spline.Table
	data   map[int]*model.Data
}

var fits = map[string]spline.Fit{"monotone": spline.Monotone, "linear": spline.Linear, "step": spline.Step}

// table parses `cd(mach) = "aero.csv" monotone`, or the like with rows in place of the file.
func (p *parser) table() {
	name, pos := p.name()
	if name == "" {
		return
	}
	args := p.names()
	p.expect(equal, `"="`)
	source, rows := p.at, bad
	if p.kind() == openSquare || p.kind() == word && p.isKnown(p.text(source)) {
		rows = p.termBefore("monotone", "linear", "step", "periodic").Array
	} else {
		p.expect(quoted, "a file name in quotes, or rows in square brackets")
	}
	fit, periodic := p.tableOptions()
	var table *spline.Table
	var err error
	if !p.lost && p.tokens[source].kind == quoted {
		table, err = p.loadTable(source, name, args, fit)
	} else if !p.lost {
		if axes, values, ok := p.m.Grid(p.pos(source), rows, args); ok {
			table, err = spline.Fitted(name, axes, values, fit)
		}
	}
	if err != nil {
		p.m.Fail(p.pos(source), "table %s: %v", name, err)
	}
	switch {
	case table == nil:
		p.m.Define(pos, name, nil)
	case periodic:
		p.m.Define(pos, name, model.Periodic{Table: table})
	default:
		p.m.Define(pos, name, table)
	}
}

func (p *parser) tableOptions() (fit spline.Fit, periodic bool) {
	for p.next() == word {
		option := p.text(p.at)
		chosen, isFit := fits[option]
		switch {
		case option == "periodic":
			periodic = true
		case !isFit:
			p.fail(p.at, "%q is no option of a table; the options are monotone, linear, step and periodic", option)
		case fit != spline.Cubic:
			p.fail(p.at, "a table is only one of monotone, linear and step")
		default:
			fit = chosen
		}
		p.accept(word)
	}
	return fit, periodic
}

// names parses "(a, b)".
func (p *parser) names() (names []string) {
	if p.next() != openRound {
		p.missing("arguments")
		return nil
	}
	opening := p.open()
	for len(names) == 0 || p.accept(comma) {
		name, _ := p.name()
		names = append(names, name)
	}
	p.close(opening)
	return names
}

func unquote(text string) string {
	_, first := utf8.DecodeRuneInString(text)
	_, last := utf8.DecodeLastRuneInString(text)
	return text[first : len(text)-last]
}

// file is the text of a table or a data set, and what messages call it.
type file struct{ name, text string }

// openFile returns the file that the quoted token i names.
func (p *parser) openFile(i int) (*file, error) {
	path := unquote(p.text(i))
	if p.Open == nil {
		return nil, errors.New("no files can be read here")
	}
	if p.files[path] == nil { // several tables often share a file
		shown, text, err := p.Open(path)
		if err != nil {
			return nil, err
		}
		if p.files == nil {
			p.files = map[string]*file{}
		}
		p.files[path] = &file{shown, text}
		p.m.Tables = append(p.m.Tables, shown)
	}
	return p.files[path], nil
}

func (p *parser) loadTable(source int, name string, args []string, fit spline.Fit) (*spline.Table, error) {
	if table := p.loaded.tables[source]; table != nil {
		return table, nil
	}
	f, err := p.openFile(source)
	if err != nil {
		return nil, err
	}
	s, err := sheet.Parse(f.name, f.text, append([]string{name}, args...)...)
	if err != nil {
		return nil, err
	}
	points, values, err := s.Grid(name, args...)
	if err != nil {
		return nil, err
	}
	axes := make([]spline.Axis, len(args))
	for i := range axes {
		axes[i] = spline.Axis{Name: args[i], Points: points[i]}
	}
	p.loaded.tables[source], err = spline.Fitted(name, axes, values, fit)
	return p.loaded.tables[source], err
}
