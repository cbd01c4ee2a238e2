package model

import (
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Name is what a declared name stands for: a symbol, a function or, if it is
// neither, a let.
type Name struct {
	Pos    Pos
	ID     sym.ID // Bad for a function, and after a faulty declaration
	Symbol *Symbol
	Func   sym.Func
}

// Callable reports whether brackets may follow the name: after a const or a
// param they can only mean a built-in function of the same name.
func (n *Name) Callable() bool { return n.Symbol == nil || n.Symbol.Kind.Varies() }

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

func isName(name string) bool {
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

// Lookup returns the symbol declared with a name, or nil.
func (m *Model) Lookup(name string) *Symbol {
	if n := m.names[name]; n != nil {
		return n.Symbol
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
	return m.lets[id]
}

// Format writes a formula for a message, in the model's own names.
func (m *Model) Format(id sym.ID) string { return m.Graph.Format(id, m.NameOf) }

// claim enters a name, which stands for Bad until the caller says otherwise.
// It returns nil if the name cannot be had.
func (m *Model) claim(pos Pos, name string, callable bool) *Name {
	m.Revision++
	switch old := m.names[name]; {
	case old != nil && m.scope != &m.Shared:
		m.Fail(pos, "%s is already declared, at %s; a name holds in all phases, and a phase gives it only its own rates, constraints and guesses",
			name, old.Pos.From(pos))
	case old != nil:
		m.Fail(pos, "%s is already declared, at %s", name, old.Pos.From(pos))
	case !isName(name):
		m.Fail(pos, "%q is not a name: a name is a letter, then letters, digits and underscores", name)
	case reserved[name] != "":
		m.Fail(pos, "%s is %s, and cannot be declared", name, reserved[name])
	case callable && slices.Contains(unary, name):
		m.names[name] = &Name{Pos: pos, ID: Bad}
		m.Fail(pos, "%s is a built-in function, so %[1]s(0) would have two meanings; choose another name", name)
	default:
		n := &Name{Pos: pos, ID: Bad}
		m.names[name] = n
		return n
	}
	return nil
}

func (m *Model) newSymbol(pos Pos, name string, kind Kind) *Symbol {
	g := m.Graph
	s := &Symbol{Name: name, Kind: kind, Pos: pos, Lower: g.Num(math.Inf(-1)), Upper: g.Num(math.Inf(1)), ID: g.Var()}
	m.Symbols = append(m.Symbols, s)
	m.symbols = append(append(m.symbols, make([]*Symbol, int(s.ID)-len(m.symbols))...), s)
	m.Revision++
	return s
}

// Declare adds a param, state, control or algebraic variable, and returns it.
func (m *Model) Declare(pos Pos, kind Kind, name string) sym.ID {
	n := m.claim(pos, name, kind.Varies())
	if n == nil {
		return Bad
	}
	n.Symbol = m.newSymbol(pos, name, kind)
	n.ID = n.Symbol.ID
	return n.ID
}

// Let names a formula, and returns it.
func (m *Model) Let(pos Pos, name string, f sym.ID) sym.ID {
	n := m.claim(pos, name, true)
	if n == nil || f == Bad {
		return Bad
	}
	n.ID = f
	if m.NameOf(f) == "" && m.Graph.Op(f) != sym.OpNum {
		m.lets[f] = name
	}
	return f
}

// Define names a table or a Go function. f is nil after a mistake in making it.
func (m *Model) Define(pos Pos, name string, f sym.Func) {
	if n := m.claim(pos, name, true); n != nil {
		n.Func = f
	}
}
