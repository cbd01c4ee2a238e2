package study

import (
	"encoding/csv"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Spread is the outcome of [SweepCases].
type Spread struct {
	Cases *Cases
	// Quantities names the values of an outcome: "objective", each param, "final_x" for
	// each state x and, if the sensitivity was asked for, "slope_c" for each const c of
	// the cases.
	Quantities []string
	// Outcomes has one for each row of the cases.
	Outcomes []Outcome
	// Resumed counts the outcomes that an earlier run left in [CaseOptions.File].
	Resumed int
	// Sample holds the solutions of some cases, spread over the table and in its order.
	Sample []*ocp.Solution

	readers []func(*ocp.Solution) float64 // of the Quantities
}

// Outcome is what is kept of a case.
type Outcome struct {
	// Done is false for a case that the study did not reach. Its Status is then Limit.
	Done   bool
	Status ocp.Status
	// Values are those of the Quantities. They are NaN unless the Status is Optimal or Inaccurate.
	Values        []float64
	ErrorEstimate float64
	Iterations    int
	// Note says why the Status is not Optimal.
	Note string
}

func newSpread(m *model.Model, cases *Cases, sensitivity bool) *Spread {
	s := &Spread{Cases: cases, Outcomes: make([]Outcome, len(cases.Rows))}
	add := func(name string, read func(*ocp.Solution) float64) {
		s.Quantities, s.readers = append(s.Quantities, name), append(s.readers, read)
	}
	add("objective", func(one *ocp.Solution) float64 { return one.Objective })
	for _, name := range m.Declared(model.Param) {
		add(name, func(one *ocp.Solution) float64 { return valueIn(one.Params, name) })
	}
	for _, name := range m.Declared(model.State) {
		add("final_"+name, func(one *ocp.Solution) float64 { return one.At(name, one.FinalTime) })
	}
	for i := 0; sensitivity && i < len(cases.Consts); i++ {
		var elements []string
		for _, element := range m.Elements(cases.Consts[i]) {
			elements = append(elements, element.Name)
		}
		add("slope_"+cases.Consts[i], func(one *ocp.Solution) (sum float64) {
			for _, name := range elements {
				sum += valueIn(one.Sensitivity, name)
			}
			return sum
		})
	}
	unknown := slices.Repeat([]float64{math.NaN()}, len(s.Quantities))
	for i := range s.Outcomes {
		s.Outcomes[i] = Outcome{Status: ocp.Limit, Values: unknown, ErrorEstimate: math.NaN()}
	}
	return s
}

func valueIn(values map[string]float64, name string) float64 {
	if x, ok := values[name]; ok {
		return x
	}
	return math.NaN()
}

func (s *Spread) enter(row int, one *ocp.Solution) {
	o := &s.Outcomes[row]
	o.Done, o.Status, o.ErrorEstimate, o.Iterations, o.Note = true, one.Status, one.ErrorEstimate, one.Iterations, oneLine(accuracy.Cause(one))
	if accuracy.Converged(one) {
		o.Values = make([]float64, len(s.readers))
		for i, read := range s.readers {
			o.Values[i] = read(one)
		}
	}
}

// Column returns the value in each case of a const of the cases or one of the
// Quantities, or nil for another name.
func (s *Spread) Column(name string) []float64 {
	given, found := slices.Index(s.Cases.Consts, name), slices.Index(s.Quantities, name)
	if given < 0 && found < 0 {
		return nil
	}
	values := make([]float64, len(s.Outcomes))
	for i := range values {
		if found >= 0 {
			values[i] = s.Outcomes[i].Values[found]
		} else {
			values[i] = s.Cases.Rows[i][given]
		}
	}
	return values
}

// WriteCSV writes a row for each case that is done, with the columns case, which is
// its number from 1; label, if there are labels; the consts; status; the Quantities;
// error_estimate; iterations; and note. A value that is not known is an empty cell.
func (s *Spread) WriteCSV(w io.Writer) error {
	out := csv.NewWriter(w)
	err := out.Write(s.header())
	for row := 0; row < len(s.Outcomes) && err == nil; row++ {
		if s.Outcomes[row].Done {
			err = out.Write(s.cells(row))
		}
	}
	out.Flush()
	return out.Error()
}

func (s *Spread) header() []string {
	titles := []string{"case"}
	if s.Cases.Labels != nil {
		titles = append(titles, "label")
	}
	return slices.Concat(titles, s.Cases.Consts, []string{"status"}, s.Quantities, []string{"error_estimate", "iterations", "note"})
}

func (s *Spread) cells(row int) []string {
	o, cells := &s.Outcomes[row], []string{strconv.Itoa(row + 1)}
	if s.Cases.Labels != nil {
		cells = append(cells, asText(oneLine(s.Cases.Labels[row])))
	}
	for _, x := range s.Cases.Rows[row] {
		cells = append(cells, numberCell(x))
	}
	cells = append(cells, o.Status.String())
	for _, x := range o.Values {
		cells = append(cells, numberCell(x))
	}
	return append(cells, numberCell(o.ErrorEstimate), strconv.Itoa(o.Iterations), asText(o.Note))
}

// restore is the reverse of cells.
func (s *Spread) restore(cells []string) error {
	const last = 3 // the cells after the Quantities
	errForeign := errors.New("it is no row of these cases")
	number, err := strconv.Atoi(cells[0])
	if err != nil || number < 1 || number > len(s.Outcomes) {
		return errForeign
	}
	status := len(cells) - last - len(s.Quantities) - 1
	if !slices.Equal(cells[:status], s.cells(number - 1)[:status]) {
		return errForeign
	}
	o := Outcome{Done: true, Note: strings.TrimPrefix(cells[len(cells)-1], "'")}
	var numbers []float64
	for _, cell := range cells[status+1 : len(cells)-1] {
		x := math.NaN()
		if cell != "" {
			x, err = strconv.ParseFloat(cell, 64)
		}
		if err != nil {
			return errForeign
		}
		numbers = append(numbers, x)
	}
	n := len(s.Quantities)
	o.Values, o.ErrorEstimate, o.Iterations = numbers[:n:n], numbers[n], int(numbers[n+1])
	if o.Status.UnmarshalText([]byte(cells[status])) != nil {
		return errForeign
	}
	if !s.Outcomes[number-1].Done {
		s.Resumed++
	}
	s.Outcomes[number-1] = o
	return nil
}

func numberCell(x float64) string {
	if !finite.Is(x) {
		return ""
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

// oneLine keeps a row on one line, so that a row that is cut short can be told.
func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// asText keeps a spreadsheet from taking a cell for a formula.
func asText(cell string) string {
	if strings.IndexAny(cell, "=+-@'") == 0 {
		return "'" + cell
	}
	return cell
}
