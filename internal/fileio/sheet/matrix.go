package sheet

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// mostEntries limits a matrix, which is held as numbers.
const mostEntries = 1 << 22

// Matrix is a table whose columns have no names, or numbers for names.
type Matrix struct {
	// Rows holds NaN for an empty cell and for a label. It has no empty row.
	Rows [][]float64
	// Labels holds the first cell of each row if that is text, and otherwise "".
	Labels []string

	sheet Sheet
	first []span // of each row
}

// MatrixForm is what tells a matrix from the titles above it.
type MatrixForm struct {
	// Corner matches the usual labels of a header, and Label those of other rows.
	Corner, Label *regexp.Regexp
	// Prefix matches what may stand before each number of a header.
	Prefix *regexp.Regexp
	// Footer matches the first cell of a row before which the matrix ends.
	Footer *regexp.Regexp
	// Headless reports whether a first row of numbers alone is data. The rows may
	// then be of any lengths.
	Headless func(first []float64) bool
}

// ParseMatrix reads a matrix. Its first row is the first line with only numbers
// after its first cell, and a row of the matrix below it. A number may have a unit.
func ParseMatrix(name, text string, form MatrixForm) (*Matrix, error) {
	m := &Matrix{sheet: Sheet{src: source{name: name, text: text}}}
	src := &m.sheet.src
	above := -1 // the last line with anything on it
	for line, at := 0, 0; line < maxPreamble && at < len(text); line, at = line+1, src.nextLine(at) {
		for _, separator := range []byte("\t;|, ") { // a comma may be a decimal mark
			src.separator = separator
			if top, ok := form.top(src, at); ok {
				return m, m.read(&form, top, above)
			}
		}
		if strings.TrimSpace(text[at:src.lineEnd(at)]) != "" && !isComment(text[at:src.lineEnd(at)]) {
			above = at
		}
	}
	return nil, src.errorf("found no row of numbers")
}

// topRow is the first row of a matrix, of whose cells those from margin up to end belong to it.
type topRow struct {
	cells       []span
	margin, end int
}

// top reads the line at a place as the first row of a matrix, if it can be that.
func (f *MatrixForm) top(s *source, at int) (t topRow, ok bool) {
	start := s.uncommented(at)
	cells, next := s.split(nil, start)
	t.cells = s.wholeCells(filled(cells))
	if len(t.cells) < 2 {
		return t, false
	}
	below := s.firstRow(next)
	if below != nil && s.areUnits(below) {
		below = s.firstRow(s.after(below))
	}
	below = s.wholeCells(below)
	for t.margin < min(len(t.cells), len(below)) && t.cells[t.margin].empty() && below[t.margin].empty() {
		t.margin++
	}
	if s.separator == blanks && s.hasIndex(t.cells, s.widestRow(next)) {
		t.cells = slices.Insert(t.cells, 0, s.margin(t.cells[0]))
	}
	corner := s.at(t.cells[t.margin])
	usual := f.Corner.MatchString(corner)
	t.end = len(t.cells)
	for usual && t.end > t.margin+1 && !strings.ContainsFunc(s.at(t.cells[t.end-1]), unicode.IsDigit) {
		t.end-- // a column of remarks
	}
	isWord := func(cell string) bool { return cell != "" && !isNumeric(f.number(cell)) }
	if t.end-t.margin < 2 {
		return t, false
	}
	words := s.count(t.cells[t.margin+1:t.end], isWord)
	switch {
	case usual && len(below) == len(t.cells) && 2*words < t.end-t.margin && !below[t.margin].empty() && !f.Corner.MatchString(s.at(below[t.margin])):
		return t, true // whatever is wrong with it or the row below is an error, and no reason to look further
	case words > 0:
		return t, false
	case !usual && strings.TrimSpace(s.text[at:start]) != "": // a comment
		return t, false
	case below == nil:
		return t, len(t.cells) > 2
	case len(below) < t.margin+1+count(!usual):
		return t, false
	}
	first := s.at(below[t.margin])
	title := !usual && isWord(corner) && len(below) > len(t.cells)
	return t, !title && (isNumeric(f.number(first)) || f.Label.MatchString(first))
}

