package main

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"text/tabwriter"

	"github.com/ocpsolve/ocpsolve/ocp"
)

// number formats x as strconv does, or as a dash if it is not known.
func number(x float64, format byte, precision int) string {
	if math.IsNaN(x) {
		return "-"
	}
	return strconv.FormatFloat(x, format, precision, 64)
}

// newTable returns a writer that aligns columns of numbers, each ended by a tab.
func newTable(w io.Writer) *tabwriter.Writer {
	return tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
}

// newList returns a writer that aligns names with the values after a tab.
func newList(w io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(w, 0, 0, 2, ' ', 0) }

func printNotes(w io.Writer, notes []string) {
	for i, note := range notes {
		if i == 0 {
			fmt.Fprintln(w)
		}
		fmt.Fprintln(w, "note:", note)
	}
}

func printValues(w io.Writer, format string, values map[string]float64) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		fmt.Fprintf(w, format+"\t%s\n", name, number(values[name], 'g', 8))
	}
}

func printParams(w io.Writer, s *ocp.Solution) {
	for _, name := range slices.Sorted(maps.Keys(s.Params)) {
		fmt.Fprintf(w, "%s\t%s", name, number(s.Params[name], 'g', 8))
		if spread, ok := s.StandardErrors[name]; ok {
			fmt.Fprintf(w, " ± %s", number(spread, 'g', 4))
		}
		fmt.Fprintln(w)
	}
}

func summariseSolve(w io.Writer, s *ocp.Solution) {
	table := newTable(w)
	fmt.Fprintln(table, "mesh\tintervals\tvariables\titerations\tobjective\terror\t")
	for i, m := range s.Meshes {
		fmt.Fprintf(table, "%d\t%d\t%d\t%d\t%s\t%s\t\n", i+1, m.Intervals, m.Variables, m.Iterations, number(m.Objective, 'g', 10), number(m.ErrorEstimate, 'e', 1))
	}
	_ = table.Flush()

	verdict := s.Status.String()
	if s.Status == ocp.Optimal && s.Tol > 0 {
		verdict += " (a local optimum, verified)"
	} else if s.Status == ocp.Optimal {
		verdict += " (a local optimum on this mesh; the error is not enforced)"
	}
	list := newList(w)
	fmt.Fprintf(list, "\nstatus\t%s\nobjective\t%s\nerror\t%s\nfinal time\t%s\n",
		verdict, number(s.Objective, 'g', 10), number(s.ErrorEstimate, 'e', 1), number(s.FinalTime, 'g', 8))
	if s.RelaxedObjective != nil {
		fmt.Fprintf(list, "relaxed objective\t%s\n", number(*s.RelaxedObjective, 'g', 10))
	}
	printParams(list, s)
	printValues(list, "slope in %s", s.Sensitivity)
	fmt.Fprintf(list, "time\t%.1f ms to build, %.1f ms to solve, %.1f ms to check\n", 1e3*s.Seconds.Build, 1e3*s.Seconds.Solve, 1e3*s.Seconds.Check)
	_ = list.Flush()
	printNotes(w, s.Notes)
}

func summariseSimulation(w io.Writer, s *ocp.Solution) {
	table := newTable(w)
	fmt.Fprintln(table, "\tstart\tend\tleast\tgreatest\t")
	for i, c := range s.Phases[0].Curves {
		if c.Internal || (c.Kind != ocp.State && c.Kind != ocp.Control && c.Kind != ocp.Algebraic) {
			continue
		}
		var values []float64
		for _, p := range s.Phases {
			values = append(values, p.Curves[i].Values...)
		}
		fmt.Fprint(table, c.Name, "\t")
		for _, x := range []float64{values[0], values[len(values)-1], slices.Min(values), slices.Max(values)} {
			fmt.Fprint(table, number(x, 'g', 7), "\t")
		}
		fmt.Fprintln(table)
	}
	_ = table.Flush()
	list := newList(w)
	fmt.Fprintf(list, "\nobjective\t%s\nfinal time\t%s\n", number(s.Objective, 'g', 8), number(s.FinalTime, 'g', 8))
	printValues(list, "%s", s.Params)
	_ = list.Flush()
	printNotes(w, s.Notes)
}
