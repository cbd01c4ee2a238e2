package kkt

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/lanes"
)

// pack is eight pieces of a chain, whose recursions run in lockstep.
type pack struct {
	*recursion
	site
	joins [lanes.Width]join

	// shares has that of each term's soft rows, and zero for one that is absent.
	shares [][]lanes.Vec
	fixed  []int // the absent controls, counted from the pack's first variable
	// extras lists ordinary entries of the Hessian that lie on the pack's diagonal.
	extras []extra

	verdict Verdict
	drift   float64 // the square of how far the pieces end from where the reduced solution has them
	// toLambda turns the reduced controls into the right-hand side for λ, and arrived is
	// what b adds to p_λ.
	toLambda, arrived []lanes.Vec
	lastB             []float64
	remembered        bool // arrived and the pushed area are those of lastB
}

// join says where a piece lies in the reduced system, as a single stage.
type join struct {
	// Its first states, its controls and its rows. Its last states follow the controls.
	start, controls, rows int
	jacobian, hessian     int // its first entries
}

type extra struct{ entry, variable int }

const (
	// endWeight is ρ. The problem is scaled, so this is the size of the cost to go that
	// it stands in for. Without it, a control that costs little would have huge gains.
	endWeight = 1
	// A Gramian is singular if some states cannot be steered. This share of its diagonal
	// outweighs the rounding in it, and is far below equationDual.
	gramianShift, leastGramian = 1e-13, 1e-100
)

func newPack(s *Structure, r *recursion, index int) *pack {
	p := &pack{recursion: r, site: newSite(s, r.Chain, index), shares: make([][]lanes.Vec, len(r.Terms))}
	own := p.allocate
	p.memory.Bind(scratchArea, simd.Aligned[lanes.Vec](r.scratch), 0)
	own(diagonalArea, r.Steps, r.node())
	own(gradientArea, r.Steps+1, r.node())
	own(solutionArea, r.Steps+1, r.node())
	own(factorArea, r.Steps, r.nu*r.width)
	own(valueArea, r.Steps, r.storedLen())
	own(pushedArea, r.Steps, r.nxi)
	p.memory.Bind(dualArea, p.memory.Area(diagonalArea)[:r.Steps*r.nx], r.nx) // that has served by then
	for term, t := range r.Terms {
		own(termRef(term, rowArea, 0).Area, r.Steps, t.Rows)
		if term > 0 {
			own(termRef(term, stiffnessArea, 0).Area, r.Steps, t.Rows)
			p.shares[term] = p.listShares(term)
		}
	}
	for i := range r.nxi {
		p.memory.At(r.z.Entry(i, r.nu+i)).Fill(1)
	}
	for j, absent := range s.Absent[r.First+index*lanes.Width*r.Steps*r.node():][:lanes.Width*r.Steps*r.node()] {
		if absent && j%r.node() >= r.nx {
			p.fixed = append(p.fixed, j)
		}
	}
	p.toLambda, p.arrived, p.lastB = simd.Aligned[lanes.Vec](r.nx), simd.Aligned[lanes.Vec](r.nx), simd.Floats(lanes.Width*r.Steps*r.nx)
	return p
}

func (p *pack) listShares(term int) []lanes.Vec {
	t := &p.Terms[term]
	shares := slices.Clone(p.rowsIn(p.system.Weight, term))
	absent := p.system.Absent[p.system.N+t.FirstRow+p.index*len(shares):]
	for row, entries := range p.rows[term] {
		least := leastStateShare
		if slices.ContainsFunc(entries, func(e link) bool { return e.other < p.nu }) {
			least = 0
		}
		for i := row; i < len(shares); i += t.Rows {
			shares[i] = max(shares[i], least)
			if absent[i] {
				shares[i] = 0
			}
		}
	}
	interleaved := simd.Aligned[lanes.Vec](p.Steps * t.Rows)
	lanes.Interleave(interleaved, shares)
	return interleaved
}

// span returns n places of the scratch area.
func (p *pack) span(from lanes.Ref, n int) []lanes.Vec {
	return p.memory.Area(scratchArea)[from.At:][:n]
}

