package ocp

import (
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp/internal/lets"
)

// binder gives formulas the names of a solution, as they are asked for.
type binder struct {
	s    *Solution
	d    *model.Detached
	lets *lets.Restorer
}

func newBinder(s *Solution) *binder {
	d := model.NewDetached()
	return &binder{s, d, s.lets.Restorer(d)}
}

func (b *binder) evaluator() *evaluator { return newEvaluator(b.s, b.d.Model, b.d.Phase) }

// scalars yields the name of each number and each curve, and whether it is a curve.
// A name may come more than once.
func (s *Solution) scalars() iter.Seq2[string, bool] {
	return func(yield func(string, bool) bool) {
		for _, numbers := range []map[string]float64{s.Params, s.Consts} {
			for name := range numbers {
				if !yield(name, false) {
					return
				}
			}
		}
		for _, p := range s.Phases {
			for i := range p.Curves {
				// A view's curve is only samples of its formula, which is better read anew.
				c := &p.Curves[i]
				if !c.Internal && (c.Kind != Output || model.IsName(arrayOf(c.Name)) && c.Name != "t") && !yield(c.title(), true) {
					return
				}
			}
		}
	}
}

// names returns all that a formula may use.
func (s *Solution) names() []string {
	names := s.Lets()
	for name := range s.scalars() {
		names = append(names, arrayOf(name))
	}
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return !model.IsName(name) })
}

// arrayOf returns the T of T[3], and any other name as it is.
func arrayOf(name string) string {
	array, _ := splitElement(name)
	return array
}

// splitElement takes "K[1, 2]" apart. For any other name there are no indices.
func splitElement(name string) (array string, indices []int) {
	array, rest, _ := strings.Cut(name, "[")
	rest, closed := strings.CutSuffix(rest, "]")
	if !closed || strings.Count(rest, ",") > 1 {
		return name, nil
	}
	for field := range strings.SplitSeq(rest, ",") {
		i, err := strconv.Atoi(strings.TrimSpace(field))
		if err != nil || i < 1 {
			return name, nil
		}
		indices = append(indices, i)
	}
	return array, indices
}

// bind declares a let, a number, a curve or an array of those, and reports whether
// the solution has it.
func (b *binder) bind(name string) bool {
	if b.d.Model.Resolve(name) != nil {
		return true
	}
	if let := b.s.lets.Find(name); let != nil {
		b.d.Bind(name, b.lets.Restore(let))
		return true
	}
	if _, indices := splitElement(name); indices != nil && b.s.lets.Find(arrayOf(name)) != nil {
		return false
	}
	elements, shape := map[string]bool{}, model.Shape{}
	for scalar, varies := range b.s.scalars() {
		if scalar == name {
			b.d.Bind(name, model.Scalar(b.variable(name, varies)))
			return true
		}
		if !strings.HasPrefix(scalar, name) {
			continue
		}
		if array, indices := splitElement(scalar); array == name {
			elements[scalar] = varies
			shape = model.Shape{Rank: len(indices), Rows: max(shape.Rows, indices[0]), Cols: max(shape.Cols, append(indices, 1)[1])}
		}
	}
	return b.bindArray(name, shape, elements)
}

// bindArray declares an array if it has all its elements.
func (b *binder) bindArray(name string, shape model.Shape, varies map[string]bool) bool {
	if n := len(varies); n == 0 || max(shape.Rows, shape.Cols) > n || shape.Len() != n {
		return false
	}
	ids := make([]sym.ID, shape.Len())
	for i := range ids {
		element := name + shape.Subscript(i)
		ids[i] = b.variable(element, varies[element])
	}
	b.d.Bind(name, model.Shaped(shape, ids))
	return true
}

func (b *binder) variable(name string, varies bool) sym.ID {
	if varies {
		return b.d.Curve(name).ID
	}
	return b.d.Number(name).ID
}
