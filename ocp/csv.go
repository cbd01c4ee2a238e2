package ocp

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// column is one column of a CSV file.
type column struct {
	title  string
	curves []*Curve // by phase; nil where there is none
}

// WriteCSV writes the columns t, each state, control and algebraic variable by
// name, costate_NAME for each state, and hamiltonian. A value that is not known
// is an empty cell.
//
// If samples is 0 the rows are the mesh nodes, and where two phases meet there
// is a row for each. Otherwise they are samples equal steps from start to end,
// which makes samples + 1 rows.
func (s *Solution) WriteCSV(w io.Writer, samples int) error {
	if samples < 0 {
		return fmt.Errorf("the number of samples is %d, but cannot be negative", samples)
	}
	out, columns := csv.NewWriter(w), s.columns()
	row := []string{"t"}
	for _, c := range columns {
		row = append(row, asText(c.title))
	}
	err := out.Write(row)
	write := func(t float64, phase int, value func(*Curve) float64) {
		row = append(row[:0], cell(t))
		for _, c := range columns {
			if phase < 0 || c.curves[phase] == nil {
				row = append(row, "")
			} else {
				row = append(row, cell(value(c.curves[phase])))
			}
		}
		err = out.Write(row)
	}
	if samples == 0 {
		for phase, p := range s.Phases {
			for k := 0; k < len(p.Offsets) && err == nil; k++ {
				i := min(p.Offsets[k], len(p.Time)-1)
				write(p.Time[i], phase, func(c *Curve) float64 { return c.held(c.Values[i]) })
			}
		}
	} else if len(s.Phases) > 0 {
		for k := 0; k <= samples && err == nil; k++ {
			t := s.step(k, samples)
			phase := s.phaseAt(t)
			write(t, phase, func(c *Curve) float64 { return s.Phases[phase].At(c, t) })
		}
	}
	out.Flush()
	return out.Error()
}

// step returns the time after k of n equal steps.
func (s *Solution) step(k, n int) float64 {
	start, end := s.span()
	if k == n {
		return end
	}
	return start + (end-start)*float64(k)/float64(n)
}

func (s *Solution) columns() (columns []column) {
	for _, kind := range []Kind{State, Control, Algebraic, Costate, Hamiltonian} {
		index := map[string]int{}
		for phase := range s.Phases {
			for i := range s.Phases[phase].Curves {
				c := &s.Phases[phase].Curves[i]
				if c.Kind != kind || c.Internal {
					continue
				}
				if _, ok := index[c.Name]; !ok {
					index[c.Name] = len(columns)
					columns = append(columns, column{c.title(), make([]*Curve, len(s.Phases))})
				}
				columns[index[c.Name]].curves[phase] = c
			}
		}
	}
	return columns
}

func (c *Curve) title() string {
	switch c.Kind {
	case Costate:
		return "costate_" + c.Name
	case Hamiltonian:
		return "hamiltonian"
	}
	return c.Name
}

// asText keeps a spreadsheet from taking a title for a formula.
func asText(title string) string {
	if strings.IndexAny(title, "=+-@\t\r") == 0 {
		return "'" + title
	}
	return title
}

func cell(x float64) string {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return ""
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}
