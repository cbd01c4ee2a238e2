package plotting

import (
	"iter"
	"math"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// quantity stands for a curve in every phase.
type quantity struct {
	kind ocp.Kind
	name string
}

// in yields the phases of s that have the quantity, and its curve in each.
func (q quantity) in(s *ocp.Solution) iter.Seq2[*ocp.Phase, *ocp.Curve] {
	return func(yield func(*ocp.Phase, *ocp.Curve) bool) {
		for i := range s.Phases {
			if c := s.Phases[i].Curve(q.kind, q.name); c != nil && !yield(&s.Phases[i], c) {
				return
			}
		}
	}
}

// curvesOf yields the model's own curves of a kind, phase by phase.
func curvesOf(s *ocp.Solution, kind ocp.Kind) iter.Seq[*ocp.Curve] {
	return func(yield func(*ocp.Curve) bool) {
		for _, p := range s.Phases {
			for i := range p.Curves {
				if c := &p.Curves[i]; c.Kind == kind && !c.Internal && !yield(c) {
					return
				}
			}
		}
	}
}

func (d *drawing) curves(kind ocp.Kind) iter.Seq[*ocp.Curve] {
	return func(yield func(*ocp.Curve) bool) {
		for _, l := range d.layers {
			for c := range curvesOf(l.Solution, kind) {
				if !yield(c) {
					return
				}
			}
		}
	}
}

// variable finds what a view or Options.Show calls by a name.
func variable(s *ocp.Solution, name string) (quantity, bool) {
	for _, kind := range []ocp.Kind{ocp.State, ocp.Control, ocp.Algebraic, ocp.Output} {
		for range (quantity{kind, name}).in(s) {
			return quantity{kind, name}, true
		}
	}
	return quantity{}, false
}

func span(p *ocp.Phase) (start, end float64) { return p.Time[0], p.Time[len(p.Time)-1] }

// extent is a range of values, which is empty if lo > hi.
type extent struct{ lo, hi float64 }

func emptyExtent() extent { return extent{math.Inf(1), math.Inf(-1)} }

func (e *extent) include(values ...float64) {
	for _, x := range values {
		if figure.Drawable(x) {
			e.lo, e.hi = min(e.lo, x), max(e.hi, x)
		}
	}
}

func (e extent) width() float64 { return max(0, e.hi-e.lo) }

// size is the largest magnitude.
func (e extent) size() float64 { return max(0, -e.lo, e.hi) }

func (q quantity) extent(s *ocp.Solution) extent {
	e := emptyExtent()
	for _, c := range q.in(s) {
		e.include(c.Values...)
	}
	return e
}

func timeExtent(s *ocp.Solution) extent {
	e := emptyExtent()
	for i := range s.Phases {
		e.include(span(&s.Phases[i]))
	}
	return e
}
