package lang

import (
	"github.com/ocpsolve/ocpsolve/internal/fileio/sheet"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// data parses `lab = "readings.csv"`.
func (p *parser) data() {
	name, pos := p.name()
	if name == "" {
		return
	}
	p.expect(equal, `"="`)
	source := p.at
	p.expect(quoted, "a file name in quotes")
	if !p.lost && p.loaded.data[source] == nil {
		f, err := p.openFile(source)
		if err != nil {
			p.m.Fail(p.pos(source), "data %s: %v", name, err)
		} else {
			p.loaded.data[source] = model.NewData(name, f.columns())
		}
	}
	p.m.DefineData(pos, name, p.loaded.data[source])
}

// columns returns what reads the columns of a file. The first that is asked for
// shows which line is the header. The others may hold anything, such as dates.
func (f *file) columns() func(name string) ([]float64, error) {
	var rows *sheet.Sheet
	return func(name string) ([]float64, error) {
		if rows == nil {
			parsed, err := sheet.Parse(f.name, f.text, name)
			if err != nil {
				return nil, err
			}
			rows = parsed
		}
		return rows.Sparse(name)
	}
}

// atColumn reports whether the next tokens are the ".t" of lab.t.
func (p *parser) atColumn() bool {
	return !p.lost && p.peek(p.at) == illegal && p.text(p.at) == "." && (p.peek(p.at+1) == word || p.peek(p.at+1) == quoted)
}

// column parses what follows the name of a data set, at token i. The set is nil
// after a mistake in it.
func (p *parser) column(i int, set *model.Data) model.Array {
	if !p.atColumn() {
		return p.fail(i, "%s is a data set; name one of its columns, as in %[1]s.t", p.text(i))
	}
	p.at += 2
	name := p.text(p.at - 1)
	if p.tokens[p.at-1].kind == quoted {
		name = unquote(name)
	}
	if set == nil || p.scope.dry {
		return bad
	}
	return p.m.Column(p.pos(p.at-1), set, name)
}
