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
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// InDir returns a Source.Open for the files in a directory.
func InDir(dir string) func(file string) (name, text string, err error) {
	return func(file string) (string, string, error) {
		path := filepath.FromSlash(file)
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		// A model must not make its reader wait on a pipe or a device.
		if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
			return path, "", fmt.Errorf("%s is not a regular file", path)
		}
		text, err := textfile.Read(path, sheet.MaxSize)
		return path, text, err
	}
}

// table parses `cd(mach) = "aero.csv" monotone`.
func (p *parser) table() {
	name, pos := p.name()
	if name == "" {
		return
	}
	args := p.columns()
	p.expect(equal, `"="`)
	file := p.at
	p.expect(quoted, "a file name in quotes")
	monotone := p.acceptWord("monotone")
	if p.next() == word {
		p.fail(p.at, `%q is no option of a table; the one option is "monotone"`, p.text(p.at))
	}
	var f sym.Func
	if !p.lost {
		if table, err := p.loadTable(unquote(p.text(file)), name, args, monotone); err != nil {
			p.m.Fail(p.pos(file), "table %s: %v", name, err)
		} else {
			f = table
		}
	}
	p.m.Define(pos, name, f)
}

// columns parses "(a, b)".
func (p *parser) columns() (names []string) {
	if p.next() != openRound {
		p.missing("arguments")
		return nil
	}
	opening := p.open()
	for more := true; more; more = p.accept(comma) {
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

func (p *parser) loadTable(file, name string, args []string, monotone bool) (*spline.Table, error) {
	if p.Open == nil {
		return nil, errors.New("no files can be read here")
	}
	if p.files[file] == nil { // several tables often share a file
		shown, text, err := p.Open(file)
		if err != nil {
			return nil, err
		}
		if p.files == nil {
			p.files = map[string]*tableFile{}
		}
		p.files[file] = &tableFile{shown, text}
		p.m.Tables = append(p.m.Tables, shown)
	}
	s, err := sheet.Parse(p.files[file].name, p.files[file].text, append([]string{name}, args...)...)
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
	return spline.New(name, axes, values, monotone)
}

type tableFile struct{ name, text string }
