package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/jsonform"
	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// records are the results of a study, a row for each solution.
type records struct {
	solutions []*ocp.Solution
	columns   []column
}

// column holds numbers or words.
type column struct {
	// key heads the column in CSV and title in the table, and member adds it to
	// the solution's JSON. Each may be empty, to leave it out there.
	key, title, member string
	number             func(row int) float64
	format             byte
	precision          int
	word               func(row int) string
}

func (r *records) statusColumn() column {
	return column{key: "status", title: "status", word: func(i int) string { return r.solutions[i].Status.String() }}
}

// numberColumn holds a number that every solution has.
func (r *records) numberColumn(key, title string, format byte, precision int, of func(*ocp.Solution) float64) column {
	return column{key: key, title: title, format: format, precision: precision, number: func(i int) float64 { return of(r.solutions[i]) }}
}

// ifConverged hides a number of the last point of a failed solve, which is no result.
func ifConverged(of func(*ocp.Solution) float64) func(*ocp.Solution) float64 {
	return func(s *ocp.Solution) float64 {
		if !accuracy.Converged(s) {
			return math.NaN()
		}
		return of(s)
	}
}

func objectiveOf(s *ocp.Solution) float64 { return s.Objective }

func (r *records) objectiveColumn() column {
	return r.numberColumn("objective", "objective", 'g', 10, ifConverged(objectiveOf))
}

func (r *records) workColumns() []column {
	return []column{
		r.numberColumn("iterations", "iterations", 'f', 0, func(s *ocp.Solution) float64 { return float64(s.Iterations) }),
		r.numberColumn("seconds", "", 'g', -1, func(s *ocp.Solution) float64 { return s.Seconds.Solve }),
		r.numberColumn("", "ms", 'f', 1, func(s *ocp.Solution) float64 { return 1e3 * s.Seconds.Solve }),
	}
}

// cells returns the heading and the rows of the columns that have a heading.
func (r *records) cells(heading func(column) string, number func(column, float64) string) [][]string {
	rows := make([][]string, 1+len(r.solutions))
	for _, c := range r.columns {
		if heading(c) == "" {
			continue
		}
		rows[0] = append(rows[0], heading(c))
		for i := range r.solutions {
			if c.word != nil {
				rows[i+1] = append(rows[i+1], c.word(i))
			} else {
				rows[i+1] = append(rows[i+1], number(c, c.number(i)))
			}
		}
	}
	return rows
}

func (r *records) printTable(w io.Writer) {
	table := newTable(w)
	for _, row := range r.cells(func(c column) string { return c.title }, func(c column, x float64) string { return number(x, c.format, c.precision) }) {
		fmt.Fprintln(table, strings.Join(row, "\t")+"\t")
	}
	_ = table.Flush()
}

func (r *records) writeCSV(w io.Writer) error {
	return csv.NewWriter(w).WriteAll(r.cells(func(c column) string { return c.key }, func(_ column, x float64) string {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return ""
		}
		return strconv.FormatFloat(x, 'g', -1, 64)
	}))
}

// writeJSON writes a list of the solutions without their curves, each with the
// members that the columns add.
func (r *records) writeJSON(w io.Writer) error {
	objects := make([]json.RawMessage, len(r.solutions))
	for i, s := range r.solutions {
		var members []jsonform.Member
		for _, c := range r.columns {
			if c.member != "" {
				value := c.number(i)
				members = append(members, jsonform.Key(c.member, jsonform.Number(&value)))
			}
		}
		var extra, own bytes.Buffer
		if err := errors.Join(jsonform.Write(&extra, jsonform.Object(members...)), s.WithoutCurves().WriteJSON(&own)); err != nil {
			return err
		}
		objects[i] = slices.Concat(bytes.TrimRight(extra.Bytes(), "}\n"), []byte(","), own.Bytes()[1:])
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(objects)
}
