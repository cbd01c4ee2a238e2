package sheet

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
)

// ParseMatrix reads a table whose columns have no names, or numbers for names.
// Its first row is the first line that holds only numbers after its first cell.
// It returns the rows, with NaN for an empty cell and for a label in the corner.
// The Sheet serves to name their lines in errors.
func ParseMatrix(name, text string) (*Sheet, [][]float64, error) {
	s := &Sheet{name: name}
	for line := 0; line < maxPreamble && text != ""; line++ {
		first, rest, _ := strings.Cut(text, "\n")
		for _, s.separator = range "\t;|, " { // a comma may be a decimal mark
			cells := split(first, s.separator)
			isWord := func(cell string) bool { return cell != "" && !isNumeric(unitless(cell)) }
			if len(cells) > 1 && !strings.ContainsAny(first[:1], "#!") && !slices.ContainsFunc(cells[1:], isWord) && s.leads(cells, firstRow(rest)) {
				return s.readMatrix(line, text)
			}
		}
		text = rest
	}
	return nil, nil, fmt.Errorf("%s: found no row of numbers", name)
}

// unitless drops a degree sign, or a unit in brackets or after a space.
func unitless(cell string) string {
	if number, unit, _ := strings.Cut(cell, " "); unit != "" && strings.IndexFunc(unit, unicode.IsDigit) < 0 {
		cell = number
	}
	return strings.TrimSuffix(Bare(cell), "°")
}

// leads tells a first row from a title such as "First 36.7".
func (s *Sheet) leads(cells []string, next string) bool {
	below := split(next, s.separator)
	return len(cells) > 2 || len(below) == 2 && startsLikeNumber(below[0])
}

func (s *Sheet) readMatrix(skipped int, text string) (*Sheet, [][]float64, error) {
	const widest = 1000
	s.header = make([]string, widest)
	if err := s.readRows(skipped, text); err != nil {
		return nil, nil, err
	}
	matrix := make([][]float64, len(s.rows))
	for i, r := range s.rows {
		for j, cell := range r.cells {
			x, err := s.number(unitless(cell))
			if cell == "" || i+j == 0 && !isNumeric(cell) {
				x = math.NaN()
			} else if err != nil {
				return nil, nil, s.Errorf(i, "in column %d, %v", j+1, err)
			}
			matrix[i] = append(matrix[i], x)
		}
	}
	return s, matrix, nil
}
