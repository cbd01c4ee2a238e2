package value

import (
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Relation is a chain of values with one sign between each and the next.
type Relation struct {
	sign  model.Sign
	terms []Value
}

// Relate returns the chain of two or more terms.
func Relate(sign model.Sign, terms ...Value) Relation { return Relation{sign, terms} }

// In returns the relation in the nodes of m.
func (r Relation) In(m *model.Model) model.Relation {
	ids := make([]sym.ID, len(r.terms))
	for i, term := range r.terms {
		ids[i] = term.In(m)
	}
	return r.over(m, ids)
}

// Test returns a formula that is 1 where r holds, and 0 elsewhere.
func (r Relation) Test() Value {
	return Build(r.terms, func(m *model.Model, pos model.Pos, ids []sym.ID) sym.ID { return m.Test(pos, r.over(m, ids)) })
}

func (r Relation) over(m *model.Model, ids []sym.ID) (chain model.Relation) {
	if len(ids) == 0 {
		ids = []sym.ID{m.Fail(Caller(), "the relation is empty; make one with a method such as Eq or Le")}
	}
	for i, id := range ids {
		chain.Terms = append(chain.Terms, model.Term{ID: id})
		if i > 0 {
			chain.Signs = append(chain.Signs, r.sign)
		}
	}
	return chain
}