// load takes the pack's part of a matrix.
func (p *pack) load(m *Matrix) {
	p.bind(jacobianArea, m.Jacobian)
	p.bind(hessianArea, m.Hessian)
	diagonal := p.nodes(diagonalArea)
	lanes.Interleave(diagonal, p.variablesIn(m.Diagonal))
	for _, e := range p.extras {
		diagonal[e.variable%len(diagonal)][e.variable/len(diagonal)] += m.Hessian[e.entry]
	}
	for _, j := range p.fixed { // such a pivot holds its control at zero
		diagonal[j%len(diagonal)][j/len(diagonal)] = math.Inf(1)
	}
	for term := 1; term < len(p.Terms); term++ {
		duals := p.termArea(term, stiffnessArea)
		lanes.Interleave(duals, p.rowsIn(m.Diagonal, term))
		for i := range duals {
			squares := p.squares(term, i)
			for l, share := range &p.shares[term][i] {
				if share > 0 {
					duals[i][l] = stiffness(duals[i][l], share, squares[l])
				} else {
					duals[i][l] = 0
				}
			}
		}
	}
}

// squares returns the sum of those in soft row i of a term, counted over the steps.
func (p *pack) squares(term, i int) (sum lanes.Vec) {
	t := &p.Terms[term]
	for _, e := range p.rows[term][i%t.Rows] {
		for l, x := range &p.termArea(term, jacobianArea)[i/t.Rows*len(t.Jacobian)+e.entry] {
			sum[l] += x * x
		}
	}
	return sum
}

// largestTerm returns the largest that a barrier or a soft row brings to a diagonal.
func (p *pack) largestTerm(m *Matrix) (largest float64) {
	for _, d := range p.variablesIn(m.Diagonal) {
		if d > largest {
			largest = d
		}
	}
	for term := 1; term < len(p.Terms); term++ {
		for i, stiffnesses := range p.termArea(term, stiffnessArea) {
			for l, squares := range p.squares(term, i) {
				largest = max(largest, stiffnesses[l]*squares)
			}
		}
	}
	return largest
}

// growthOfV returns a bound on the diagonals of all V in the last condense.
func (p *pack) growthOfV() float64 { return math.Sqrt(slices.Max(p.memory.At(p.growth)[:])) }

// condense eliminates the pieces, and writes each as a stage of the reduced matrix.
//
// At its start, a piece has V_λλ = -W, the Gramian of its closed loop. With W = C S Cᵀ,
// for a triangle C and signs S, it acts as a stage that has the dynamics
// x' = V_λξ ξ + C v and the cost ½ ξᵀV_ξξ ξ + ½ vᵀS v - ½ρ|x'|².
func (p *pack) condense(reduced, m *Matrix) {
	p.load(m)
	p.remembered = false
	v := p.v()
	for i := range p.nxi + p.nx {
		clear(p.span(v.Entry(i, 0), p.nxi+p.nx))
	}
	for i := range p.nx {
		p.memory.At(v.Entry(i, i)).Fill(endWeight)
		p.memory.At(v.Entry(i, p.nxi+i)).Fill(1)
	}
	p.memory.At(p.growth).Fill(0)
	p.memory.Backward(&p.factor, p.Steps)
	for i := p.nxi; i < p.nxi+p.nx; i++ {
		d := p.memory.At(v.Entry(i, i))
		for l := range d {
			d[l] -= gramianShift*math.Abs(d[l]) + leastGramian
		}
	}
	p.memory.Forward(&p.finish, 1)
	p.verdict = p.judge()
	for l := 0; l < lanes.Width && p.verdict == Convex; l++ {
		p.writeStage(reduced, l)
	}
}

// judge counts the negative pivots. By Sylvester's law, those of a piece less those of
// its Gramian are its directions of negative curvature when both its ends are held.
func (p *pack) judge() Verdict {
	var surplus [lanes.Width]int
	factors := p.memory.Area(factorArea)
	for row := range p.Steps * p.nu {
		for l, inverse := range &factors[row*p.width+row%p.nu] {
			if inverse < 0 {
				surplus[l]++
			} else if inverse > math.MaxFloat64 {
				return Indefinite
			}
		}
	}
	for i := range p.nx {
		for l, inverse := range p.memory.At(p.wl.Entry(i, i)) {
			if !(math.Abs(inverse) < math.Inf(1)) {
				return Singular
			} else if inverse > 0 {
				surplus[l]--
			}
		}
	}
	switch {
	case slices.Max(surplus[:]) > 0:
		return Indefinite
	case slices.Min(surplus[:]) < 0: // only rounding can do that
		return Singular
	}
	return Convex
}

