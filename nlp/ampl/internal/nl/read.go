package nl

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// reader is a File in the making.
type reader struct {
	scanner
	File
	rowName func(i int) string

	objectives, definitions []Ref
	functionNames           map[int]string
	hasLinear               []bool // for each row, and then each objective
	jacobianRead            int
	gradientsRead           int

	pending  []pending
	operands []Ref
}

// Parse reads a whole file. It calls rowName for the name of a constraint that
// it refuses. Any error is an *Error.
func Parse(data []byte, rowName func(i int) string) (*File, error) {
	r := &reader{scanner: scanner{data: data}, rowName: rowName, functionNames: map[int]string{}}
	if len(data) > maxIndex/2 {
		r.fail("the file is larger than %d MB", maxIndex/2>>20)
	}
	r.header()
	if r.err == nil {
		r.allocate()
		for r.pos < len(data) {
			r.segment()
		}
		r.checkComplete()
	}
	if r.err != nil {
		return nil, r.err
	}
	f := r.File // a copy lets go of the data
	if f.Objectives > 0 {
		f.Roots[f.Rows] = r.objectives[0]
	}
	return &f, nil
}

func (r *reader) allocate() {
	const bytesPerNode, bytesPerNumber = 6, 16 // room that is never written costs nothing
	r.Nodes = make([]Node, 0, len(r.data)/bytesPerNode)
	r.Numbers = make([]float64, smallNumbers, smallNumbers+len(r.data)/bytesPerNumber)
	for i := range r.Numbers {
		r.Numbers[i] = float64(i)
	}
	r.Linear = make([]nlp.Entry, 0, r.jacobian+r.gradients)
	r.Coefficients = make([]float64, 0, r.jacobian+r.gradients)
	r.Start = make([]float64, r.Variables)
	r.Roots = append(slices.Repeat([]Ref{missing}, r.Rows), zero)
	r.objectives = slices.Repeat([]Ref{missing}, r.Objectives)
	r.definitions = slices.Repeat([]Ref{missing}, r.defined)
	r.hasLinear = make([]bool, r.Rows+r.Objectives)
}

func (r *reader) segment() {
	switch letter := r.letter(); letter {
	case 'C':
		if i, ok := r.index(r.Rows, "constraint"); ok {
			r.once(r.Roots[i] != missing)
			r.endLine()
			r.Roots[i] = r.expression()
		}
	case 'O':
		r.objective()
	case 'V':
		r.definition()
	case 'J':
		if i, ok := r.index(r.Rows, "constraint"); ok {
			r.jacobianRead += r.linearPart(i)
		}
	case 'G':
		if i, ok := r.index(r.Objectives, "objective"); ok {
			r.gradientsRead += r.linearPart(r.Rows + i)
		}
	case 'r':
		r.once(r.RowLower != nil)
		r.RowLower, r.RowUpper = r.bounds(r.Rows, true)
	case 'b':
		r.once(r.Lower != nil)
		r.Lower, r.Upper = r.bounds(r.Variables, false)
	case 'x':
		r.values(r.Start, "variable")
	case 'd':
		if r.Duals == nil {
			r.Duals = make([]float64, r.Rows)
		}
		r.values(r.Duals, "constraint")
	case 'k', 'K':
		r.columnLengths()
	case 'S':
		r.suffix()
	case 'F':
		r.function()
	case 'L':
		if i, ok := r.index(r.logical, "logical constraint"); ok {
			r.fail("%s is a logical constraint; these are not supported", r.rowName(r.Rows+i))
		}
	default:
		if r.order != nil || letter > ' ' || letter == 0 {
			r.expected("the letter of a segment")
		}
	}
}

// once refuses a segment that has been seen before.
func (r *reader) once(seen bool) {
	if seen {
		r.fail("this segment repeats an earlier one")
	}
}

func (r *reader) objective() {
	i, ok := r.index(r.Objectives, "objective")
	if !ok {
		return
	}
	r.once(r.objectives[i] != missing)
	if sense := r.natural(); sense > 1 {
		r.expected("0 to minimise or 1 to maximise")
	} else if i == 0 {
		r.Maximize = sense == 1
	}
	r.endLine()
	r.objectives[i] = r.expression()
}

// definition reads a defined variable: linear terms, and a formula.
func (r *reader) definition() {
	i := r.natural() - r.Variables
	if i < 0 || i >= r.defined {
		r.fail("there is no defined variable %d: the header declares %d, from %d on", i+r.Variables, r.defined, r.Variables)
		return
	}
	r.once(r.definitions[i] != missing)
	n := r.count("terms")
	r.natural() // where it is used
	r.endLine()
	sum := zero
	for ; n > 0 && r.err == nil; n-- {
		term := r.variable()
		if coefficient := r.real(); coefficient != 1 {
			term = r.apply(sym.OpMul, r.number(coefficient), term)
		}
		sum = r.add(sum, term)
		r.endLine()
	}
	r.definitions[i] = r.add(sum, r.expression())
}

