package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// strayColumns returns notes on the columns of a guess that no variable took.
// The solutions tell what variables there are.
func strayColumns(guess *ocp.Guess, solutions ...*ocp.Solution) (notes []string) {
	solved := slices.IndexFunc(solutions, func(s *ocp.Solution) bool { return len(s.Phases) > 0 })
	if guess == nil || solved < 0 {
		return nil
	}
	var variables []string
	for _, c := range solutions[solved].Phases[0].Curves {
		if !c.Internal && (c.Kind == ocp.State || c.Kind == ocp.Control || c.Kind == ocp.Algebraic) {
			variables = append(variables, c.Name)
		}
	}
	unguessed := slices.DeleteFunc(slices.Clone(variables), func(name string) bool { return guess.Values[name] != nil })
	stray := slices.DeleteFunc(slices.Sorted(maps.Keys(guess.Values)), func(column string) bool {
		written := column == "hamiltonian" || column == "phase" || strings.HasPrefix(column, "costate_") // by --csv
		return written || slices.Contains(variables, column) || takenInOtherCase(column, variables, unguessed)
	})
	const mostNamed = 3 // a logger's file has dozens
	if len(stray) > mostNamed {
		return []string{fmt.Sprintf("The guess's columns %s were not used, since the model has no such states or controls.", strings.Join(stray, ", "))}
	}
	for _, column := range stray {
		note := fmt.Sprintf("The guess's column %q was not used, since the model has no such state or control", column)
		notes = append(notes, note+cmp.Or(spell.Suggest(column, unguessed), "."))
	}
	return notes
}

// takenInOtherCase reports whether a column differs only in letter case from
// just one variable, which has no column of its own.
func takenInOtherCase(column string, variables, unguessed []string) bool {
	alike := slices.DeleteFunc(slices.Clone(variables), func(name string) bool { return !strings.EqualFold(name, column) })
	return len(alike) == 1 && slices.Contains(unguessed, alike[0])
}
