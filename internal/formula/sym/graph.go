// Package sym holds formulas as a hash-consed graph, and differentiates them.
//
// Equal formulas share one node, so a derivative reuses the values that it
// needs, and an entry that is zero by structure is the node [Zero]. Operands
// come before the nodes that use them. Nothing here recurses, so a formula may
// be of any depth. A Graph serves one goroutine at a time.
package sym

import (
	"math"
	"slices"
)

// ID names a node of a Graph.
type ID int32

// Every graph starts with these two numbers.
const (
	Zero ID = iota
	One
)

// Node is one operation. The first Op.Arity() of its Args are operands.
type Node struct {
	Op   Op
	Args [3]ID
}

// Operands returns the nodes that n is computed from.
func (n *Node) Operands() []ID { return n.Args[:n.Op.Arity()] }

// Func is a smooth function that the graph cannot see into: a table, or a Go
// function of the user's.
type Func interface {
	Name() string
	// Size gives the numbers of arguments and of results.
	Size() (args, results int)
	// Evaluator returns a routine, with scratch space of its own, that sets dst
	// to all derivatives of an order. For n arguments, that of result r in the
	// arguments i ≤ j ≤ ... is dst[((r*n+i)*n+j)...]; no other entry is read.
	Evaluator(order int) func(dst, args []float64)
	// Serial reports whether evaluators must not run at the same time.
	Serial() bool
}

// Graph is a set of formulas.
type Graph struct {
	nodes []Node
	funcs []Func
	vars  int
	table []ID // open addressing over nodes; holds an ID plus one

	// A traversal marks a node by storing its own number in visited.
	visited   []uint32
	traversal uint32
}

// New returns a graph that holds only Zero and One.
func New() *Graph {
	g := &Graph{table: make([]ID, 256)}
	g.Num(0)
	g.Num(1)
	return g
}

// Clone returns a graph with the same nodes.
func (g *Graph) Clone() *Graph {
	return &Graph{nodes: slices.Clone(g.nodes), funcs: slices.Clone(g.funcs), vars: g.vars, table: slices.Clone(g.table)}
}

// Len returns the number of nodes.
func (g *Graph) Len() int { return len(g.nodes) }

// Node returns the node named id.
func (g *Graph) Node(id ID) Node { return g.nodes[id] }

// Op returns the operation of the node named id.
func (g *Graph) Op(id ID) Op { return g.nodes[id].Op }

// Var returns a new variable.
func (g *Graph) Var() ID {
	g.vars++
	return g.intern(Node{OpVar, [3]ID{ID(g.vars)}})
}

// Vars returns n new variables.
func (g *Graph) Vars(n int) []ID {
	ids := make([]ID, n)
	for i := range ids {
		ids[i] = g.Var()
	}
	return ids
}

// Num returns the node of a number.
func (g *Graph) Num(x float64) ID {
	bits := math.Float64bits(x)
	if x == 0 { // there is one zero, without a sign
		bits = 0
	}
	return g.intern(Node{OpNum, [3]ID{ID(bits), ID(bits >> 32)}})
}

// Number returns the value of a node that is a number.
func (g *Graph) Number(id ID) (x float64, ok bool) {
	n := &g.nodes[id]
	if n.Op != OpNum {
		return 0, false
	}
	return math.Float64frombits(uint64(uint32(n.Args[0])) | uint64(n.Args[1])<<32), true
}

// Call returns the results of f at args, which must be as many as f takes.
func (g *Graph) Call(f Func, args []ID) []ID {
	list := Zero
	for _, arg := range slices.Backward(args) {
		list = g.intern(Node{OpList, [3]ID{arg, list}})
	}
	_, n := f.Size()
	results := make([]ID, n)
	for r := range results {
		results[r] = g.pick(g.call(f, list, 0), r)
	}
	return results
}

func (g *Graph) call(f Func, list ID, order int) ID {
	index := slices.Index(g.funcs, f)
	if index < 0 {
		index, g.funcs = len(g.funcs), append(g.funcs, f)
	}
	return g.intern(Node{OpCall, [3]ID{list, ID(index), ID(order)}})
}

func (g *Graph) pick(call ID, index int) ID {
	return g.intern(Node{OpPick, [3]ID{call, ID(index)}})
}

// Called describes an OpCall node.
type Called struct {
	Func  Func
	Order int // of the derivatives taken
	Args  []ID
}

// Called returns the call that the OpCall node id makes.
func (g *Graph) Called(id ID) Called {
	n := g.nodes[id]
	c := Called{Func: g.funcs[n.Args[1]], Order: int(n.Args[2])}
	for list := n.Args[0]; list != Zero; list = g.nodes[list].Args[1] {
		c.Args = append(c.Args, g.nodes[list].Args[0])
	}
	return c
}

// Len returns the size of the buffer that the call's evaluator fills.
func (c Called) Len() int {
	args, size := c.Func.Size()
	for range c.Order {
		size *= args
	}
	return size
}

func (g *Graph) intern(n Node) ID {
	slot := g.slot(n)
	if *slot != 0 {
		return *slot - 1
	}
	g.nodes = append(g.nodes, n)
	*slot = ID(len(g.nodes))
	if 2*len(g.nodes) > len(g.table) {
		g.table = make([]ID, 4*len(g.table))
		for i, n := range g.nodes {
			*g.slot(n) = ID(i + 1)
		}
	}
	return ID(len(g.nodes) - 1)
}

// slot returns where n is in the table, or where it belongs.
func (g *Graph) slot(n Node) *ID {
	const golden = 0x9e3779b97f4a7c15
	h := (uint64(n.Op) + uint64(uint32(n.Args[2]))<<8 + uint64(n.Args[0])<<32) * golden
	h = (h ^ h>>32 ^ uint64(uint32(n.Args[1]))) * golden
	for i := int(h >> 33); ; i++ {
		slot := &g.table[i&(len(g.table)-1)]
		if *slot == 0 || g.nodes[*slot-1] == n {
			return slot
		}
	}
}

// Reach returns the roots and all that they are computed from, operands first.
func (g *Graph) Reach(roots ...ID) []ID {
	g.traversal++
	g.visited = append(g.visited, make([]uint32, len(g.nodes)-len(g.visited))...)
	var found []ID
	visit := func(ids []ID) {
		for _, id := range ids {
			if g.visited[id] != g.traversal {
				g.visited[id] = g.traversal
				found = append(found, id)
			}
		}
	}
	visit(roots)
	for i := 0; i < len(found); i++ {
		visit(g.nodes[found[i]].Operands())
	}
	if 16*len(found) < len(g.nodes) {
		slices.Sort(found)
		return found
	}
	found = found[:0] // one sweep is cheaper than sorting
	for id, mark := range g.visited {
		if mark == g.traversal {
			found = append(found, ID(id))
		}
	}
	return found
}

// Inputs returns the variables that the roots mention, oldest first.
func (g *Graph) Inputs(roots ...ID) []ID {
	return slices.DeleteFunc(g.Reach(roots...), func(id ID) bool { return g.nodes[id].Op != OpVar })
}

// Dependents reports for every node whether it mentions any of the given ones.
func (g *Graph) Dependents(of ...ID) []bool {
	depends := make([]bool, len(g.nodes))
	for _, id := range of {
		depends[id] = true
	}
	for id := range g.nodes {
		for _, operand := range g.nodes[id].Operands() {
			depends[id] = depends[id] || depends[operand]
		}
	}
	return depends
}
