package sym

import (
	"cmp"
	"slices"
)

// Entry is a nonzero of a matrix of formulas.
type Entry struct {
	Row, Col int32
	Value    ID
}

// ValuesOf returns the formulas of some entries.
func ValuesOf(entries []Entry) []ID {
	ids := make([]ID, len(entries))
	for i, e := range entries {
		ids[i] = e.Value
	}
	return ids
}

// Diff returns the derivative of f in the variable x.
func (g *Graph) Diff(f, x ID) ID {
	if entries := g.Jacobian([]ID{f}, []ID{x}); len(entries) > 0 {
		return entries[0].Value
	}
	return Zero
}

// Jacobian returns the nonzero derivatives of the rows in the variables, by
// rows and then columns. It takes one reverse sweep over each row.
func (g *Graph) Jacobian(rows, vars []ID) []Entry {
	s := g.newSweep(rows, vars)
	var entries []Entry
	for i, row := range rows {
		if s.place(row) < 0 {
			continue
		}
		first := len(entries)
		s.adjoint[s.place(row)] = One
		for _, v := range slices.Backward(g.Reach(row)) {
			at := s.place(v)
			if at < 0 || s.adjoint[at] == Zero {
				continue
			}
			if int(at) < len(vars) {
				entries = append(entries, Entry{int32(i), at, s.adjoint[at]})
			} else {
				g.partials(&s.partials, v)
				s.pushAdjoint(at)
			}
			s.adjoint[at] = Zero
		}
		slices.SortFunc(entries[first:], func(a, b Entry) int { return cmp.Compare(a.Col, b.Col) })
	}
	return entries
}

// Hessian returns the nonzeros in the lower triangle of the second derivative
// of f, by rows. It pushes edges (Gower and Mello, 2012): one reverse sweep
// keeps the Hessian in the nodes not yet eliminated, so symmetry and sparsity
// come for free.
func (g *Graph) Hessian(f ID, vars []ID) []Entry {
	s := g.newSweep([]ID{f}, vars)
	if s.place(f) < 0 {
		return nil
	}
	s.edges, s.merged = make([][]edge, len(s.adjoint)), make([]int32, len(s.adjoint))
	s.adjoint[s.place(f)] = One
	for i, v := range slices.Backward(s.inner) {
		at := int32(len(vars) + i)
		if s.adjoint[at] == Zero && len(s.edges[at]) == 0 {
			continue
		}
		g.partials(&s.partials, v)
		s.pushEdges(at)
		s.pushAdjoint(at)
	}
	var entries []Entry
	for i := range int32(len(vars)) {
		row := s.take(i)
		slices.SortFunc(row, func(a, b edge) int { return cmp.Compare(a.to, b.to) })
		for _, e := range row {
			if e.weight != Zero {
				entries = append(entries, Entry{i, e.to, e.weight})
			}
		}
	}
	return entries
}

// sweep is the state of a reverse pass. The variables take the first places,
// and the nodes that depend on them the rest, in order.
type sweep struct {
	g      *Graph
	places Notes[int32] // of each node, plus one
	inner  []ID
	mul    func(a, b ID) ID
	partials

	adjoint []ID
	edges   [][]edge // from each place to itself and earlier ones; repeats add up
	merged  []int32  // scratch for take
}

type edge struct {
	to     int32
	weight ID
}

func (g *Graph) newSweep(roots, vars []ID) *sweep {
	s := &sweep{g: g, mul: g.Mul}
	for i, v := range vars {
		*s.places.At(v) = 1 + int32(i)
	}
	for _, v := range g.Reach(roots...) {
		n := &g.nodes[v]
		if s.place(v) >= 0 || !slices.ContainsFunc(n.Operands(), func(a ID) bool { return s.place(a) >= 0 }) {
			continue
		}
		*s.places.At(v) = 1 + int32(len(vars)+len(s.inner))
		s.inner = append(s.inner, v)
		if n.Op == OpIf || n.Op == OpGate {
			s.mul = g.gate // the branch not taken may have no value
		}
	}
	s.adjoint = make([]ID, len(vars)+len(s.inner))
	return s
}

// place returns that of a node, or -1 if it is constant.
func (s *sweep) place(id ID) int32 { return *s.places.At(id) - 1 }

func (s *sweep) pushAdjoint(at int32) {
	for k, arg := range s.args {
		if to := s.place(arg); to >= 0 {
			s.adjoint[to] = s.g.Add(s.adjoint[to], s.mul(s.adjoint[at], s.first[k]))
		}
	}
}

// pushEdges eliminates a node from the Hessian by the chain rule.
func (s *sweep) pushEdges(at int32) {
	self := Zero
	for _, e := range s.take(at) {
		if e.to == at {
			self = e.weight
			continue
		}
		for k, arg := range s.args {
			if to := s.place(arg); to >= 0 {
				s.join(to, e.to, s.mul(e.weight, s.first[k]), true)
			}
		}
	}
	for k, a := range s.args {
		for l, b := range s.args[:k+1] {
			if s.place(a) < 0 || s.place(b) < 0 {
				continue
			}
			carried := s.mul(s.mul(self, s.first[k]), s.first[l])
			created := s.mul(s.adjoint[at], s.second[k*(k+1)/2+l])
			s.join(s.place(a), s.place(b), s.g.Add(carried, created), k != l)
		}
	}
}

// join adds a weight to the entry (i, j). If it stands for a pair of mirrored
// entries that meet on the diagonal, it counts twice.
func (s *sweep) join(i, j int32, weight ID, pair bool) {
	if weight == Zero {
		return
	}
	if pair && i == j {
		weight = s.g.Scale(2, weight)
	}
	s.edges[max(i, j)] = append(s.edges[max(i, j)], edge{min(i, j), weight})
}

// take removes and returns the edges of a place, with repeats added up.
func (s *sweep) take(at int32) []edge {
	all := s.edges[at]
	distinct := all[:0]
	for _, e := range all {
		if k := s.merged[e.to]; int(k) < len(distinct) && distinct[k].to == e.to {
			distinct[k].weight = s.g.Add(distinct[k].weight, e.weight)
		} else {
			s.merged[e.to], distinct = int32(len(distinct)), append(distinct, e)
		}
	}
	s.edges[at] = nil
	return distinct
}
