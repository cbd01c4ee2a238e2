package ocp

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/fileio/sheet"
	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
)

// Guess is a start for a solve, as a table.
type Guess struct {
	// Time never falls. A time is repeated where values jump.
	Time []float64
	// Values holds, for any of the states, controls and algebraic variables,
	// a value for each Time. For a problem with branches, "phase" says which
	// phase each row is for, counting from 1.
	Values map[string][]float64
}

// LoadGuess reads a CSV file with a column t (or time) and any others, such as
// [Solution.WriteCSV] writes. The rows may come in any order. A unit in brackets
// after a name is dropped, a column with no numbers is passed over, and an empty
// cell is filled in along a straight line.
func LoadGuess(path string) (*Guess, error) {
	s, clock, err := readTimed(path)
	if err != nil {
		return nil, err
	}
	time, err := s.Numbers(clock)
	if err != nil {
		return nil, err
	}
	order := make([]int, len(time))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(time[i], time[j]) })
	g := &Guess{Time: permuted(time, order), Values: map[string][]float64{}}
	for _, title := range s.Others(clock) {
		name := sheet.Bare(title)
		values, err := s.Sparse(name)
		if err != nil {
			return nil, err
		}
		g.Values[name] = fillGaps(g.Time, permuted(values, order))
	}
	if len(g.Values) == 0 {
		return nil, fmt.Errorf("%s: there is no column of numbers but %s", path, clock)
	}
	return g, nil
}

// readTimed reads a sheet, and returns the name of its column of times.
func readTimed(path string) (s *sheet.Sheet, clock string, err error) {
	text, err := textfile.Read(path, sheet.MaxSize)
	if err != nil {
		return nil, "", err
	}
	s, err = sheet.ParseAny(path, text, []string{"t"}, []string{"time"})
	if err != nil {
		return nil, "", err
	}
	clock, _ = s.Clock("time")
	return s, clock, nil
}

func permuted(values []float64, order []int) []float64 {
	result := make([]float64, len(order))
	for k, i := range order {
		result[k] = values[i]
	}
	return result
}

// fillGaps replaces each NaN by the line between the values around it, or by
// the nearest value at the ends.
func fillGaps(time, values []float64) []float64 {
	known := -1
	for i, v := range values {
		if math.IsNaN(v) {
			continue
		}
		for j := known + 1; j < i; j++ {
			values[j] = v
			if known >= 0 && time[i]/2 > time[known]/2 {
				share := (time[i]/2 - time[j]/2) / (time[i]/2 - time[known]/2) // halves cannot overflow
				values[j] = share*values[known] + (1-share)*v
			}
		}
		known = i
	}
	for j := known + 1; j < len(values) && known >= 0; j++ {
		values[j] = values[known]
	}
	return values
}
