package lang

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/model"
)

// scope says what names mean where the parser is.
type scope struct {
	bindings *binding
	horizon  int    // the names from this Order on are not seen
	defining string // the function whose formula this is
	closers  []string
	// dry says that the tokens are read for their syntax and their names alone,
	// as those of a function are before any call. Every name is then bad.
	dry bool
	// steps, in the dry reading of a function, adds up the Steps of those that it calls.
	steps *int
}

// binding is an argument of a function or the variable of a loop. It hides a
// declared name, and those further out.
type binding struct {
	name    string
	meaning model.Name
	outer   *binding
}

func (s *scope) bind(name string, value model.Array) {
	s.bindings = &binding{name, model.Name{Value: value}, s.bindings}
}

// resolve returns what a name stands for here, or nil.
func (p *parser) resolve(name string) *model.Name {
	for b := p.scope.bindings; b != nil; b = b.outer {
		if b.name == name {
			return &b.meaning
		}
	}
	if n := p.m.Resolve(name); n != nil && n.Order < p.scope.horizon {
		return n
	}
	return nil
}

func (p *parser) valueOf(n *model.Name) model.Array {
	if p.scope.dry {
		return bad
	}
	return n.Value
}

// stepsPerPass is what it costs to start on a loop's or a function's tokens again.
const stepsPerPass = 8

// function parses "(a, b) = F". It returns nil after a mistake.
func (p *parser) function(name string) *model.Macro {
	const mostArgs = 64 // each name is looked for among them all
	opening := p.at
	params := p.names()
	if len(params) > mostArgs {
		p.fail(opening, "a function takes at most %d arguments; pass a vector", mostArgs)
	} else if len(slices.Compact(slices.Sorted(slices.Values(params)))) < len(params) {
		p.fail(opening, "the arguments of %s need different names", name)
	}
	p.expect(equal, `"=" and a formula`)
	if p.lost {
		return nil
	}
	f := &function{p: p, params: params, body: p.at, scope: scope{horizon: p.m.NameCount(), defining: name}}
	outer, before := p.scope, p.m.MistakeCount()
	p.scope = f.scopeFor(slices.Repeat([]model.Array{bad}, len(params)))
	steps := 0
	p.scope.dry, p.scope.steps = true, &steps
	p.formula()
	p.scope, f.end = outer, p.at
	if p.lost || p.m.MistakeCount() > before {
		return nil
	}
	return &model.Macro{Args: len(params), Steps: min(steps+f.end-f.body+stepsPerPass, math.MaxInt32), Apply: f.apply}
}

// function is one of the author's.
type function struct {
	p         *parser // of the text that defines it
	params    []string
	body, end int // tokens
	scope     scope
}

func (f *function) scopeFor(args []model.Array) scope {
	s := f.scope
	for i, name := range f.params {
		s.bind(name, args[i])
	}
	return s
}

// apply reads the formula again, for some arguments.
func (f *function) apply(args []model.Array) model.Array {
	p := f.p
	pos := p.pos(f.body)
	if !p.m.Spend(pos, f.end-f.body+stepsPerPass) {
		return bad
	}
	at, brackets, outer, lost := p.at, p.brackets, p.scope, p.lost
	p.at, p.brackets, p.scope, p.lost = f.body, 0, f.scopeFor(args), false
	result := p.formula()
	p.at, p.brackets, p.scope, p.lost = at, brackets, outer, lost

	// After let e(t) = x - sin(t), the x in e(0) is x(0).
	i := slices.Index(f.params, "t")
	if i < 0 || !p.varies(result) || p.varies(args[i]) {
		return result
	}
	return p.m.AtEach(pos, result, args[i])
}
