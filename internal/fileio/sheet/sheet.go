// Package sheet reads tables of numbers from CSV files as people save them:
// with commas, semicolons, tabs, bars or spaces between the cells, decimal
// commas, quotes, titles, comments and blank rows. What is ambiguous is an
// error that names the line.
package sheet

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
)

// MaxSize is the largest file, in bytes.
const MaxSize = 256 << 20

// The header must be among the first so many lines.
const maxPreamble = 200

// separators are tried in this order. A space stands for any run of them.
const separators = ",;\t| "

// Sheet is a table with named columns.
type Sheet struct {
	name      string
	separator rune
	header    []string
	rows      []row
	marks     *marks // found when first needed
}

type row struct {
	line  int
	cells []string
}

// Parse reads decoded text, which errors call by name. The header is the first
// line that names all the given columns or, if none are given, the last line
// before the numbers. There is at least one row.
func Parse(name, text string, columns ...string) (*Sheet, error) {
	s := &Sheet{name: name}
	line, body, err := s.findHeader(text, columns)
	if err != nil {
		return nil, err
	}
	if err := s.readRows(line, body); err != nil {
		return nil, err
	}
	if len(s.rows) == 0 {
		return nil, s.errorf(line, "there are no rows under the header")
	}
	return s, nil
}

// findHeader sets the header and the separator, and returns the header's line
// and the text after it.
func (s *Sheet) findHeader(text string, columns []string) (int, string, error) {
	var nearest Sheet // the line that is most like the header
	nearestLine, mostFound := 0, -1
	for line := 1; line <= maxPreamble && text != ""; line++ {
		var first string
		first, text, _ = strings.Cut(text, "\n")
		next := firstRow(text)
		for _, s.separator = range separators {
			s.header = split(strings.TrimLeft(first, "#% "), s.separator)
			found := len(columns) - len(s.missing(columns))
			heads := s.heads(split(next, s.separator))
			if found == len(columns) && (heads || found > 0 && next == "") {
				return line, text, nil
			}
			if score := (2*found+count(heads))<<16 + len(s.header)*count(s.separator != ' '); score > mostFound && found+count(heads) > 0 {
				nearest, nearestLine, mostFound = *s, line, score
				nearest.rows = []row{{cells: []string{text}}}
			}
		}
	}
	if nearestLine == 0 {
		return 0, "", fmt.Errorf("%s: found no header; a line above the numbers must name the columns%s", s.name, listed(columns))
	}
	body := nearest.rows[0].cells[0]
	*s, s.rows = nearest, nil
	if lacking := s.missing(columns); len(lacking) > 0 {
		return 0, "", s.noColumn(nearestLine, lacking[0])
	}
	return nearestLine, body, nil
}

func count(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

func listed(names []string) string {
	if len(names) == 0 {
		return ""
	}
	return ": " + strings.Join(names, ", ")
}

// heads reports whether the header could stand above the cells of a first row.
func (s *Sheet) heads(cells []string) bool {
	return len(s.header) > 1 && len(cells) > 1 && slices.ContainsFunc(cells, isNumeric) && !slices.ContainsFunc(s.header, isNumeric)
}

// firstRow returns the first line of text that is not blank or a comment.
func firstRow(text string) string {
	for line := range strings.Lines(text) {
		line = strings.TrimSuffix(line, "\n")
		if strings.Trim(line, separators+`"`) != "" && line[0] != '#' {
			return line
		}
	}
	return ""
}

func newReader(text string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.LazyQuotes, r.TrimLeadingSpace = separator, -1, true, separator != '\t'
	return r
}

// split returns the cells of one line.
func split(line string, separator rune) []string {
	cells, _ := newReader(line, separator).Read() // with lazy quotes, only an empty line fails
	return tidy(cells)
}

// tidy trims cells, and drops the empty ones at the end.
func tidy(cells []string) []string {
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, func(r rune) bool {
			return unicode.IsSpace(r) || r == '"' || r == '\'' || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r)
		})
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// readRows reads the text that follows the header's line.
func (s *Sheet) readRows(headerLine int, text string) error {
	r := newReader(text, s.separator)
	for {
		cells, err := r.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		line, _ := r.FieldPos(0)
		line += headerLine
		cells = tidy(cells)
		switch {
		case len(cells) == 0 || strings.HasPrefix(cells[0], "#") && !isSpreadsheetError(cells[0]) || slices.Equal(cells, s.header):
		case len(s.rows) == 0 && !slices.ContainsFunc(cells, startsLikeNumber): // units, or a rule
		case len(cells) > len(s.header):
			return s.errorf(line, "the row has %d cells, but the header has %d%s", len(cells), len(s.header), s.commaAdvice())
		default:
			s.rows = append(s.rows, row{line, cells})
		}
	}
}

// isSpreadsheetError tells #N/A, #REF! and their like from a comment.
func isSpreadsheetError(cell string) bool {
	return cell == "#N/A" || !strings.Contains(cell, " ") && strings.ContainsAny(cell[len(cell)-1:], "!?")
}

func (s *Sheet) commaAdvice() string {
	if s.separator != ',' {
		return ""
	}
	return "; a number with a comma in it needs quotes, or semicolons between the cells"
}

// Names returns the cells of the header.
func (s *Sheet) Names() []string { return s.header }

// Has reports whether there is a column of that name. If none is called exactly
// that, letter case and a unit in brackets after the name are ignored.
func (s *Sheet) Has(name string) bool { return len(s.matches(name)) > 0 }

func (s *Sheet) missing(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), s.Has)
}

// matches returns the columns that fit a name best.
func (s *Sheet) matches(name string) []int {
	for _, fits := range []func(string) bool{
		func(cell string) bool { return cell == name },
		func(cell string) bool { return Bare(cell) == name },
		func(cell string) bool { return strings.EqualFold(Bare(cell), name) },
	} {
		var found []int
		for i, cell := range s.header {
			if fits(cell) {
				found = append(found, i)
			}
		}
		if found != nil {
			return found
		}
	}
	return nil
}

// Bare returns a column's name without its unit: "h" for "h [m]" or "h (m)".
func Bare(name string) string {
	if i := strings.IndexAny(name, "(["); i > 0 && strings.ContainsAny(name[len(name)-1:], ")]") {
		return strings.TrimSpace(name[:i])
	}
	return name
}

func (s *Sheet) column(name string) (int, error) {
	switch found := s.matches(name); len(found) {
	case 0:
		return 0, s.noColumn(0, name)
	case 1:
		return found[0], nil
	default:
		return 0, s.errorf(0, "columns %d and %d are both called %s", found[0]+1, found[1]+1, name)
	}
}

func (s *Sheet) noColumn(line int, name string) error {
	const shown = 20
	return s.errorf(line, "there is no column %q among %q%s", name, s.header[:min(len(s.header), shown)], spell.Suggest(name, s.header))
}

// Errorf returns an error that names the file and the line of a row.
func (s *Sheet) Errorf(row int, format string, args ...any) error {
	return s.errorf(s.rows[row].line, format, args...)
}

func (s *Sheet) errorf(line int, format string, args ...any) error {
	place := s.name
	if line > 0 {
		place = fmt.Sprintf("%s:%d", s.name, line)
	}
	return fmt.Errorf("%s: %s", place, fmt.Sprintf(format, args...))
}
