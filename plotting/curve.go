package plotting

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/bridge"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// curve is a scalar of one solution against time.
type curve struct {
	name string
	figure.Points
	// The curve is scale times base, plus offset, and so has the bounds of base. The
	// base of any other formula has no name.
	base          quantity
	scale, offset float64
}

// rescale takes a value of the base to the curve's units.
func (c curve) rescale(x float64) float64 { return c.scale*x + c.offset }

// title returns what Options.Show calls a quantity.
func (q quantity) title() string { return prefixes[q.kind] + q.name }

var prefixes = map[ocp.Kind]string{ocp.Costate: "costate_", ocp.Multiplier: "multiplier_"}

// titled returns the curve that a solution holds under a title. A view's does not count,
// since its formula is more exact than its samples.
func titled(s *ocp.Solution, title string) (quantity, bool) {
	for _, k := range kinds {
		name, ok := strings.CutPrefix(title, prefixes[k.kind])
		if !ok {
			continue
		}
		for range (quantity{k.kind, name}).in(s) {
			return quantity{k.kind, name}, true
		}
	}
	return quantity{}, false
}

// tracing is the key of a formula that has been traced.
type tracing struct {
	s       *ocp.Solution
	formula string
}

// traces returns a curve for each element of some formulas.
func (d *drawing) traces(s *ocp.Solution, formulas ...string) (all []curve, err error) {
	for _, formula := range formulas {
		key := tracing{s, formula}
		if d.traced[key] == nil {
			d.traced[key], err = trace(s, formula)
			if err != nil {
				return nil, err
			}
		}
		all = append(all, d.traced[key]...)
	}
	return all, nil
}

// tracesOr is traces for a solution that may lack the formulas, and then has no curves.
func (d *drawing) tracesOr(s *ocp.Solution, formulas ...string) []curve {
	curves, _ := d.traces(s, formulas...)
	return curves
}

// elements returns the names of the elements of some formulas, in the first layer that has them.
func (d *drawing) elements(formulas ...string) (names []string, err error) {
	for _, l := range d.layers {
		curves, lacking := d.traces(l.Solution, formulas...)
		if lacking == nil {
			for _, c := range curves {
				names = append(names, c.name)
			}
			return names, nil
		}
		err = cmp.Or(err, lacking)
	}
	return nil, err
}

func trace(s *ocp.Solution, formula string) ([]curve, error) {
	if q, ok := titled(s, formula); ok {
		return []curve{{formula, q.trace(s), q, 1, 0}}, nil
	}
	q, err := s.Quantity(formula)
	if err != nil {
		return nil, err
	}
	var curves []curve
	for i, name := range q.Names() {
		r := bridge.Of(q)(i)
		c := curve{name: name, scale: r.Scale, offset: r.Offset}
		c.base, _ = titled(s, r.Variable)
		curves = append(curves, c)
	}
	var times []float64
	for k := range s.Phases {
		p := &s.Phases[k]
		start, end := span(p)
		var fractions []float64
		if p.After != "" {
			times = append(times, branchGap)
			for i := range curves {
				curves[i].Y = append(curves[i].Y, math.NaN())
			}
		}
		for _, fraction := range stations(p, true) {
			fractions, times = append(fractions, fraction), append(times, start+fraction*(end-start))
		}
		for i, values := range q.Along(k, fractions) {
			curves[i].X, curves[i].Y = slices.Clip(times), append(curves[i].Y, values...)
		}
	}
	return curves, nil
}

// trace returns a quantity against time, at enough points for straight lines to
// follow its polynomials. Each interval gives both its ends, so a step stays a
// step. The times depend only on the mesh, so traces pair up point by point.
func (q quantity) trace(s *ocp.Solution) (points figure.Points) {
	for i := range s.Phases {
		if s.Phases[i].After != "" {
			points.Append(branchGap, math.NaN())
		}
		if c := s.Phases[i].Curve(q.kind, q.name); c != nil {
			appendPhase(&points, &s.Phases[i], c)
		} else {
			points.Break()
		}
	}
	return points
}

func appendPhase(points *figure.Points, p *ocp.Phase, c *ocp.Curve) {
	start, end := span(p)
	smooth := c.Kind != ocp.Multiplier // whose impulses would make a polynomial ring
	for k, fraction := range stations(p, smooth) {
		from, to := p.Offsets[k], p.Offsets[k+1]
		value := poly.Interpolate(p.Fraction[from:to], c.Values[from:to], fraction)
		if c.Kind == ocp.Control {
			value = min(max(value, c.Lower), c.Upper)
		}
		points.Append(start+fraction*(end-start), value)
	}
}

// stations yields the intervals and the shares of a phase at which to trace it: the
// samples and, if asked, points between them.
func stations(p *ocp.Phase, between bool) iter.Seq2[int, float64] {
	const perPhase, perSample, fineMesh = 400, 4, 2000
	return func(yield func(int, float64) bool) {
		for k, from := range p.Offsets[:len(p.Offsets)-1] {
			fractions := p.Fraction[from:p.Offsets[k+1]]
			for i, fraction := range fractions {
				pieces, width := 1, fractions[min(i+1, len(fractions)-1)]-fraction
				if between && width > 0 && (len(p.Offsets) < fineMesh || width*perPhase > 1) {
					pieces = max(perSample, int(width*perPhase)+1)
				}
				for j := range pieces {
					if !yield(k, fraction+width*float64(j)/float64(pieces)) {
						return
					}
				}
			}
		}
	}
}

// firstIndex returns that of the first of some curves, if they are a slice of a vector,
// and otherwise 1.
func firstIndex(curves []curve) int {
	indexOf := func(c curve) int {
		if parts := element.FindStringSubmatch(cmp.Or(c.base.name, c.name)); parts != nil {
			i, _ := strconv.Atoi(parts[2]) // 0 for a matrix
			return i
		}
		return 0
	}
	if first := indexOf(curves[0]); first > 0 && indexOf(curves[len(curves)-1]) == first+len(curves)-1 {
		return first
	}
	return 1
}

// evenChoice returns at most n of a list, evenly spread, with both its ends.
func evenChoice[T any](list []T, n int) []T {
	if len(list) <= n {
		return list
	}
	chosen := make([]T, n)
	for i := range chosen {
		chosen[i] = list[(i*(len(list)-1)+(n-1)/2)/(n-1)]
	}
	return chosen
}
