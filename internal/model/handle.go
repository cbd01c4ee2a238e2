package model

// Handle is what ocp.Problem is defined as. A type defined from it has no
// fields or methods that users can see, yet any package of this module reaches
// the model of a problem p by model.From(p).
type Handle struct{ m *Model }

// Wrap returns a handle on m, to be converted to *ocp.Problem.
func Wrap(m *Model) *Handle { return &Handle{m} }

// From returns the model of an *ocp.Problem. A nil problem gives a model that
// fails Check.
func From[P ~struct{ m *Model }](p *P) *Model {
	const unnamed = "problem"
	if p == nil {
		m := New(unnamed)
		m.Fail(Pos{}, "the problem is nil")
		return m
	}
	if Handle(*p).m == nil {
		*p = P(Handle{New(unnamed)})
	}
	return Handle(*p).m
}
