// Package nlfile writes a nonlinear program as a text .nl file, the input of
// AMPL's solvers, with the names of its rows and variables. The format is that of
// Gay, "Writing .nl Files" (2005).
//
// Nothing here recurses. A file is linear in the size of the graph and in the
// number of nonzeros in the Jacobian, all of which the format lists.
package nlfile

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Program is a nonlinear program whose formulas mention only Vars and numbers.
// A missing bound is an infinity.
type Program struct {
	Graph     *sym.Graph
	Vars      []sym.ID
	Objective sym.ID
	Maximize  bool
	Rows      []sym.ID

	Lower, Upper, Start []float64 // one of each for every variable
	RowLower, RowUpper  []float64 // one of each for every row

	VarNames, RowNames []string
	ObjectiveName      string
}

// Write writes the program to nl, the names of its rows and then of its objective
// to row, and those of its variables to col. Variables and rows take the order
// that the format demands, the nonlinear ones first, and the names follow them. A
// constant term of a row moves to its bounds.
//
// A sym.Func is refused by its name. Nothing is written for a program that is refused.
func Write(nl, row, col io.Writer, p *Program) error {
	if err := cmp.Or(p.checkLengths(), p.checkFormulas()); err != nil {
		return err
	}
	if err := p.checkNumbers(); err != nil {
		return err
	}
	l := newLayout(p)
	rowNames, varNames := append(pick(p.RowNames, l.rows), p.ObjectiveName), pick(p.VarNames, l.vars)
	w := writer{out: bufio.NewWriter(nl), program: p, layout: l}
	w.header(longest(rowNames), longest(varNames))
	w.segments()
	return cmp.Or(w.out.Flush(), writeNames(row, rowNames), writeNames(col, varNames))
}

func (p *Program) checkLengths() error {
	n, m := len(p.Vars), len(p.Rows)
	switch {
	case len(p.Lower) != n || len(p.Upper) != n || len(p.Start) != n || len(p.VarNames) != n:
		return fmt.Errorf("each of the %d variables needs two bounds, a start and a name", n)
	case len(p.RowLower) != m || len(p.RowUpper) != m || len(p.RowNames) != m:
		return fmt.Errorf("each of the %d rows needs two bounds and a name", m)
	}
	return nil
}

func (p *Program) checkFormulas() error {
	g := p.Graph
	declared := make([]bool, g.Len())
	for j, id := range p.Vars {
		if g.Op(id) != sym.OpVar || declared[id] {
			return fmt.Errorf("variable %d is a formula, or repeats another", j)
		}
		declared[id] = true
	}
	for _, id := range g.Reach(p.roots()...) {
		x, _ := g.Number(id)
		switch {
		case g.Op(id) == sym.OpErf:
			return fmt.Errorf("a .nl file cannot hold %s, since the format has no erf", p.nameOfUser(id))
		case g.Op(id) == sym.OpCall:
			return fmt.Errorf("a .nl file cannot hold %s, which is a table or a Go function", g.Called(id).Func.Name())
		case g.Op(id) == sym.OpVar && !declared[id]:
			return fmt.Errorf("a formula mentions a variable that is not among the program's %d", len(p.Vars))
		case math.IsNaN(x):
			return fmt.Errorf("a .nl file cannot hold %s, in which a constant is not a number", p.nameOfUser(id))
		}
	}
	return nil
}

// nameOfUser names the first row that mentions a node, or else the objective.
func (p *Program) nameOfUser(id sym.ID) string {
	mentions := p.Graph.Dependents(id)
	for i, root := range p.Rows {
		if mentions[root] && i < len(p.RowNames) {
			return p.RowNames[i]
		}
	}
	return "the objective"
}

func (p *Program) checkNumbers() error {
	for j, x := range p.Start {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return fmt.Errorf("%s starts at %g", p.VarNames[j], x)
		}
	}
	return cmp.Or(checkBounds(p.VarNames, p.Lower, p.Upper), checkBounds(p.RowNames, p.RowLower, p.RowUpper))
}

func checkBounds(names []string, lower, upper []float64) error {
	for i, name := range names {
		if !(lower[i] < math.Inf(1) && upper[i] > math.Inf(-1)) {
			return fmt.Errorf("%s has the bounds [%g, %g]", name, lower[i], upper[i])
		}
	}
	return nil
}

// roots returns the rows and then the objective.
func (p *Program) roots() []sym.ID {
	return append(p.Rows[:len(p.Rows):len(p.Rows)], p.Objective)
}

func pick(names []string, order []int) []string {
	picked := make([]string, len(order))
	for k, i := range order {
		picked[k] = names[i]
	}
	return picked
}

func longest(names []string) (length int) {
	for _, name := range names {
		length = max(length, len(name))
	}
	return length
}

var oneLine = strings.NewReplacer("\n", " ", "\r", " ")

func writeNames(w io.Writer, names []string) error {
	out := bufio.NewWriter(w)
	for _, name := range names {
		fmt.Fprintln(out, oneLine.Replace(name))
	}
	return out.Flush()
}
