package kkt

import (
	"cmp"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/lanes"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// reduction is the structure of the reduced system, and where its ordinary parts come from.
type reduction struct {
	structure Structure
	// kept lists the variables and rows that are in no chain.
	kept []kept
	// jacobian and hessian list the entries that it takes over, which come first.
	jacobian, hessian []int32

	stretches []stretch // of the whole system's indices, rising
}

type kept struct{ whole, reduced int32 }

// stretch is a range of indices of the whole system. It has the same length in the
// reduced one from to on, unless it is inside a chain.
type stretch struct{ from, to int }

// inChain is what a stretch has for to if it is inside one.
const inChain = -1

// place returns the reduced index of a variable or row, or inChain.
func (r *reduction) place(i int) int {
	k := 0 // a search by halves, without branches
	for n := len(r.stretches); n > 1; n -= n / 2 {
		if r.stretches[k+n/2].from <= i {
			k += n / 2
		}
	}
	if s := r.stretches[k]; s.to != inChain {
		return s.to + i - s.from
	}
	return inChain
}

// plan lays the reduced system out, and tells the packs their places in it. It reports
// false if an ordinary entry reaches into a chain.
func (r *reduction) plan(s *Structure, packs []*pack) bool {
	r.structure.Stages, r.structure.Library = new(nlp.Stages), s.Library
	r.reserve(s)
	r.listVariables(s, packs)
	r.listRows(s)
	if !r.listEntries(s, packs) {
		return false
	}
	for _, p := range packs {
		for l := range p.joins {
			r.addPiece(p.recursion, &p.joins[l])
		}
	}
	return true
}

// reserve makes room for about all that will be listed.
func (r *reduction) reserve(s *Structure) {
	jacobian, hessian := s.InChains()
	jacobian, hessian = len(s.Jacobian)-jacobian, len(s.Hessian)-hessian
	n, m := s.N, s.M
	for _, c := range s.Chains {
		n += c.States - c.Len()*c.node()
		for _, t := range c.Terms {
			m -= c.Len() * t.Rows
		}
	}
	r.kept, r.jacobian, r.hessian = make([]kept, 0, n+m), simd.Aligned[int32](jacobian)[:0], simd.Aligned[int32](hessian)[:0]
	for _, c := range s.Chains {
		states, xi := c.Pieces()*c.States, c.States+c.Params
		n, m = n+2*states, m+states
		jacobian, hessian = jacobian+states*(xi+c.States/2+2), hessian+c.Pieces()*xi*(xi+1)/2
	}
	t := &r.structure
	t.Absent, t.Equation, t.Weight = simd.Aligned[bool](n + m)[:0], simd.Aligned[bool](n + m)[:0], simd.Floats(n + m)[:0]
	t.Stages.Of, t.Stages.Defines = simd.Aligned[int32](n)[:0], simd.Aligned[int32](m)[:0]
	t.Jacobian, t.Hessian = simd.Aligned[nlp.Entry](jacobian)[:0], simd.Aligned[nlp.Entry](hessian)[:0]
}

// add appends a variable or a row.
func (r *reduction) add(absent, equation bool, weight float64) int {
	t := &r.structure
	t.Absent, t.Equation, t.Weight = append(t.Absent, absent), append(t.Equation, equation), append(t.Weight, weight)
	return len(t.Weight) - 1
}

// keep appends one of the whole system's.
func (r *reduction) keep(s *Structure, i int) {
	r.kept = append(r.kept, kept{int32(i), int32(r.add(s.Absent[i], s.Equation[i], s.Weight[i]))})
}

func (r *reduction) open(from, to int) {
	if last := len(r.stretches) - 1; last >= 0 && r.stretches[last].from == from {
		r.stretches = r.stretches[:last]
	}
	r.stretches = append(r.stretches, stretch{from, to})
}

func (r *reduction) listVariables(s *Structure, packs []*pack) {
	of := &r.structure.Stages.Of
	next, shift := 0, int32(0) // shift takes a stage to its reduced number
	keepUpTo := func(end int) {
		r.open(next, len(*of))
		for ; next < end; next++ {
			r.keep(s, next)
			*of = append(*of, s.Stages.Of[next]+shift)
		}
	}
	extend := func(n int, stage int32) {
		for range n {
			r.add(false, false, 1)
			*of = append(*of, stage)
		}
	}
	for _, c := range s.Chains {
		// The first states are in the reduced system, but their terms come through the pack.
		keepUpTo(c.First + c.States)
		r.kept = r.kept[:len(r.kept)-c.States]
		r.open(next, inChain)
		stage := (*of)[len(*of)-1]
		for piece := range c.Pieces() {
			j := &packs[piece/lanes.Width].joins[piece%lanes.Width]
			j.start, j.controls = len(*of)-c.States, len(*of)
			stage++
			extend(c.States, stage)
			if piece+1 < c.Pieces() {
				extend(c.States, stage)
			}
		}
		next, shift, packs = c.end(), stage-s.Stages.Of[c.end()], packs[c.Packs:]
	}
	keepUpTo(s.N)
	r.structure.N = len(*of)
}

func (r *reduction) listRows(s *Structure) {
	type gap struct{ from, to int }
	gaps := []gap{{s.N + s.M, s.N + s.M}}
	for _, c := range s.Chains {
		for i := range c.Terms {
			from, to := c.rowsOf(&c.Terms[i], s.N)
			gaps = append(gaps, gap{from, to})
		}
	}
	slices.SortFunc(gaps, func(a, b gap) int { return cmp.Or(a.from-b.from, a.to-b.to) })
	t, next := &r.structure, s.N
	for _, g := range gaps {
		r.open(next, len(t.Weight))
		for ; next < g.from; next++ {
			defines := s.Stages.Defines[next-s.N]
			if defines >= 0 {
				defines = int32(r.place(int(defines))) // none, if that is in a chain
			}
			r.keep(s, next)
			t.M, t.Stages.Defines = t.M+1, append(t.Stages.Defines, defines)
		}
		r.open(next, inChain)
		next = g.to
	}
}

func (r *reduction) listEntries(s *Structure, packs []*pack) bool {
	t := &r.structure
	firstJacobian, firstHessian := s.InChains()
	for k := firstJacobian; k < len(s.Jacobian); k++ {
		e := s.Jacobian[k]
		row, col := r.place(s.N+int(e.Row)), r.place(int(e.Col))
		if row < 0 || col < 0 {
			return false
		}
		r.jacobian, t.Jacobian = append(r.jacobian, int32(k)), append(t.Jacobian, nlp.Entry{Row: int32(row - t.N), Col: int32(col)})
	}
	for k := firstHessian; k < len(s.Hessian); k++ {
		e := s.Hessian[k]
		row, col := r.place(int(e.Row)), r.place(int(e.Col))
		switch {
		case row >= 0 && col >= 0:
			r.hessian, t.Hessian = append(r.hessian, int32(k)), append(t.Hessian, nlp.Entry{Row: int32(row), Col: int32(col)})
		case e.Row != e.Col:
			return false
		default:
			addExtra(packs, k, int(e.Row))
		}
	}
	return true
}

// addExtra gives an entry on the diagonal to the pack of its variable.
func addExtra(packs []*pack, entry, variable int) {
	for _, p := range packs {
		size := lanes.Width * p.Steps * p.node()
		if at := variable - p.First - p.index*size; at < size {
			p.extras = append(p.extras, extra{entry, at})
			return
		}
	}
}

// addPiece appends the rows and the entries of a piece, in the order of writeStage.
func (r *reduction) addPiece(c *recursion, j *join) {
	t := &r.structure
	j.rows, j.jacobian, j.hessian = len(t.Weight), len(t.Jacobian), len(t.Hessian)
	jacobian, hessian := t.Jacobian, t.Hessian
	entry := func(i, variable int) {
		jacobian = append(jacobian, nlp.Entry{Row: int32(j.rows - t.N + i), Col: int32(variable)})
	}
	xi := func(i int) int {
		if i < c.nx {
			return j.start + i
		}
		return c.params[i-c.nx]
	}
	for i := range c.nx {
		r.add(false, true, 1)
		t.M, t.Stages.Defines = t.M+1, append(t.Stages.Defines, int32(j.controls+c.nx+i))
		entry(i, j.controls+c.nx+i)
		for below := i; below < c.nx; below++ {
			entry(below, j.controls+i)
		}
	}
	for i := range c.nxi {
		for row := range c.nx {
			entry(row, xi(i))
		}
		for k := i; k < c.nxi; k++ {
			hessian = append(hessian, nlp.Entry{Row: int32(xi(k)), Col: int32(xi(i))})
		}
	}
	t.Jacobian, t.Hessian = jacobian, hessian
}
