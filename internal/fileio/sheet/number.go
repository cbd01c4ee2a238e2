package sheet

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Numbers returns a column, in which every cell must be a finite number.
func (s *Sheet) Numbers(name string) ([]float64, error) {
	values, err := s.Sparse(name)
	if i := slices.IndexFunc(values, math.IsNaN); i >= 0 {
		return nil, s.Errorf(i, "%s has no value", name)
	}
	return values, err
}

// Sparse is like Numbers, but gives NaN for a cell that is empty or says that it
// has no value. A number may be followed by its column's unit, or by a degree sign.
func (s *Sheet) Sparse(name string) ([]float64, error) {
	column, err := s.column(name)
	if err != nil {
		return nil, err
	}
	unit := cmp.Or(s.declaredUnit(column), "°")
	if IsDegrees(unit) {
		unit = "°"
	}
	return s.Map(name, func(cell string) (float64, error) {
		if number, ok := strings.CutSuffix(cell, unit); ok && !startsLikeNumber(unit) && isNumeric(strings.TrimSpace(number)) {
			cell = strings.TrimSpace(number)
		}
		return s.Number(cell)
	})
}

// Map is like Sparse, with another way to read the cells that have a value.
func (s *Sheet) Map(name string, read func(cell string) (float64, error)) ([]float64, error) {
	column, err := s.column(name)
	if err != nil {
		return nil, err
	}
	values := make([]float64, s.Len())
	for i := range values {
		values[i] = math.NaN()
		if cell := s.cell(i, column); !isBlank(cell) {
			values[i], err = read(cell)
		}
		if err != nil {
			return nil, s.Errorf(i, "in column %s, %v", name, err)
		}
	}
	return values, nil
}

// isBlank reports whether a cell is empty, or has what R, pandas, a spreadsheet or a person writes for that.
func isBlank(cell string) bool {
	switch cell {
	case "", "-", "--", "–", "—", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "null", "NULL", "None":
		return true
	}
	return false
}

// Others returns the names of the columns that hold any number, but for the given one.
func (s *Sheet) Others(name string) (others []string) {
	skipped := matches(s.header, name)
	for j, title := range s.header {
		if title != "" && !slices.Contains(skipped, j) && s.holdsNumber(j) {
			others = append(others, title)
		}
	}
	return others
}

func (s *Sheet) holdsNumber(column int) bool {
	declared := s.declaredUnit(column)
	for i := range s.Len() {
		number, unit := Quantity(s.cell(i, column))
		if isNumeric(number) && (unit == "" || unit == "°" || unit == declared) {
			return true
		}
	}
	return false
}

// Quantity cuts a cell after its last digit, into a number and a unit without brackets.
func Quantity(cell string) (number, unit string) {
	last := strings.LastIndexFunc(cell, unicode.IsDigit)
	if last < 0 {
		return cell, ""
	}
	_, size := utf8.DecodeRuneInString(cell[last:])
	rest := strings.TrimPrefix(cell[last+size:], ".")
	return cell[:len(cell)-len(rest)], unbracketed(rest)
}

var degrees = regexp.MustCompile(`(?i)^([°º˚]|deg\.?|degrees?)([ _]?(T|true|N|E|north|east))?$`)

// IsDegrees reports whether a unit is the degree of angle.
func IsDegrees(unit string) bool { return degrees.MatchString(unit) }

// Number reads a cell as a finite number, with the file's decimal mark.
func (s *Sheet) Number(cell string) (float64, error) {
	point, comma := readings(cell)
	switch {
	case point.ok && comma.ok && point.value != comma.value && !math.IsNaN(point.value):
		// It is like 1.234 or 1,234, so the rest of the file must tell.
		m := s.decimalMarks()
		switch {
		case m.comma && !m.point:
			return comma.value, nil
		case m.point && !m.comma, s.src.separator != ';' && !m.comma && !strings.Contains(cell, ","):
			return point.value, nil
		case s.src.separator == ';' && !m.point && !m.comma && !m.doubtfulPoint:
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
		for _, c := range s.cells {
			cell, _ := Quantity(s.src.at(c))
			point, comma := readings(cell)
			s.marks.point = s.marks.point || point.ok && !comma.ok
			s.marks.comma = s.marks.comma || comma.ok && !point.ok
			s.marks.doubtfulPoint = s.marks.doubtfulPoint || point.ok && comma.ok && strings.Contains(cell, ".")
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
	point = read(cell, '.', ",")
	if !strings.ContainsAny(cell, ".,") {
		return point, point
	}
	return point, read(cell, ',', ".")
}

// plain replaces typographic signs, full-width characters, and the D of Fortran's exponents.
func plain(r rune) rune {
	switch r {
	case '−', '–', '‐', '‑':
		return '-'
	case '\u00a0', '\u2009', '\u202f', '\'', '’':
		return ' '
	case 'D', 'd':
		return 'e'
	}
	if '！' <= r && r <= '～' {
		return r - '！' + '!'
	}
	return r
}

// isGrouped reports whether a whole number has a mark or a space before each three digits.
func isGrouped(whole string, mark byte) bool {
	if whole[0] == '-' || whole[0] == '+' {
		whole = whole[1:]
	}
	for i := range len(whole) {
		b, gap := whole[i], (len(whole)-i)%4 == 0
		if gap && (i == 0 || b != mark && b != ' ') || !gap && (b < '0' || b > '9') {
			return false
		}
	}
	return whole[0] != '0'
}

// read parses a number with a decimal mark, and perhaps another mark or spaces
// between groups of three digits.
func read(cell string, decimal byte, group string) reading {
	whole, fraction := cell, ""
	if i := strings.IndexByte(cell, decimal); i >= 0 {
		whole, fraction = cell[:i], cell[i+1:]
	}
	changed := decimal != '.' && len(whole) < len(cell)
	if strings.Contains(whole, group) || strings.Contains(whole, " ") {
		if !isGrouped(whole, group[0]) {
			return reading{}
		}
		whole, changed = strings.ReplaceAll(strings.ReplaceAll(whole, group, ""), " ", ""), true
	}
	if changed {
		cell = whole + "." + fraction
	}
	x, err := strconv.ParseFloat(cell, 64)
	return reading{x, err == nil && !math.IsInf(x, 0) && !strings.ContainsAny(cell, "xX_")}
}

func isNumeric(cell string) bool {
	if !startsLikeNumber(cell) {
		return false
	}
	point, comma := readings(cell)
	return point.ok || comma.ok
}

// startsLikeNumber reports whether a cell is a number or a faulty one, rather
// than a word or a unit such as 1/s.
func startsLikeNumber(cell string) bool {
	for i, r := range cell {
		switch plain(r) {
		case '+', '-', '.', ',':
		default:
			rest, over := strings.CutPrefix(cell[i:], "1/")
			return unicode.IsDigit(r) && (!over || rest != "" && unicode.IsDigit(rune(rest[0])))
		}
	}
	return false
}
