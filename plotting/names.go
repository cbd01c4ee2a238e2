package plotting

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// distinguish names solutions by the respects in which they differ.
func distinguish(solutions []*ocp.Solution) []string {
	parts := make([][]string, len(solutions))
	differ := func(describe func(*ocp.Solution) string) bool {
		first := describe(solutions[0])
		if !slices.ContainsFunc(solutions, func(s *ocp.Solution) bool { return describe(s) != first }) {
			return false
		}
		for i, s := range solutions {
			parts[i] = append(parts[i], describe(s))
		}
		return true
	}
	if !differ(func(s *ocp.Solution) string { return s.Name }) {
		for _, name := range slices.Sorted(maps.Keys(solutions[0].Consts)) {
			differ(func(s *ocp.Solution) string { return figure.Formula(name) + " = " + figure.Number(s.Consts[name], 6) })
		}
	}
	differ(func(s *ocp.Solution) string { return s.Scheme })
	differ(func(s *ocp.Solution) string {
		if s.Tol == 0 {
			return fmt.Sprint(stepsOf(s), " steps")
		}
		return "tolerance " + figure.Number(s.Tol, 3)
	})
	names := make([]string, len(solutions))
	for i := range names {
		names[i] = strings.Join(parts[i], ", ")
		if names[i] == "" {
			names[i] = fmt.Sprint("solution ", i+1)
		}
	}
	return names
}
