package kkt

import "github.com/ocpsolve/ocpsolve/internal/linalg/dense"

// condensed is what the recursion needs of a stage in a batch. The stage points to it
// for as long as the batch's pivots serve. Otherwise it is eliminated on its own.
type condensed struct {
	stage    *stage
	firstRow int       // among the defining
	largest  float64   // of its terms
	numbers  []float64 // R, S_c, C and the three vectors below
}

func (p *pattern) padded() int { return dense.Pad(p.rest()) }

func (p *pattern) condensedLen() int {
	c := len(p.later)
	return dense.Pad((p.rest()+c)*p.padded() + c*c + 2*c + p.rest())
}

// matrices returns R, whose first rows become its factor; S_c; and C.
func (m *condensed) matrices() (r, linking, later dense.Mat) {
	f := m.stage.form
	r = dense.Mat{Data: m.numbers, Stride: f.padded()}
	linking = r.From(f.rest(), 0)
	return r, linking, dense.Mat{Data: linking.Data[len(f.later)*r.Stride:], Stride: len(f.later)}
}

// vectors returns the offset of what the next stage is linked to, minus C times that, and
// what the stage's own terms bring to the right-hand side of the rest.
func (m *condensed) vectors() (offset, pushed, gradient []float64) {
	f := m.stage.form
	c := len(f.later)
	numbers := m.numbers[(f.rest()+c)*f.padded()+c*c:]
	return numbers[:c], numbers[c : 2*c], numbers[2*c:][:f.rest()]
}

// projectCondensed returns R, and whether it can be trusted.
func (w *stagewise) projectCondensed(s *stage, left dense.Mat) (r dense.Mat, stable bool) {
	c, padded := len(s.later), s.padded()
	w.note(s.condensed.largest)
	if w.grown(left, c) {
		return r, false
	}
	r, linking, later := s.condensed.matrices()
	dense.Mirror(c, later, left)
	product := dense.Mat{Data: w.front[:c*padded], Stride: padded}
	clear(product.Data)
	dense.Gemm(c, padded, c, product, 1, later, linking)
	dense.GemmTUpper(s.rest(), padded, c, r, 1, linking, product)
	return r, true
}

// In the sweeps, work has only what later stages bring to the dependent variables.

func (s *stage) downCondensed(work, scratch []float64) {
	r, linking, _ := s.condensed.matrices()
	_, pushed, gradient := s.condensed.vectors()
	v, u := scratch[:len(gradient)], scratch[len(gradient):][:len(pushed)]
	for a, place := range s.later {
		u[a] = pushed[a]
		if int(place) < s.dep {
			u[a] += work[s.vars[place]]
		}
	}
	rest := s.vars[s.dep:][:len(v)]
	for i, j := range rest {
		v[i] = work[j] + gradient[i]
	}
	dense.GemvT(v, 1, linking, u)
	dense.CholeskyDown(v, r, s.free)
	scatter(work, rest, v)
}

func (s *stage) upCondensed(work, dst, scratch []float64) {
	r, linking, _ := s.condensed.matrices()
	offset, _, _ := s.condensed.vectors()
	rest := s.vars[s.dep:]
	v, linked := scratch[:len(rest)], scratch[len(rest):][:len(offset)]
	gather(gather(v, work, rest[:s.free]), dst, rest[s.free:])
	dense.CholeskyUp(v, r, s.free)
	scatter(dst, rest[:s.free], v)
	copy(linked, offset)
	dense.Gemv(linked, 1, linking, v)
	for a, place := range s.later {
		if int(place) < s.dep {
			dst[s.vars[place]] = linked[a]
		}
	}
}
