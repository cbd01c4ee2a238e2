package model

import (
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Name is what a declared name stands for: a symbol or an array of them, a
// function, a data set or, if it is none of those, a let.
type Name struct {
	Pos   Pos
	Order int   // how many names were declared before it
	Value Array // Bad for a function or a data set, and after a faulty declaration

	Symbol *Symbol
	Array  *ArraySymbol
	Func   sym.Func
	Macro  *Macro
	Data   *Data

	let    bool
	phased *phased // for a let that a phase may give another formula
}

// Macro is a function that the model's author wrote.
type Macro struct {
	Args  int
	Steps int // the fewest that a call spends
	Apply func(args []Array) Array
}

// Callable reports whether brackets may follow the name: after a const or a
// param they can only mean a built-in function of the same name.
func (n *Name) Callable() bool {
	if n.Array != nil {
		return n.Array.Elements[0].Kind.Varies()
	}
	return n.Data == nil && (n.Symbol == nil || n.Symbol.Kind.Varies())
}

// reserved holds the names that nothing may take, and what each one means.
var reserved = map[string]string{
	"t": "the time", "pi": "built in", "inf": "built in", "minimize": "a keyword", "maximize": "a keyword",
}

// unary holds the built-in functions that x(when) could be mistaken for.
var unary = strings.Fields("sin cos tan asin acos atan sinh cosh tanh exp log sqrt abs integral")

// StartsName reports whether a name may start with r.
func StartsName(r rune) bool {
	return r == '_' || unicode.IsLetter(r) && r != 'ʹ' && r != 'ʼ' && r != 'ʺ' // those are primes
}

// ContinuesName reports whether r may follow the start of a name.
func ContinuesName(r rune) bool {
	return StartsName(r) || unicode.IsDigit(r) || unicode.IsMark(r) || '₀' <= r && r <= '₉'
}

// IsName reports whether a text is one name.
func IsName(name string) bool {
	for i, r := range name {
		if !ContinuesName(r) || i == 0 && !StartsName(r) {
			return false
		}
	}
	return name != ""
}

// Resolve returns what a name stands for, or nil if it is not declared.
func (m *Model) Resolve(name string) *Name { return m.names[name] }

// Names returns all declared names, sorted.
func (m *Model) Names() []string { return slices.Sorted(maps.Keys(m.names)) }

// NameCount returns the number of declared names.
func (m *Model) NameCount() int { return len(m.names) }

// Lookup returns the symbol declared with a name, or an element such as
// "K[1, 2]", or else nil.
func (m *Model) Lookup(name string) *Symbol {
	if n := m.names[name]; n != nil {
		return n.Symbol
	}
	if of, primed := strings.CutSuffix(name, "'"); primed && m.Lookup(of) != nil {
		return m.Lookup(of).Rate
	}
	base, indices, _ := strings.Cut(name, "[")
	indices, closed := strings.CutSuffix(indices, "]")
	if n := m.names[base]; closed && n != nil && n.Array != nil {
		if i, ok := n.Array.Shape.offset(indices); ok {
			return n.Array.Elements[i]
		}
	}
	return nil
}

// Elements returns the symbols that a name means: all those of an array, or the
// one that Lookup finds. They must not be changed.
func (m *Model) Elements(name string) []*Symbol {
	if n := m.names[name]; n != nil && n.Array != nil {
		return n.Array.Elements
	}
	if s := m.Lookup(name); s != nil {
		return []*Symbol{s}
	}
	return nil
}

// Symbol returns the symbol that a node is, or nil.
func (m *Model) Symbol(id sym.ID) *Symbol {
	if id < 0 || int(id) >= len(m.symbols) {
		return nil
	}
	return m.symbols[id]
}

// NameOf returns the name of the symbol or let that a node is, "t", or "".
func (m *Model) NameOf(id sym.ID) string {
	if id == m.Time {
		return "t"
	}
	if s := m.Symbol(id); s != nil {
		return s.Name
	}
	if p := m.placeholders.byNode[id]; p != nil {
		return p.name
	}
	return m.lets[id]
}

// Format writes a formula for a message, in the model's own names.
func (m *Model) Format(id sym.ID) string { return m.Graph.Format(id, m.NameOf) }

// claim enters a name, which stands for Bad until the caller says otherwise.
// It returns nil if the name cannot be had.
func (m *Model) claim(pos Pos, name string, callable bool) *Name {
	m.Revision++
	switch old := m.names[name]; {
	case old != nil && m.scope != &m.Shared && old.let && callable:
		m.Fail(pos, "%s is already declared for all phases, at %s; a let that differs by phase needs all its formulas in one text", name, old.Pos.From(pos))
	case old != nil && m.scope != &m.Shared:
		m.Fail(pos, "%s is already declared, at %s; a name holds in all phases, and a phase gives it only its own rates, lets, constraints and guesses",
			name, old.Pos.From(pos))
	case old != nil:
		m.Fail(pos, "%s is already declared, at %s", name, old.Pos.From(pos))
	case !IsName(name):
		m.Fail(pos, "%q is not a name: a name is a letter, then letters, digits and underscores", name)
	case reserved[name] != "":
		m.Fail(pos, "%s is %s, and cannot be declared", name, reserved[name])
	default:
		n := &Name{Pos: pos, Order: len(m.names), Value: Scalar(Bad)}
		m.names[name] = n
		if !callable || !slices.Contains(unary, name) {
			return n
		}
		m.Fail(pos, "%s is a built-in function, so %[1]s(0) would have two meanings; choose another name", name)
	}
	return nil
}

func (m *Model) newSymbol(pos Pos, name string, kind Kind) *Symbol {
	return m.enlist(new(Symbol), pos, name, kind)
}

// enlist makes s a new symbol.
func (m *Model) enlist(s *Symbol, pos Pos, name string, kind Kind) *Symbol {
	g := m.Graph
	*s = Symbol{Name: name, Kind: kind, Pos: pos, Lower: g.Num(math.Inf(-1)), Upper: g.Num(math.Inf(1)), ID: g.Var()}
	m.Symbols = append(m.Symbols, s)
	m.symbols = append(append(m.symbols, make([]*Symbol, int(s.ID)-len(m.symbols))...), s)
	m.Revision++
	return s
}

// Declare adds a param, state, control or algebraic variable, and returns it.
func (m *Model) Declare(pos Pos, kind Kind, name string) sym.ID {
	return m.DeclareArray(pos, kind, name, Shape{}).At(0)
}

// DeclareArray is Declare for any shape.
func (m *Model) DeclareArray(pos Pos, kind Kind, name string, shape Shape) Array {
	n := m.claim(pos, name, kind.Varies())
	if n == nil {
		return Scalar(Bad)
	}
	return m.populate(n, name, shape, func(_ int, element string) *Symbol { return m.newSymbol(pos, element, kind) })
}

// populate gives a name a symbol for each element of a shape.
func (m *Model) populate(n *Name, name string, shape Shape, create func(i int, element string) *Symbol) Array {
	switch {
	case shape.Rank == 0:
		n.Symbol = create(0, name)
		n.Value = Scalar(n.Symbol.ID)
	case shape.Rows < 1 || shape.Cols < 1 || shape.Rows > maxDeclared/shape.Cols:
		m.Fail(n.Pos, "%s would be %s, but a declared array has 1 to %d elements", name, shape, maxDeclared)
	case m.affordsStatements(n.Pos, shape):
		n.Array = &ArraySymbol{Name: name, Shape: shape}
		n.Value = m.generate(n.Pos, shape, func(i int) sym.ID {
			s := create(i, name+shape.Subscript(i))
			s.Array, n.Array.Elements = n.Array, append(n.Array.Elements, s)
			return s.ID
		})
	}
	return n.Value
}

// Let names a formula, and returns it.
func (m *Model) Let(pos Pos, name string, f sym.ID) sym.ID {
	return m.LetArray(pos, name, Scalar(f)).At(0)
}

// LetArray is Let for any shape. For the name of a PhasedLet, it is PhasedLet.
func (m *Model) LetArray(pos Pos, name string, a Array) Array {
	if old := m.names[name]; old != nil && old.phased != nil {
		return m.PhasedLet(pos, name, a)
	}
	n := m.claim(pos, name, true)
	if n == nil || a.Bad() {
		return Scalar(Bad)
	}
	n.Value, n.let = a, true
	for i := range a.Shape.Len() {
		if f := a.At(i); m.NameOf(f) == "" && m.Graph.Op(f) != sym.OpNum {
			m.lets[f] = name + a.Shape.Subscript(i)
		}
	}
	return a
}

// Define names a table or a Go function. f is nil after a mistake in making it.
func (m *Model) Define(pos Pos, name string, f sym.Func) {
	if n := m.claim(pos, name, true); n != nil {
		n.Func = f
		m.own(f)
	}
}

// DefineMacro names a function of the author's. f is nil after a mistake in it.
func (m *Model) DefineMacro(pos Pos, name string, f *Macro) {
	if n := m.claim(pos, name, true); n != nil {
		n.Macro, n.let = f, true
	}
}
