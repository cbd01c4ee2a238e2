package refine

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/transcribe"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// hintFrom turns a table of guesses into functions. A phase of fixed times reads
// the table at those times. Where the last phase ends at a param that the
// table can set, it is guessed to end where the table does.
func (r *run) hintFrom(guess *ocp.Guess) (hint transcribe.Hint, err error) {
	if guess == nil {
		return hint, nil
	}
	c, times := r.compiled, guess.Time
	if len(times) == 0 || !slices.IsSorted(times) || slices.ContainsFunc(times, math.IsNaN) {
		return hint, errors.New("the guess must have times, in rising order")
	}
	known := func(v canon.Variable) bool { return r.column(guess, v) != nil }
	if !slices.ContainsFunc(c.Signals, known) {
		return hint, fmt.Errorf("the guess has none of the problem's states and controls; its columns are %s",
			strings.Join(slices.Sorted(maps.Keys(guess.Values)), ", "))
	}
	for _, v := range c.Signals {
		if values := r.column(guess, v); known(v) && (len(values) != len(times) || slices.ContainsFunc(values, func(x float64) bool { return x-x != 0 })) {
			return hint, fmt.Errorf("the guess for %s must have a finite value for each of its %d times", v.Name, len(times))
		}
	}
	hint.Param = func(j int) (float64, bool) {
		return times[len(times)-1], j < len(c.Params) && c.Params[j].ID == c.Phases[len(c.Phases)-1].End && len(times) > 1
	}
	hint.Signal = func(i int) func(time float64) float64 {
		if !known(c.Signals[i]) {
			return nil
		}
		values := r.column(guess, c.Signals[i])
		return func(time float64) float64 { return interpolate(times, values, time) }
	}
	return hint, nil
}

// column returns the guess for a signal, or nil. Letter case counts only where it
// tells two names apart.
func (r *run) column(guess *ocp.Guess, v canon.Variable) []float64 {
	twin := func(other canon.Variable) bool { return other.Name != v.Name && strings.EqualFold(other.Name, v.Name) }
	if values, ok := guess.Values[v.Name]; ok || slices.ContainsFunc(r.compiled.Signals, twin) {
		return values
	}
	for _, name := range slices.Sorted(maps.Keys(guess.Values)) {
		if strings.EqualFold(name, v.Name) {
			return guess.Values[name]
		}
	}
	return nil
}

// interpolate joins the points by straight lines, and holds the ends beyond them.
func interpolate(times, values []float64, time float64) float64 {
	i, _ := slices.BinarySearch(times, time)
	if i == 0 || i == len(times) {
		return values[min(i, len(times)-1)]
	}
	return values[i-1] + (values[i]-values[i-1])*(time-times[i-1])/(times[i]-times[i-1])
}
