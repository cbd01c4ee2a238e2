// Package lets keeps the formulas of a model's lets as plain data, for a solution to
// hold and to save. A solve thus pays nothing for the values that no one asks for, and
// a value between samples is exact, however the let kinks or wiggles there.
package lets

import (
	"errors"
	"fmt"
	"slices"

	js "github.com/ocpsolve/ocpsolve/internal/fileio/jsonform"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Set is the lets of a solution. It never changes, so solutions and goroutines may
// share it. The nil Set has none.
type Set struct {
	nodes []string // see parseNode
	lets  []Let
	named map[string]*Let
}

// Let is one of a Set.
type Let struct {
	Name  string
	sizes []int // none for a scalar
	nodes []int // by rows
}

// All returns the lets, oldest first. They must not be changed.
func (s *Set) All() []Let {
	if s == nil {
		return nil
	}
	return s.lets
}

// Find returns the let of a name, or nil.
func (s *Set) Find(name string) *Let {
	if s == nil {
		return nil
	}
	return s.named[name]
}

func (s *Set) index() {
	s.named = make(map[string]*Let, len(s.lets))
	for i := range s.lets {
		s.named[s.lets[i].Name] = &s.lets[i]
	}
}

func (l *Let) shape() model.Shape {
	switch len(l.sizes) {
	case 1:
		return model.VectorOf(l.sizes[0])
	case 2:
		return model.MatrixOf(l.sizes[0], l.sizes[1])
	}
	return model.Shape{}
}

// Element returns the name of element i.
func (l *Let) Element(i int) string { return l.Name + l.shape().Subscript(i) }

// Len returns the number of elements.
func (l *Let) Len() int { return len(l.nodes) }

// Form is the JSON of a set. Reading checks that it is sound.
func Form(s *Set) js.Form {
	return js.Checked(js.Object(
		js.Key("nodes", js.Plain(&s.nodes)),
		js.Key("names", js.List(&s.lets, func(l *Let) js.Form {
			return js.Object(
				js.Key("name", js.Plain(&l.Name)).Required(),
				js.Key("size", js.Ints(&l.sizes)).If(len(l.sizes) > 0),
				js.Key("nodes", js.Ints(&l.nodes)).Required(),
			)
		})),
	), func() error {
		s.index()
		return s.validate()
	})
}

func (s *Set) validate() error {
	for i, text := range s.nodes {
		n, err := parseNode(text)
		if err == nil && slices.ContainsFunc(n.operands, func(k int) bool { return k < 0 || k >= i }) {
			err = errors.New("its operands must come before it")
		}
		if err != nil {
			return fmt.Errorf("node %d, %q: %w", i, text, err)
		}
	}
	for _, l := range s.lets {
		if len(l.sizes) > 2 || slices.ContainsFunc(l.sizes, func(n int) bool { return n < 1 || n > len(l.nodes) }) || l.shape().Len() != len(l.nodes) {
			return fmt.Errorf("%s has %d nodes, which does not fit the size %v", l.Name, len(l.nodes), l.sizes)
		}
		if slices.Min(l.nodes) < 0 || slices.Max(l.nodes) >= len(s.nodes) {
			return fmt.Errorf("%s has a node that is not among the %d", l.Name, len(s.nodes))
		}
	}
	return nil
}
