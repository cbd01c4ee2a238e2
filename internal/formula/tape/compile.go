package tape

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Program is compiled formulas.
type Program struct {
	prologue, body []uint32 // compute the uniform and the varying nodes
	calls          []call
	numbers        []number
	registers      int
	// gates lists the words of the body at which a product is a gate. If there are any, check
	// is the register of the sum of the outputs.
	gates []uint32
	check uint32

	uniforms, inputs int      // these take the first registers, in that order
	outputs          []uint32 // offsets
	needed           []bool   // marks the inputs that matter
}

type number struct {
	offset uint32
	value  float64
}

// call is a call of a sym.Func, with the entries that the program needs.
type call struct {
	sym.Called
	args  []uint32
	picks []pick
}

type pick struct {
	index  int
	offset uint32
}

// Size returns the length of the code for one run, a measure of its cost.
func (p *Program) Size() int { return len(p.body) }

// Serial reports whether machines must not run this program at the same time.
func (p *Program) Serial() bool {
	return slices.ContainsFunc(p.calls, func(c call) bool { return c.Func.Serial() })
}

// Compile returns a program for the outputs. Every variable that they mention
// must be among the uniforms, which are the same at all points, or the inputs.
func Compile(g *sym.Graph, uniforms, inputs, outputs []sym.ID) *Program {
	c := compiler{g: g, results: map[sym.ID][]sym.ID{}}
	c.uniforms, c.inputs = len(uniforms), len(inputs)
	for i, v := range slices.Concat(uniforms, inputs) {
		*c.info.At(v) = nodeInfo{offset: c.fresh(), placed: true, pinned: true, varying: i >= len(uniforms)}
	}
	c.spare = c.fresh()
	order := g.Reach(outputs...)
	c.survey(order, outputs)
	c.needed = make([]bool, len(inputs))
	for _, id := range order {
		if info := c.info.At(id); g.Op(id) == sym.OpVar && info.varying {
			c.needed[int(info.offset/registerSize)-len(uniforms)] = true
		}
	}
	c.findHastyGates(order)
	c.fuse(order)
	for _, id := range c.schedule(order) {
		c.emit(id)
	}
	for _, id := range outputs {
		c.outputs = append(c.outputs, c.info.At(id).offset)
	}
	c.addCheck()
	c.prologue, c.body = append(c.prologue, opEnd), append(c.body, opEnd)
	return &c.Program
}

type compiler struct {
	Program
	g    *sym.Graph
	info sym.Notes[nodeInfo]
	// results lists the nodes that one instruction yields together: the picks
	// of a call, or the sine and the cosine of an argument.
	results map[sym.ID][]sym.ID

	free  []uint32 // registers to use again, the warmest last
	spare uint32   // takes results that no one reads
	read  []sym.ID // the operands of the instruction being written
	terms [4][]sym.ID
	stack []signed
	runs  [2]struct{ start, end int } // the last of sums, in the prologue and in the body
}

type nodeInfo struct {
	offset  uint32
	uses    int32 // by instructions not yet written
	terms   uint8 // of the sum that it heads
	varying bool
	pinned  bool // keeps its register for good
	fused   bool // is computed within the sum that uses it
	placed  bool // has a register
	tested  bool // leads to an operation that may swallow a NaN
	hasty   bool // is a gate that runs as a plain product
}

type signed struct {
	id       sym.ID
	negative bool
}

func (c *compiler) fresh() uint32 {
	c.registers++
	return uint32(c.registers-1) * registerSize
}

// survey counts the uses of each node and finds those that vary.
func (c *compiler) survey(order, outputs []sym.ID) {
	for _, id := range order {
		n, info := c.g.Node(id), c.info.At(id)
		operands := n.Operands()
		switch n.Op {
		case sym.OpVar:
			if !info.placed {
				panic("tape: a variable is neither uniform nor an input")
			}
		case sym.OpList:
			continue
		case sym.OpCall:
			operands = c.g.Called(id).Args
		case sym.OpPick, sym.OpSin, sym.OpCos:
			c.results[n.Args[0]] = append(c.results[n.Args[0]], id)
		}
		for _, operand := range operands {
			c.info.At(operand).uses++
			info.varying = info.varying || c.info.At(operand).varying
		}
		info.pinned = info.pinned || !info.varying
	}
	for _, id := range outputs {
		c.info.At(id).pinned = true
	}
}

func isSum(op sym.Op) bool { return op == sym.OpAdd || op == sym.OpSub || op == sym.OpNeg }

// fuse absorbs into each sum the sums and products that only it uses.
func (c *compiler) fuse(order []sym.ID) {
	const mostTerms = 24 // keeps the operands of a long sum from staying live
	for _, id := range order {
		n := c.g.Node(id)
		if !isSum(n.Op) {
			continue
		}
		for _, operand := range n.Operands() {
			part := c.info.At(operand)
			part.fused = part.uses == 1 && !part.pinned && part.terms < mostTerms && (isSum(c.g.Op(operand)) || c.isProduct(operand))
			if part.fused {
				c.info.At(id).terms += max(1, part.terms)
			} else {
				c.info.At(id).terms++
			}
		}
	}
}

