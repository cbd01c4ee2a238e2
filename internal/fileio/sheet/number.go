package sheet

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Numbers returns a column, in which every cell must be a finite number.
func (s *Sheet) Numbers(name string) ([]float64, error) {
	values, err := s.Sparse(name)
	if i := slices.IndexFunc(values, math.IsNaN); i >= 0 {
		return nil, s.Errorf(i, "%s has no value", name)
	}
	return values, err
}

// Sparse is like Numbers, but gives NaN for a cell that is empty or says NaN.
func (s *Sheet) Sparse(name string) ([]float64, error) {
	column, err := s.column(name)
	if err != nil {
		return nil, err
	}
	values := make([]float64, len(s.rows))
	for i, r := range s.rows {
		if column >= len(r.cells) || r.cells[column] == "" {
			values[i] = math.NaN()
		} else if values[i], err = s.number(r.cells[column]); err != nil {
			return nil, s.Errorf(i, "in column %s, %v", name, err)
		}
	}
	return values, nil
}

// Others returns the names of the columns that hold any number, but for the given one.
func (s *Sheet) Others(name string) (others []string) {
	skipped := s.matches(name)
	for i, title := range s.header {
		holdsNumber := func(r row) bool { return i < len(r.cells) && isNumeric(r.cells[i]) }
		if title != "" && !slices.Contains(skipped, i) && slices.ContainsFunc(s.rows, holdsNumber) {
			others = append(others, title)
		}
	}
	return others
}

func (s *Sheet) number(cell string) (float64, error) {
	point, comma := readings(cell)
	switch {
	case point.ok && comma.ok && point.value != comma.value && !math.IsNaN(point.value):
		// It is like 1.234 or 1,234, so the rest of the file must tell.
		switch m := s.decimalMarks(); {
		case m.comma && !m.point:
			return comma.value, nil
		case m.point && !m.comma, s.separator != ';' && !m.comma && !strings.Contains(cell, ","):
			return point.value, nil
		case s.separator == ';' && !m.point && !m.comma && !m.doubtfulPoint:
			return comma.value, nil
		}
		return 0, fmt.Errorf("%q is ambiguous: write %v or %v, whichever is meant, in a form such as %s",
			cell, point.value, comma.value, strconv.FormatFloat(min(point.value, comma.value), 'e', -1, 64))
	case point.ok:
		return point.value, nil
	case comma.ok:
		return comma.value, nil
	}
	return 0, fmt.Errorf("%q is not a finite number", cell)
}

// marks records which decimal marks a file uses beyond doubt.
type marks struct {
	point, comma  bool
	doubtfulPoint bool // some cell is like 1.234
}

func (s *Sheet) decimalMarks() *marks {
	if s.marks == nil {
		s.marks = &marks{}
		for _, r := range s.rows {
			for _, cell := range r.cells {
				point, comma := readings(cell)
				s.marks.point = s.marks.point || point.ok && !comma.ok
				s.marks.comma = s.marks.comma || comma.ok && !point.ok
				s.marks.doubtfulPoint = s.marks.doubtfulPoint || point.ok && comma.ok && strings.Contains(cell, ".")
			}
		}
	}
	return s.marks
}

type reading struct {
	value float64
	ok    bool
}

// readings returns what a cell means if the decimal mark is a point, and if it is a comma.
func readings(cell string) (point, comma reading) {
	cell = strings.Map(plain, cell)
	return read(cell, '.', ","), read(cell, ',', ".")
}

// plain replaces typographic signs, and the D of Fortran's exponents.
func plain(r rune) rune {
	switch r {
	case '−', '–', '‐', '‑':
		return '-'
	case '\u00a0', '\u2009', '\u202f', '\'', '’':
		return ' '
	case 'D', 'd':
		return 'e'
	}
	return r
}

var grouped = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+$`)

// read parses a number with a decimal mark, and perhaps another mark or spaces
// between groups of three digits.
func read(cell string, decimal byte, group string) reading {
	whole, fraction := cell, ""
	if i := strings.IndexByte(cell, decimal); i >= 0 {
		whole, fraction = cell[:i], cell[i+1:]
	}
	changed := decimal != '.' && len(whole) < len(cell)
	if strings.Contains(whole, group) || strings.Contains(whole, " ") {
		const longest = 30 // a float64 has no more digits worth grouping
		if len(whole) > longest || strings.Contains(whole, "e") {
			return reading{}
		}
		whole = strings.ReplaceAll(strings.ReplaceAll(whole, group, ","), " ", ",")
		if !grouped.MatchString(whole) {
			return reading{}
		}
		whole, changed = strings.ReplaceAll(whole, ",", ""), true
	}
	if changed {
		cell = whole + "." + fraction
	}
	x, err := strconv.ParseFloat(cell, 64)
	return reading{x, err == nil && !math.IsInf(x, 0) && !strings.ContainsAny(cell, "xX_")}
}

func isNumeric(cell string) bool {
	point, comma := readings(cell)
	return startsLikeNumber(cell) && (point.ok || comma.ok)
}

// startsLikeNumber reports whether a cell is a number or a faulty one, rather
// than a word or a unit such as 1/s.
func startsLikeNumber(cell string) bool {
	digits := strings.TrimLeft(cell, "+-−–.,")
	return digits != "" && '0' <= digits[0] && digits[0] <= '9' && !strings.HasPrefix(digits, "1/")
}
