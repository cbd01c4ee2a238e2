package lets

import (
	"errors"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// node is one step of a formula. Its text is its kind, and then its value, its name or
// its operands, which are the places of earlier nodes, from 0: "curve v", "* 0 0".
// Saved solutions hold that text, so a kind must keep its word for ever.
type node struct {
	kind     string
	value    float64
	name     string
	operands []int
}

// The kinds that are no arithmetic.
const (
	literal  = "literal"  // a value
	number   = "number"   // a const or a param, by name
	curve    = "curve"    // a curve of the solution, by name
	clock    = "t"        // the time
	phase    = "phase"    // the count of the phase, from 0
	slope    = "slope"    // of a curve, in time
	point    = "at"       // the value of one operand at the time of the other
	integral = "integral" // over all phases
)

type operation struct {
	kind     string
	operands int
}

// operations holds the kinds that take operands, with the Op of those that have one.
var operations = func() map[operation]sym.Op {
	all := map[operation]sym.Op{{clock, 0}: 0, {phase, 0}: 0, {slope, 1}: 0, {point, 2}: 0, {integral, 1}: 0}
	for op := sym.OpNeg; op <= sym.OpIf; op++ {
		all[operation{kindOf(op), op.Arity()}] = op
	}
	return all
}()

func kindOf(op sym.Op) string {
	if op == sym.OpGate { // whose sign is that of the product
		return "gate"
	}
	return op.String()
}

func (n node) String() string {
	switch n.kind {
	case literal:
		return n.kind + " " + strconv.FormatFloat(n.value, 'g', -1, 64)
	case number, curve:
		return n.kind + " " + n.name
	}
	text := []byte(n.kind)
	for _, k := range n.operands {
		text = strconv.AppendInt(append(text, ' '), int64(k), 10)
	}
	return string(text)
}

func parseNode(text string) (n node, err error) {
	var rest string
	n.kind, rest, _ = strings.Cut(text, " ")
	switch n.kind {
	case literal:
		n.value, err = strconv.ParseFloat(rest, 64)
		return n, err
	case number, curve:
		n.name = rest
		return n, nil
	}
	for field := range strings.FieldsSeq(rest) {
		k, err := strconv.Atoi(field)
		if err != nil {
			return n, err
		}
		n.operands = append(n.operands, k)
	}
	if _, ok := operations[operation{n.kind, len(n.operands)}]; !ok {
		return n, errors.New("there is no such operation")
	}
	return n, nil
}