// widestRow returns the widest of the first rows from a place on.
func (s *source) widestRow(from int) (widest []span) {
	seen := 0
	for cells := range s.rows(from) {
		if whole := s.wholeCells(cells); len(whole) > len(widest) {
			widest = slices.Clone(whole)
		}
		seen++
		if seen == maxPreamble {
			break
		}
	}
	return widest
}

// number drops a cell's prefix, and a unit that is known, in brackets or after a space.
func (f *MatrixForm) number(cell string) string {
	cell = cell[len(f.Prefix.FindString(cell)):]
	number, unit := Quantity(cell)
	if rest := cell[len(number):]; suffix.MatchString(unit) || strings.IndexAny(rest, openers+" \u00a0") == 0 {
		return number
	}
	return cell
}

func (m *Matrix) read(form *MatrixForm, top topRow, above int) error {
	src := &m.sheet.src
	l := &layout{src: src, names: top.cells, rows: func(yield func([]span) bool) {
		for cells := range src.rows(src.after(top.cells)) {
			whole := src.wholeCells(cells)
			label := src.at(whole[min(top.margin, len(whole)-1)])
			if form.Footer.MatchString(label) || !src.areUnits(cells) && !yield(cells) {
				return
			}
		}
	}}
	// The whole file settles what its decimal mark is.
	m.sheet.cells = slices.Clone(top.cells)
	for cells := range l.rows {
		m.sheet.cells = append(m.sheet.cells, cells...)
		if len(m.sheet.cells) > mostEntries {
			return src.errorf("there are more than the limit of %d entries", mostEntries)
		}
	}
	if err := m.add(form, top.cells[:top.end], top.margin); err != nil {
		return err
	}
	labelled := math.IsNaN(m.Rows[0][0])
	headless := !labelled && form.Headless(m.Rows[0])
	if !labelled && !headless && above >= 0 && form.couldHead(src, above, top) {
		return src.errorAt(spanOf(above, above), "this looks like the header, but must have just one number in each cell after the first")
	}
	for cells := range l.rows {
		row, err := src.wholeCells(filled(cells)), error(nil)
		if !headless && src.separator == blanks && len(row) < len(top.cells) {
			row, err = l.fit(cells)
		}
		if err != nil {
			return err
		}
		if top.end < len(top.cells) && len(row) <= len(top.cells) {
			row = row[:min(len(row), top.end)]
		}
		if err := m.add(form, row, top.margin); err != nil {
			return err
		}
	}
	return nil
}

var numeral = regexp.MustCompile(`\d+(\.\d+)?`)

// couldHead reports whether the line at a place may be a header that was not
// understood, so that the row below it must not be taken for one.
func (f *MatrixForm) couldHead(s *source, at int, top topRow) bool {
	cells, _ := s.split(nil, at)
	cells = s.wholeCells(filled(cells))
	numerals := numeral.FindAllString(s.text[at:s.lineEnd(at)], mostColumns)
	return len(numerals) == top.end-top.margin-1 || len(cells) == len(top.cells) && f.Corner.MatchString(s.at(cells[top.margin]))
}

// add appends a row, without the cells of the margin.
func (m *Matrix) add(form *MatrixForm, cells []span, margin int) error {
	src := &m.sheet.src
	cells = filled(cells)
	if len(cells) <= margin {
		return nil
	}
	row, label := make([]float64, len(cells)-margin), ""
	for j, cell := range src.strings(cells[margin:]) {
		x, err := m.sheet.Number(form.number(cell))
		switch {
		case isBlank(cell):
			x = math.NaN()
		case err != nil && j == 0 && (m.Rows == nil || form.Label.MatchString(cell)):
			x, label = math.NaN(), cell
		case err != nil:
			return src.errorAt(cells[0], "in column %d, %v", margin+j+1, err)
		}
		row[j] = x
	}
	m.Rows, m.Labels, m.first = append(m.Rows, row), append(m.Labels, label), append(m.first, cells[0])
	return nil
}

// Errorf returns an error that names the file and the line of a row.
func (m *Matrix) Errorf(row int, format string, args ...any) error {
	return m.sheet.src.errorAt(m.first[row], format, args...)
}
