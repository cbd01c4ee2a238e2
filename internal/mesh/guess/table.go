package guess

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// FromTable turns a table of guesses into functions. A phase of fixed times reads
// the table at those times. Where the last phase ends at a param that the
// table can set, it is guessed to end where the table does.
func FromTable(form *canon.Problem, guess *ocp.Guess) (hint Hint, err error) {
	if guess == nil {
		return hint, nil
	}
	times := guess.Time
	if len(times) == 0 || !slices.IsSorted(times) || slices.ContainsFunc(times, math.IsNaN) {
		return hint, errors.New("the guess must have times, in rising order")
	}
	known := func(v canon.Variable) bool { return column(form, guess, v) != nil }
	if !slices.ContainsFunc(form.Signals, known) {
		return hint, fmt.Errorf("the guess has none of the problem's states and controls; its columns are %s",
			strings.Join(slices.Sorted(maps.Keys(guess.Values)), ", "))
	}
	for _, v := range form.Signals {
		if values := column(form, guess, v); known(v) && (len(values) != len(times) || slices.ContainsFunc(values, finite.Not)) {
			return hint, fmt.Errorf("the guess for %s must have a finite value for each of its %d times", v.Name, len(times))
		}
	}
	tables := byPhase(form, guess)
	hint.Param = func(j int) (float64, bool) {
		for k, ph := range slices.Backward(form.Phases) {
			own := tables[k].Time
			if j < len(form.Params) && form.Params[j].ID == ph.End && len(own) > 1 && (tables[k] != guess || k == len(tables)-1) {
				return own[len(own)-1], true
			}
		}
		return 0, false
	}
	hint.Signal = func(phase, i int) func(time float64) float64 {
		if !known(form.Signals[i]) {
			return nil
		}
		values := column(form, tables[phase], form.Signals[i])
		return func(time float64) float64 { return poly.Linear(tables[phase].Time, values, time) }
	}
	return hint, nil
}

// byPhase returns the rows of a table for each phase. That is the table itself, unless there
// are branches and its column "phase" gives that phase some rows.
func byPhase(form *canon.Problem, table *ocp.Guess) []*ocp.Guess {
	tables, numbers := slices.Repeat([]*ocp.Guess{table}, len(form.Phases)), table.Values["phase"]
	if form.Model.FirstBranch() == nil || len(numbers) != len(table.Time) {
		return tables
	}
	for k := range tables {
		own := func(values []float64) (some []float64) {
			for row, value := range values[:min(len(values), len(numbers))] {
				if numbers[row] == float64(k+1) {
					some = append(some, value)
				}
			}
			return some
		}
		if times := own(table.Time); len(times) > 0 {
			tables[k] = &ocp.Guess{Time: times, Values: map[string][]float64{}}
			for name, values := range table.Values {
				tables[k].Values[name] = own(values)
			}
		}
	}
	return tables
}

// column returns the guess for a signal, or nil. Letter case counts only where it
// tells two names apart.
func column(form *canon.Problem, guess *ocp.Guess, v canon.Variable) []float64 {
	twin := func(other canon.Variable) bool { return other.Name != v.Name && strings.EqualFold(other.Name, v.Name) }
	if values, ok := guess.Values[v.Name]; ok || slices.ContainsFunc(form.Signals, twin) {
		return values
	}
	for _, name := range slices.Sorted(maps.Keys(guess.Values)) {
		if strings.EqualFold(name, v.Name) {
			return guess.Values[name]
		}
	}
	return nil
}
