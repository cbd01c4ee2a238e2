package kkt

import "github.com/ocpsolve/ocpsolve/internal/linalg/lanes"

// The sweeps do for the pieces what those of stagewise do. V_ξλ is never stored, as it
// is the transposed product of the closed loops: a sweep through those applies it.

// places gives that of each element of a vector.
type places func(i int) lanes.Ref

// sums collects the terms of one sum after another.
type sums struct {
	*recursion
	p     *lanes.Program
	terms []lanes.Term
}

func (s *sums) add(a, b lanes.Ref) { s.terms = append(s.terms, lanes.Term{A: a, B: b}) }

// set writes dst = init + the terms.
func (s *sums) set(dst, init lanes.Ref) {
	s.p.Dot(dst, init, s.terms...)
	s.terms = s.terms[:0]
}

// addLine adds the product of a row or a column of a term's Jacobian with a vector.
func (s *sums) addLine(term int, line []link, x places) {
	for _, e := range line {
		s.add(termRef(term, jacobianArea, e.entry), x(e.other))
	}
}

// addGain adds that of the multipliers of control i with the first n columns of w.
func (s *sums) addGain(i, n int, w places) {
	for j := i + 1; j < n; j++ {
		s.add(s.multipliers().Entry(i, j), w(j))
	}
}

// addEliminated adds what eliminating the controls from g brings to column j.
func (s *sums) addEliminated(j int, g places) {
	for i := range min(j, s.nu) {
		s.add(s.multipliers().Entry(i, j), g(i))
	}
}

func (r *recursion) writeSweeps() {
	r.writePush()
	r.writeDown()
	r.writeUp()
	r.writeComplete()
}

func pushed(i int) lanes.Ref { return lanes.Ref{Area: pushedArea, At: int32(i)} }

// carry makes the states of next those of now.
func (r *recursion) carry(p *lanes.Program) {
	for j := r.nu; j < r.nu+r.nx; j++ {
		p.Copy(r.now.Plus(j), r.next.Plus(j))
	}
}

// writePush finds V b, and follows b through the closed loops. What arrives in now is
// its part of p_λ. The params of now stay zero.
func (r *recursion) writePush() {
	s := sums{recursion: r, p: &r.push}
	for i := range r.nxi {
		for k := range r.nx {
			s.add(r.stored(k, i), termRef(0, rowArea, k))
		}
		s.set(pushed(i), lanes.Zero)
	}
	for i := r.nu - 1; i >= 0; i-- {
		s.addGain(i, r.nu+r.nx, r.now.Plus)
		s.set(r.now.Plus(i), lanes.Zero)
	}
	for i, row := range r.rows[0] {
		s.addLine(0, row, r.now.Plus)
		s.set(r.next.Plus(r.nu+i), termRef(0, rowArea, i))
	}
	for j := r.nu; j < r.nu+r.nx; j++ {
		r.push.Accumulate(r.now.Plus(j), r.next.Plus(j))
	}
}

// writeDown eliminates the right-hand side, which leaves p in the place of the states' part.
func (r *recursion) writeDown() {
	s, p := sums{recursion: r, p: &r.down}, &r.down
	g := func(j int) lanes.Ref { return r.inNode(gradientArea, r.gradients, j) }
	q := r.next.Plus // p' + V b
	for i := range r.nx {
		p.Copy(q(i), g(r.nu+i).Plus(r.node()))
	}
	for i := range r.nx {
		p.Accumulate(q(i), pushed(i))
	}
	for i := range r.nx {
		p.Accumulate(g(r.nu+i), q(i))
	}
	for i := r.nx; i < r.nxi; i++ {
		p.Accumulate(g(r.nu+i), pushed(i))
	}
	for term := 1; term < len(r.Terms); term++ {
		for row := range r.Terms[term].Rows {
			s.add(termRef(term, stiffnessArea, row), termRef(term, rowArea, row))
			s.set(r.tmp.Plus(row), lanes.Zero)
		}
		for j, col := range r.cols[term] {
			s.addLine(term, col, r.tmp.Plus)
			s.set(g(j), g(j))
		}
	}
	for j := range r.nw {
		s.addLine(0, r.cols[0][j], q)
		s.addEliminated(j, g)
		s.set(g(j), g(j))
	}
	lambda := lanes.Mat{Ref: r.gradients}
	p.Product(lambda, lambda, lanes.Block{J: r.nw, Rows: 1, Cols: r.nx}, false, func(list []lanes.Term, t lanes.Block) []lanes.Term {
		for i := range r.nu {
			list = append(list, lanes.Term{A: g(i), B: r.multipliers().Entry(i, t.J)})
		}
		return list
	})
}