// linearPart reads the coefficients of a row or, past the rows, of an
// objective. It returns their number.
func (r *reader) linearPart(row int) int {
	r.once(r.hasLinear[row])
	r.hasLinear[row] = true
	n := r.count("coefficients")
	r.endLine()
	for range n {
		j, ok := r.index(r.Variables, "variable")
		if !ok {
			break
		}
		if coefficient := r.real(); coefficient != 0 && row <= r.Rows {
			r.Linear = append(r.Linear, nlp.Entry{Row: int32(row), Col: int32(j)})
			r.Coefficients = append(r.Coefficients, coefficient)
		}
		r.endLine()
	}
	return n
}

// noBound is the size from which a bound stands for none, as it does for Ipopt.
const noBound = 1e19

func (r *reader) bounds(n int, ofRows bool) (lower, upper []float64) {
	r.endLine()
	lower, upper = make([]float64, n), make([]float64, n)
	for i := 0; i < n && r.err == nil; i++ {
		lo, hi := math.Inf(-1), math.Inf(1)
		switch kind := r.letter(); {
		case kind == '0':
			lo, hi = r.real(), r.real()
		case kind == '1':
			hi = r.real()
		case kind == '2':
			lo = r.real()
		case kind == '3':
		case kind == '4':
			lo = r.real()
			hi = lo
		case kind == '5' && ofRows:
			r.fail("%s is a complementarity constraint; these are not supported", r.rowName(i))
		default:
			r.expected("a kind of bound, from 0 to 4")
		}
		r.endLine()
		lower[i], upper[i] = lo, hi
		if lo <= -noBound && lo < hi {
			lower[i] = math.Inf(-1)
		}
		if hi >= noBound && lo < hi {
			upper[i] = math.Inf(1)
		}
	}
	return lower, upper
}

// values reads initial values for some of the things that dst stands for.
func (r *reader) values(dst []float64, thing string) {
	n := r.count("values")
	r.endLine()
	for range n {
		i, ok := r.index(len(dst), thing)
		if !ok {
			return
		}
		dst[i] = r.real()
		r.endLine()
	}
}

// columnLengths passes a segment that says nothing which the J segments do not.
func (r *reader) columnLengths() {
	n := r.count("columns")
	r.endLine()
	for ; n > 0 && r.err == nil; n-- {
		r.natural()
		r.endLine()
	}
}

func (r *reader) suffix() {
	const ownerMask, realFlag = 3, 4
	kind, n := r.natural(), r.count("values")
	name := string(r.word())
	r.endLine()
	owner := kind & ownerMask
	size := [...]int{r.Variables, r.Rows + r.logical, r.Objectives, 1}[owner]
	thing := [...]string{"variable", "constraint", "objective", "problem"}[owner]

	r.OrderedSets = r.OrderedSets || (owner == 0 && n > 0 && (name == "sosno" || name == "sos"))
	keep := owner == 0 && (name == "ipopt_zL_in" || name == "ipopt_zU_in")
	if keep && r.BoundDuals == nil {
		r.BoundDuals = make([]float64, r.Variables)
	}
	for range n {
		i, ok := r.index(size, thing)
		switch {
		case !ok:
			return
		case kind&realFlag == 0:
			r.integer(r.integerSize())
		case keep:
			r.BoundDuals[i] += r.real()
		case r.order == nil:
			r.word()
		default:
			r.take(8)
		}
		r.endLine()
	}
}

// function reads the declaration of an imported function. Only a call is refused.
func (r *reader) function() {
	i, _ := r.index(r.functions, "function")
	r.natural()                // whether it takes strings
	r.integer(r.integerSize()) // how many arguments
	r.functionNames[i] = string(r.word())
	r.endLine()
}

// checkComplete catches a file that was cut between two segments.
func (r *reader) checkComplete() {
	r.field = len(r.data)
	if i := slices.Index(r.Roots, missing); i >= 0 {
		r.fail("the file ends without the segment C%d", i)
	}
	if i := slices.Index(r.objectives, missing); i >= 0 {
		r.fail("the file ends without the segment O%d", i)
	}
	switch {
	case r.Rows > 0 && r.RowLower == nil:
		r.fail("the file ends without the bounds of the constraints (segment r)")
	case r.Variables > 0 && r.Lower == nil:
		r.fail("the file ends without the bounds of the variables (segment b)")
	case r.jacobianRead != r.jacobian:
		r.fail("the file has %d Jacobian entries, but its header declares %d", r.jacobianRead, r.jacobian)
	case r.gradientsRead != r.gradients:
		r.fail("the file has %d gradient entries, but its header declares %d", r.gradientsRead, r.gradients)
	}
}
