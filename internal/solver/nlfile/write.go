package nlfile

import (
	"bufio"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// writer writes the text of a .nl file. Any error waits in out for its Flush.
type writer struct {
	out     *bufio.Writer
	program *Program
	layout  *layout
	stack   []piece
}

func (w *writer) header(longestRowName, longestVarName int) {
	p, l := w.program, w.layout
	var ranges, equations, entries int
	for i := range p.Rows {
		lo, hi := w.rowBounds(i)
		if lo == hi {
			equations++
		} else if !math.IsInf(hi-lo, 0) {
			ranges++
		}
		entries += len(l.sums[i].linear)
	}
	// Each count is of the leading variables that include all those of its kind.
	both := l.varsIn[inBoth]
	ofRows, ofObjective := both+l.varsIn[inRows], both
	if l.varsIn[inObjective] > 0 {
		ofObjective = ofRows + l.varsIn[inObjective]
	}
	objective := l.sums[len(p.Rows)]
	line := func(comment string, counts ...int) {
		for _, n := range counts {
			fmt.Fprint(w.out, " ", n)
		}
		fmt.Fprintf(w.out, "\t# %s\n", comment)
	}
	fmt.Fprint(w.out, "g3 1 1 0\t# written by ocpsolve\n")
	line("variables, rows, objectives, ranges, equations", len(p.Vars), len(p.Rows), 1, ranges, equations)
	line("nonlinear rows, objectives", l.nonlinearRows, min(1, len(objective.nonlinear)))
	line("network rows", 0, 0)
	line("nonlinear variables in rows, objectives, both", ofRows, ofObjective, both)
	line("network variables, functions, arithmetic, flags", 0, 0, 0, 1)
	line("discrete variables", 0, 0, 0, 0, 0)
	line("nonzeros in the Jacobian, the gradient", entries, len(objective.linear))
	line("longest names of rows, variables", longestRowName, longestVarName)
	line("defined variables in both, rows, objectives, one row, one objective", l.definedIn[inBoth], l.definedIn[inRows], l.definedIn[inObjective], 0, 0)
}

func (w *writer) segments() {
	p, l := w.program, w.layout
	for _, id := range l.defined {
		fmt.Fprintf(w.out, "V%d 0 0\n", l.number[id])
		w.push(id)
		w.drain()
	}
	for k, i := range l.rows {
		fmt.Fprintf(w.out, "C%d\n", k)
		w.sum(l.sums[i].nonlinear, 0)
	}
	objective, sense := l.sums[len(p.Rows)], 0
	if p.Maximize {
		sense = 1
	}
	fmt.Fprintf(w.out, "O0 %d\n", sense)
	w.sum(objective.nonlinear, objective.constant)

	w.startAndBounds()
	w.columnEnds()
	for k, i := range l.rows {
		w.linear('J', k, l.sums[i].linear)
	}
	w.linear('G', 0, objective.linear)
}

func (w *writer) startAndBounds() {
	p, l := w.program, w.layout
	fmt.Fprintf(w.out, "x%d\n", len(l.vars))
	for k, j := range l.vars {
		fmt.Fprintln(w.out, k, number(p.Start[j]))
	}
	if len(l.rows) > 0 {
		fmt.Fprintln(w.out, "r")
	}
	for _, i := range l.rows {
		w.bounds(w.rowBounds(i))
	}
	fmt.Fprintln(w.out, "b")
	for _, j := range l.vars {
		w.bounds(p.Lower[j], p.Upper[j])
	}
}

func (w *writer) rowBounds(i int) (lo, hi float64) {
	constant := w.layout.sums[i].constant
	return w.program.RowLower[i] - constant, w.program.RowUpper[i] - constant
}

func (w *writer) bounds(lo, hi float64) {
	switch below, above := !math.IsInf(lo, 0), !math.IsInf(hi, 0); {
	case lo == hi:
		fmt.Fprintln(w.out, 4, number(lo))
	case below && above:
		fmt.Fprintln(w.out, 0, number(lo), number(hi))
	case above:
		fmt.Fprintln(w.out, 1, number(hi))
	case below:
		fmt.Fprintln(w.out, 2, number(lo))
	default:
		fmt.Fprintln(w.out, 3)
	}
}

// columnEnds writes how many of the Jacobian's entries lie up to each column but the last.
func (w *writer) columnEnds() {
	l := w.layout
	if len(l.vars) == 0 {
		return
	}
	counts := make([]int, len(l.vars))
	for _, i := range l.rows {
		for _, t := range l.sums[i].linear {
			counts[l.number[t.id]]++
		}
	}
	fmt.Fprintf(w.out, "k%d\n", len(counts)-1)
	total := 0
	for _, n := range counts[:len(counts)-1] {
		total += n
		fmt.Fprintln(w.out, total)
	}
}

func (w *writer) linear(segment rune, index int, terms []term) {
	if len(terms) > 0 {
		fmt.Fprintf(w.out, "%c%d %d\n", segment, index, len(terms))
	}
	for _, t := range terms {
		fmt.Fprintln(w.out, w.layout.number[t.id], number(t.factor))
	}
}

// sum writes the formula that adds up terms and a constant.
func (w *writer) sum(terms []term, constant float64) {
	count := len(terms)
	if constant != 0 || count == 0 {
		count++
	}
	if count == 2 { // a list must have three operands
		fmt.Fprint(w.out, codes[sym.OpAdd])
	} else if count > 2 {
		fmt.Fprintf(w.out, "%s%d\n", codeSum, count)
	}
	for _, t := range terms {
		if t.factor != 1 {
			fmt.Fprintf(w.out, "%sn%s\n", codes[sym.OpMul], number(t.factor))
		}
		w.stack = append(w.stack, piece{id: t.id})
		w.drain()
	}
	if count > len(terms) {
		fmt.Fprintf(w.out, "n%s\n", number(constant))
	}
}

// push puts the pieces of an operation on the stack, the first on top.
func (w *writer) push(id sym.ID) {
	height := len(w.stack)
	w.stack = spell(w.stack, w.program.Graph.Node(id))
	slices.Reverse(w.stack[height:])
}

// drain writes what is on the stack.
func (w *writer) drain() {
	for len(w.stack) > 0 {
		top := w.stack[len(w.stack)-1]
		w.stack = w.stack[:len(w.stack)-1]
		switch x, constant := w.program.Graph.Number(top.id); {
		case top.text != "":
			fmt.Fprint(w.out, top.text)
		case constant:
			fmt.Fprintf(w.out, "n%s\n", number(x))
		case w.layout.number[top.id] >= 0:
			fmt.Fprintf(w.out, "v%d\n", w.layout.number[top.id])
		default:
			w.push(top.id)
		}
	}
}

// number returns the shortest text that reads back as x.
func number(x float64) string {
	switch {
	case math.IsInf(x, 1):
		return "Infinity"
	case math.IsInf(x, -1):
		return "-Infinity"
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}