// use returns the register of an operand.
func (c *compiler) use(id sym.ID) uint32 {
	c.read = append(c.read, id)
	return c.info.At(id).offset
}

// place gives a result its register, which is never that of an operand.
func (c *compiler) place(id sym.ID) uint32 {
	info := c.info.At(id)
	if last := len(c.free) - 1; last >= 0 && info.varying {
		info.offset, c.free = c.free[last], c.free[:last]
	} else {
		info.offset = c.fresh()
	}
	info.placed = true
	return info.offset
}

// emit writes the instruction that computes a node, if it needs one.
func (c *compiler) emit(id sym.ID) {
	info := c.info.At(id)
	if x, ok := c.g.Number(id); ok {
		c.numbers = append(c.numbers, number{c.place(id), x})
	}
	if info.placed || c.g.Op(id) == sym.OpList {
		return
	}
	if info.varying {
		c.body = c.instruction(c.body, id)
	} else {
		c.prologue = c.instruction(c.prologue, id)
	}
	for _, operand := range c.read {
		info := c.info.At(operand)
		info.uses--
		if info.uses == 0 && !info.pinned {
			c.free = append(c.free, info.offset)
		}
	}
	c.read = c.read[:0]
}

func (c *compiler) instruction(code []uint32, id sym.ID) []uint32 {
	n := c.g.Node(id)
	if isSum(n.Op) || c.isProduct(id) {
		return c.sum(code, id)
	}
	switch n.Op {
	case sym.OpCall:
		return append(code, opCall, c.call(id))
	case sym.OpSin, sym.OpCos:
		dst := [2]uint32{c.spare, c.spare}
		for _, result := range c.results[n.Args[0]] {
			c.use(n.Args[0])
			dst[c.g.Op(result)-sym.OpSin] = c.place(result)
		}
		return append(code, opSincos, c.info.At(n.Args[0]).offset, dst[0], dst[1])
	}
	opcode, vectorised := opcodes[n.Op]
	if vectorised {
		code = append(code, opcode)
	} else {
		code = append(code, opScalar, uint32(n.Op))
	}
	for _, operand := range n.Operands() {
		code = append(code, c.use(operand))
	}
	for i := n.Op.Arity(); !vectorised && i < len(n.Args); i++ {
		code = append(code, c.spare)
	}
	return append(code, c.place(id))
}

var opcodes = map[sym.Op]uint32{
	sym.OpDiv: opDiv, sym.OpSqrt: opSqrt, sym.OpExp: opExp, sym.OpLog: opLog, sym.OpPow: opPow,
}

func (c *compiler) sum(code []uint32, id sym.ID) []uint32 {
	c.stack = append(c.stack, signed{id: id})
	for len(c.stack) > 0 {
		term := c.stack[len(c.stack)-1]
		c.stack = c.stack[:len(c.stack)-1]
		n, group := c.g.Node(term.id), 0
		if term.negative {
			group = 1
		}
		switch {
		case term.id != id && !c.info.At(term.id).fused:
			c.terms[group] = append(c.terms[group], term.id)
		case c.isProduct(term.id):
			c.terms[2+group] = append(c.terms[2+group], term.id)
		case n.Op == sym.OpNeg:
			c.stack = append(c.stack, signed{n.Args[0], !term.negative})
		default:
			c.stack = append(c.stack, signed{n.Args[1], term.negative != (n.Op == sym.OpSub)}, signed{n.Args[0], term.negative})
		}
	}
	shape := uint32(len(c.terms[0]) | len(c.terms[1])<<8 | len(c.terms[2])<<16 | len(c.terms[3])<<24)
	r := &c.runs[0]
	if c.info.At(id).varying {
		r = &c.runs[1]
	}
	if len(code) == 0 || r.end != len(code) || code[r.start+1] != shape {
		r.start, code = len(code), append(code, opSums, shape, 0)
	}
	code[r.start+2]++
	for group, terms := range c.terms {
		for _, term := range terms {
			if group < 2 {
				code = append(code, c.use(term))
				continue
			}
			if c.info.At(term).hasty {
				c.gates = append(c.gates, uint32(len(code)))
			}
			factors := c.g.Node(term).Args
			code = append(code, c.use(factors[0]), c.use(factors[1]))
		}
		c.terms[group] = terms[:0]
	}
	r.end = len(code) + 1
	return append(code, c.place(id))
}

func (c *compiler) call(id sym.ID) uint32 {
	call := call{Called: c.g.Called(id)}
	for _, arg := range call.Args {
		call.args = append(call.args, c.use(arg))
	}
	for _, result := range c.results[id] {
		call.picks = append(call.picks, pick{int(c.g.Node(result).Args[1]), c.place(result)})
	}
	c.calls = append(c.calls, call)
	return uint32(len(c.calls) - 1)
}
