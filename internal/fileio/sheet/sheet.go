// Package sheet reads tables of numbers from CSV files as people save them:
// with commas, semicolons, tabs, bars or spaces between the cells, decimal
// commas, quotes, titles, comments and blank rows. What is ambiguous is an
// error that names the line.
package sheet

import (
	"fmt"
	"iter"
	"slices"
	"strings"
)

// Limits on a file. Within them, a table is read and fitted under a cap of 4 GB.
const (
	MaxSize     = 256 << 20 // bytes
	mostRows    = 1 << 24
	mostColumns = 1 << 16
	mostCells   = 1 << 26
)

// Sheet is a table with named columns.
type Sheet struct {
	src    source
	header []string
	units  []string // from a row below the header, or nil
	cells  []span   // row by row, as many in each as in the header
	marks  *marks   // found when first needed
}

// Parse reads decoded text, which errors call by name. The header is the last
// line before the numbers that names all the given columns. There is at least
// one row.
func Parse(name, text string, columns ...string) (*Sheet, error) {
	return ParseAny(name, text, columns)
}

// ParseAny is Parse for a header that names any one of several choices of columns.
// An error is about the first.
func ParseAny(name, text string, choices ...[]string) (*Sheet, error) {
	s := &Sheet{src: source{name: name, text: text}}
	h, columns, err := s.src.chooseHeader(choices)
	if err != nil {
		return nil, err
	}
	s.src.separator = h.separator
	top := h.words[0]
	if h.complete && h.separator == '\t' && s.src.paddedWithTabs(h.words, s.body(h)) {
		s.src.separator = blanks
		h = s.src.heading(s.src.lineStart(top.start), columns)
	}
	l, err := s.src.layout(h.words, s.body(h))
	if err != nil {
		return nil, err
	}
	s.header = s.src.strings(l.names)
	if lacking := missing(s.header, columns); len(lacking) > 0 {
		return nil, s.src.errorAt(top, "%s", s.noColumn(lacking[0]))
	}
	if err := s.readRows(l, h.body); err != nil {
		return nil, err
	}
	if len(s.cells) == 0 {
		return nil, s.src.errorAt(top, "there are no rows under the header")
	}
	if units := s.src.firstRow(h.body); s.src.count(units, startsLikeNumber) == 0 && (len(units) == len(s.header) || s.src.separator != blanks) {
		s.units = s.src.strings(units)
	}
	return s, nil
}

// body yields the rows of data under a header. It passes over the units below
// the header, and over both again where files have been joined.
func (s *Sheet) body(h heading) iter.Seq[[]span] {
	src := &s.src
	same := func(a, b span) bool { return src.at(a) == src.at(b) }
	return func(yield func([]span) bool) {
		begun := false
		for cells := range src.rows(h.body) {
			numeric := slices.ContainsFunc(cells, func(c span) bool { return startsLikeNumber(src.at(c)) })
			if strings.HasPrefix(src.at(h.words[0]), src.at(cells[0])) && slices.EqualFunc(src.names(filled(cells)), h.words, same) {
				begun = false
				continue
			}
			begun = begun || numeric
			if begun && !yield(cells) {
				return
			}
		}
	}
}

func (s *Sheet) readRows(l *layout, from int) error {
	width := len(s.header)
	if width > mostColumns {
		return s.src.errorf("there are more than the limit of %d columns", mostColumns)
	}
	most := min(mostRows, mostCells/width)
	lines := 1 + strings.Count(s.src.text[from:], "\n")
	s.cells = make([]span, 0, width*min(lines, most))
	for cells := range l.rows {
		if len(s.cells) == most*width {
			return s.src.errorf("there are more rows than the limit, which for %d columns is %d", width, most)
		}
		row, err := l.fit(cells)
		if err != nil {
			return err
		}
		s.cells = append(s.cells, row...)
	}
	return nil
}

// Len returns the number of rows.
func (s *Sheet) Len() int { return len(s.cells) / len(s.header) }

// Texts returns the cells of a column as they stand.
func (s *Sheet) Texts(name string) ([]string, error) {
	column, err := s.column(name)
	if err != nil {
		return nil, err
	}
	texts := make([]string, s.Len())
	for i := range texts {
		texts[i] = strings.Clone(s.cell(i, column))
	}
	return texts, nil
}

func (s *Sheet) cell(row, column int) string { return s.src.at(s.cells[row*len(s.header)+column]) }

func (s *Sheet) line(row int) int { return s.src.line(s.cells[row*len(s.header)]) }

// Errorf returns an error that names the file and the line of a row.
func (s *Sheet) Errorf(row int, format string, args ...any) error {
	return s.src.errorAt(s.cells[row*len(s.header)], format, args...)
}

func (s *source) line(c span) int { return 1 + strings.Count(s.text[:c.start], "\n") }

func (s *source) errorAt(c span, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", s.name, s.line(c), fmt.Sprintf(format, args...))
}

func (s *source) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %s", s.name, fmt.Sprintf(format, args...))
}