// writeStage gives the values of the entries that addPiece lists, for the piece in a lane.
func (p *pack) writeStage(reduced *Matrix, l int) {
	j, v := &p.joins[l], p.v()
	jacobian, hessian := reduced.Jacobian[j.jacobian:], reduced.Hessian[j.hessian:]
	lane := func(dst *[]float64, from lanes.Ref, n int, factor float64) {
		row := cut(dst, n)
		for k, vecs := 0, p.span(from, n); k < len(row); k++ {
			row[k] = factor * vecs[k][l%lanes.Width]
		}
	}
	for i := range p.nx {
		inverse := p.memory.At(p.wl.Entry(i, i))[l]
		sign, scale := -math.Copysign(1, inverse), math.Sqrt(math.Abs(inverse))
		reduced.Diagonal[j.controls+i], p.toLambda[i][l] = sign, -sign*scale
		reduced.Diagonal[j.controls+p.nx+i] -= endWeight
		copy(cut(&jacobian, 2), []float64{-1, 1 / scale})
		lane(&jacobian, p.wl.Entry(i, i+1), p.nx-i-1, -1/scale)
	}
	for i := range p.nxi {
		lane(&jacobian, v.Entry(i, p.nxi), p.nx, 1)
		lane(&hessian, v.Entry(i, i), p.nxi-i, 1)
	}
}

// reduce eliminates the pack's part of a right-hand side, and adds what is left for the
// states and rows to the reduced one. What is left for the params stays in gradients.
func (p *pack) reduce(reduced, rhs []float64) {
	if b := p.rowsIn(rhs, 0); !p.remembered || !slices.Equal(b, p.lastB) {
		copy(p.lastB, b)
		lanes.Interleave(p.termArea(0, rowArea), b)
		clear(p.span(p.now, p.width))
		p.memory.Forward(&p.push, p.Steps)
		copy(p.arrived, p.span(p.now.Plus(p.nu), p.nx))
		p.remembered = true
	}
	for term := 1; term < len(p.Terms); term++ {
		lanes.Interleave(p.termArea(term, rowArea), p.rowsIn(rhs, term))
	}
	lanes.Interleave(p.nodes(gradientArea), p.variablesIn(rhs))
	clear(p.span(p.gradients, p.nw))
	ends := p.span(p.gradients.Plus(p.nw), p.nx)
	copy(ends, p.arrived)
	p.memory.Backward(&p.down, p.Steps)
	starts := p.nodes(gradientArea)
	for l, j := range &p.joins {
		for i := range p.nx {
			reduced[j.start+i] += starts[i][l]
			reduced[j.rows+i] = ends[i][l]
		}
	}
}

// expand sets the pack's variables, and the multipliers of its soft rows, from the
// reduced solution. That has the params in their own places.
func (p *pack) expand(dst, reduced []float64) {
	solution, lambda := p.nodes(solutionArea), p.span(p.known.Plus(p.nw), p.nx)
	for l, j := range &p.joins {
		for i := range p.nx {
			solution[i][l], lambda[i][l] = reduced[j.start+i], p.toLambda[i][l]*reduced[j.controls+i]
		}
	}
	for i, j := range p.params {
		p.memory.At(p.known.Plus(p.nu + p.nx + i)).Fill(reduced[j])
	}
	p.memory.Forward(&p.start, 1)
	p.memory.Forward(&p.up, p.Steps)
	ends := p.memory.Area(solutionArea)[len(solution):]
	p.drift = 0
	for l, j := range &p.joins {
		for i, x := range reduced[j.controls+p.nx:][:p.nx] {
			p.drift += (ends[i][l] - x) * (ends[i][l] - x)
		}
	}
	lanes.Separate(p.variablesIn(dst), solution)
	for term := 1; term < len(p.Terms); term++ {
		lanes.Separate(p.rowsIn(dst, term), p.termArea(term, rowArea))
	}
}

// multiply sets the multipliers of the dynamics for the last expand.
//
// It takes λ from the multipliers of the reduced rows. The λ that expand found from the
// reduced controls is the better for steering, but is noise where a piece can barely steer.
func (p *pack) multiply(dst, reduced []float64) {
	lambda := p.span(p.now.Plus(p.nu), p.nx)
	for l, j := range &p.joins {
		for i := range lambda {
			lambda[i][l] = reduced[j.rows+i]
		}
	}
	p.memory.Backward(&p.complete, p.Steps)
	lanes.Separate(p.rowsIn(dst, 0), p.memory.Area(dualArea))
}

// bias returns the square of what the dynamics miss at the joins, and the soft rows
// since they are regularised.
func (p *pack) bias(m *Matrix, solution []float64) float64 {
	squares := p.drift
	for term := 1; term < len(p.Terms); term++ {
		duals, y, stiffnesses := p.rowsIn(m.Diagonal, term), p.rowsIn(solution, term), p.termArea(term, stiffnessArea)
		for i := range stiffnesses {
			for l, k := range &stiffnesses[i] {
				if at := l*len(stiffnesses) + i; k > 0 {
					miss := (1/k - duals[at]) * y[at]
					squares += miss * miss
				}
			}
		}
	}
	return squares
}
