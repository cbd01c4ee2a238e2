package ocp

import (
	"encoding/csv"
	"fmt"
	"io"
	"iter"
	"math"
	"strconv"
	"strings"
)

// WriteCSV writes the columns t, each state, control and algebraic variable by
// name, costate_NAME for each state, and hamiltonian. A value that is not known
// is an empty cell.
//
// If samples is 0 the rows are the mesh nodes, and where two phases meet there
// is a row for each. Otherwise they are samples equal steps from start to end,
// which makes samples + 1 rows.
//
// If there are branches, a last column, phase, counts the phases from 1. Each then has
// its own rows in turn: at both its ends, and at those of the steps that lie between.
func (s *Solution) WriteCSV(w io.Writer, samples int) error { return s.WriteCSVWith(w, samples, nil) }

// WriteCSVWith is [Solution.WriteCSV] with further columns: those that a figure would
// draw for the items of show, such as "drag", "h / 1000" or "constraints".
func (s *Solution) WriteCSVWith(w io.Writer, samples int, show []string) error {
	if samples < 0 {
		return fmt.Errorf("the number of samples is %d, but cannot be negative", samples)
	}
	t := new(table)
	t.addCurves(s, State, Control, Algebraic, Costate, Hamiltonian)
	for _, item := range show {
		if err := t.addShown(s, strings.TrimSpace(item)); err != nil {
			return err
		}
	}
	out, cells := csv.NewWriter(w), []string{"t"}
	for _, title := range t.titles {
		cells = append(cells, asText(title))
	}
	if s.hasBranches() {
		cells = append(cells, "phase")
	}
	err := out.Write(cells)
	for rows := range s.rows(samples) {
		if err != nil {
			break
		}
		err = t.write(out, s, rows)
	}
	out.Flush()
	return out.Error()
}

// rows are some successive rows of one phase, or of none for -1.
type rows struct {
	phase int
	times []float64
	nodes []int // the sample of each, if they are mesh nodes
}

// rows yields all rows, a few at a time.
func (s *Solution) rows(samples int) iter.Seq[rows] {
	const batch = 256
	return func(yield func(rows) bool) {
		var r rows
		add := func(phase int, t float64) bool {
			if len(r.times) == batch || len(r.times) > 0 && phase != r.phase {
				if !yield(r) {
					return false
				}
				r.times, r.nodes = r.times[:0], r.nodes[:0]
			}
			r.phase, r.times = phase, append(r.times, t)
			return true
		}
		for phase := 0; phase < len(s.Phases) && samples == 0; phase++ {
			p := &s.Phases[phase]
			for _, offset := range p.Offsets {
				node := min(offset, len(p.Time)-1)
				if !add(phase, p.Time[node]) {
					return
				}
				r.nodes = append(r.nodes, node)
			}
		}
		for phase, t := range s.steps(samples) {
			if !add(phase, t) {
				return
			}
		}
		yield(r)
	}
}

// steps yields the phases and the times of the rows for n equal steps, and none for 0.
func (s *Solution) steps(n int) iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		if n == 0 || len(s.Phases) == 0 {
			return
		}
		if !s.hasBranches() {
			for k := 0; k <= n && yield(s.phaseAt(s.step(k, n)), s.step(k, n)); {
				k++
			}
			return
		}
		for phase := range s.Phases {
			start, end := s.Phases[phase].span()
			more := yield(phase, start)
			for k := 1; k < n && more; k++ {
				if t := s.step(k, n); t > start && t < end {
					more = yield(phase, t)
				}
			}
			if !more || !yield(phase, end) {
				return
			}
		}
	}
}

func (t *table) write(out *csv.Writer, s *Solution, r rows) error {
	values := t.values(s, r)
	cells := make([]string, 1+len(t.titles))
	if s.hasBranches() {
		cells = append(cells, strconv.Itoa(r.phase+1))
	}
	for i, time := range r.times {
		cells[0] = cell(time)
		for j, column := range values {
			cells[1+j] = cell(column[i])
		}
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	return nil
}

// values returns those of each column in some rows.
func (t *table) values(s *Solution, r rows) (all [][]float64) {
	if r.phase < 0 || len(r.times) == 0 {
		return nil
	}
	p, fractions := &s.Phases[r.phase], make([]float64, len(r.times))
	for _, column := range t.columns {
		c, values := column[r.phase], make([]float64, len(r.times))
		for i, time := range r.times {
			if c != nil && len(r.nodes) > 0 {
				values[i] = c.held(c.Values[r.nodes[i]])
			} else {
				values[i] = p.At(c, time)
			}
		}
		all = append(all, values)
	}
	for i := 0; i < len(fractions) && len(t.quantities) > 0; i++ {
		if len(r.nodes) > 0 {
			fractions[i] = p.Fraction[r.nodes[i]]
		} else {
			fractions[i] = p.fractionAt(r.times[i])
		}
	}
	for _, q := range t.quantities {
		all = append(all, q.Along(r.phase, fractions)...)
	}
	return all
}

// step returns the time after k of n equal steps.
func (s *Solution) step(k, n int) float64 {
	start, end := s.span()
	if k == n {
		return end
	}
	return start + (end-start)*float64(k)/float64(n)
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
