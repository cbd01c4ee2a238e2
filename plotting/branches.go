package plotting

import (
	"iter"
	"math"
	"strings"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// branches cuts the phases of a solution wherever one does not follow the one before it.
func branches(s *ocp.Solution) (all [][]ocp.Phase) {
	first := 0
	for k := range s.Phases {
		if k+1 == len(s.Phases) || s.Phases[k+1].After != "" {
			all, first = append(all, s.Phases[first:k+1]), k+1
		}
	}
	return all
}

// branchGap stands in the times of a curve before each branch but the first. It is not drawn, and
// unlike NaN it tells a branch from a phase that lacks the curve.
var branchGap = math.Inf(-1)

// branchRuns yields where each branch starts and ends among the times of a curve.
func branchRuns(times []float64) iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		from := 0
		for to := range len(times) + 1 {
			if to < len(times) && times[to] != branchGap {
				continue
			}
			if !yield(from, to) {
				return
			}
			from = to + 1
		}
	}
}

// dashBranches returns a line for each branch of one, and tells them apart by their dashes if there is one solution.
func (d *drawing) dashBranches(line figure.Line, times []float64) (lines []figure.Line) {
	all := branches(d.layers[0].Solution)
	if !d.single() || len(all) < 2 || len(all) > mostKeyed {
		return []figure.Line{line}
	}
	whole := line.Points
	for from, to := range branchRuns(times) {
		b := len(lines)
		line.Points = figure.Points{X: whole.X[from:to], Y: whole.Y[from:to]}
		if b > 0 {
			line.Style.Dashes = figure.Series(b).Dashes
		}
		var names []string
		for _, p := range all[min(b, len(all)-1)] {
			names = append(names, p.Name)
		}
		d.sheet.Key.Add(strings.Join(names, ", "), figure.Line{Style: figure.Stroke(figure.Ink, 0.9, figure.Series(b).Dashes...)})
		lines = append(lines, line)
	}
	return lines
}