// writeUp finds the variables and the multipliers of the soft rows, from the first
// states, θ and λ. Before it, start solves for λ with the factor of V_λλ.
func (r *recursion) writeUp() {
	s := sums{recursion: r, p: &r.start}
	for i := r.nx - 1; i >= 0; i-- {
		for j := i + 1; j < r.nx; j++ {
			s.add(r.wl.Entry(i, j), r.known.Plus(r.nw+j))
		}
		s.set(r.known.Plus(r.nw+i), r.known.Plus(r.nw+i))
	}

	s.p = &r.up
	w := func(j int) lanes.Ref { return r.inNode(solutionArea, r.known, j) }
	next := func(i int) lanes.Ref { return w(r.nu + i).Plus(r.node()) }
	for i := r.nu - 1; i >= 0; i-- {
		s.add(r.multipliers().Entry(i, i), r.inNode(gradientArea, r.gradients, i))
		s.set(w(i), lanes.Zero)
		for j := r.width - 1; j > i; j-- { // the newest last
			s.add(r.multipliers().Entry(i, j), w(j))
		}
		s.set(w(i), w(i))
	}
	for i := range r.nx {
		r.up.Negate(next(i), termRef(0, rowArea, i))
	}
	for i := range r.nx {
		r.up.Accumulate(next(i), w(r.nu+i))
	}
	for i, row := range r.rows[0] {
		s.addLine(0, row, w)
		s.set(next(i), next(i))
	}
	r.eachSoftRow(func(term, row int, entries []link) {
		r.up.Negate(r.tmp, termRef(term, rowArea, row))
		s.addLine(term, entries, w)
		s.set(r.tmp, r.tmp)
		s.add(termRef(term, stiffnessArea, row), r.tmp)
		s.set(termRef(term, rowArea, row), lanes.Zero)
	})
}

// writeComplete finds the multipliers of the dynamics, V ξ' + V_xλ λ - p'. It carries
// the second term back in now, which starts as λ.
func (r *recursion) writeComplete() {
	s, p := sums{recursion: r, p: &r.complete}, &r.complete
	y := func(i int) lanes.Ref { return lanes.Ref{Area: dualArea, At: int32(i)} }
	carried := r.now.Plus(r.nu).Plus
	for i := range r.nx {
		p.Negate(y(i), lanes.Ref{Area: gradientArea, At: int32(r.node() + i)})
	}
	for i := range r.nx {
		p.Accumulate(y(i), carried(i))
	}
	for i := range r.nx {
		for k := range r.nx {
			s.add(r.stored(i, k), lanes.Ref{Area: solutionArea, At: int32(r.node() + k)})
		}
		for k := r.nx; k < r.nxi; k++ {
			s.add(r.stored(i, k), r.known.Plus(r.nu+k))
		}
		s.set(y(i), y(i))
	}
	for j := range r.nu + r.nx {
		s.addLine(0, r.cols[0][j], carried)
		s.addEliminated(j, r.next.Plus)
		if j < r.nu {
			s.set(r.next.Plus(j), lanes.Zero)
		} else {
			s.set(r.next.Plus(j), r.now.Plus(j))
		}
	}
	r.carry(p)
}
