// Package model holds an optimal-control problem as its author stated it.
//
// The reader of model files and the Go API both build a [Model] through its
// methods, which check each statement and gather the mistakes for
// [Model.Check]. A formula with a mistake is [Bad], and whatever is made from
// it is dropped in silence, so that one mistake gives one message. Nothing here
// knows of meshes or solvers.
//
// What a solver reads is scalar and explicit. An [Array] is a list of formulas,
// and exists only while statements are made. A formula that cannot be known
// until all statements are in, such as x' or a let that differs by phase, is a
// placeholder, which Check replaces phase by phase.
package model

import (
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Model is a problem statement. All its formulas are nodes of Graph. Check fills
// in the Conditions, the Objective, the Fits, the Views and the statements of
// the phases, and those mention only t and the Symbols.
type Model struct {
	Name   string   // of the file, or as given in Go
	Source string   // the text of the statements that came as text
	Tables []string // the files that tables and data were read from
	Graph  *sym.Graph
	Time   sym.ID // the variable t

	// Symbols holds the consts, the unknowns, the point values and the integrals, oldest first.
	Symbols []*Symbol
	// Shared holds what stands before the first phase, and so holds in all. In
	// a model with "time from A to B" it holds every statement.
	Shared Phase
	Phases []*Phase

	// Conditions are the constraints on params, point values and integrals.
	Conditions []Constraint
	// Objective is a formula of params, point values and integrals, in the
	// author's sign. It is sym.Zero if none was stated.
	Objective    sym.ID
	ObjectivePos Pos
	Maximize     bool

	// Fits lists the sums of squares that the Objective includes.
	Fits  []Fit
	Views []View

	// Show lists the default panels of a figure, and Labels holds the text of an axis
	// by the formula that it shows. They mean nothing to a solver, so they raise no Revision.
	Show   []string
	Labels map[string]string
	// FrozenTimes lists the times that have stood for t, as 5 does in miss(5).
	FrozenTimes []sym.ID

	// InPieces marks a fork whose phases are pieces of the author's, and may well vanish.
	InPieces bool

	// Revision rises with each statement, so that a solver can tell that the
	// model has grown. A new value for a const is no statement, unless it
	// changes a size or an index: then the model is read anew, into another Graph.
	Revision int
	// DataRevision rises when a table or a data set gets new values. The formulas
	// stay, but whatever was computed from them must be computed again.
	DataRevision int

	source    strings.Builder // holds Source
	names     map[string]*Name
	symbols   []*Symbol         // by node
	lets      map[sym.ID]string // the first name of a node
	squares   map[sym.ID]sym.ID // of each Norm
	places    places
	mentioned []kinds // by node, as far as anyone has asked
	instants  instants
	points    map[pointKey]sym.ID
	pinned    map[pinnedKey]*Symbol
	integrals map[integralKey]sym.ID
	tables    []*table
	columns   map[*column]Array

	delays     map[pointKey]sym.ID // by their delay
	delayNames map[string]bool

	placeholders placeholders
	stated       stated
	located      []location // by Check
	detached     detached

	scope      *Phase          // where statements go: Shared or a named phase
	senses     map[*Phase]bool // whether the objective of a scope maximizes
	spanIsMade bool            // by Check, for a model that needs none

	script    script
	expansion int  // the steps spent on arrays, loops and functions
	exhausted bool // a limit on the whole model has been passed

	numbers  numbers
	mistakes []*Error
	checked  int   // the Revision that verdict is for
	verdict  error // on the model as a whole
}

// New returns a model with no statements.
func New(name string) *Model {
	m := new(Model)
	m.reset(name)
	return m
}

func (m *Model) reset(name string) {
	g := sym.New()
	*m = Model{
		Name: name, Graph: g, Time: g.Var(), checked: -1,
		names: map[string]*Name{}, lets: map[sym.ID]string{},
		points: map[pointKey]sym.ID{}, integrals: map[integralKey]sym.ID{}, senses: map[*Phase]bool{},
	}
	m.scope = &m.Shared
}

// AddSource appends text to Source, on a line of its own.
func (m *Model) AddSource(text string) {
	if m.Source != "" && !strings.HasSuffix(m.Source, "\n") {
		m.source.WriteByte('\n')
	}
	m.source.WriteString(text)
	m.Source = m.source.String()
}

// Pos is a place in a model file or in Go source. Column counts characters
// from 1, and is 0 for Go source.
type Pos struct {
	File         string
	Line, Column int

	text  string // from the start of the line, for a statement given as text
	caret int    // the column within text
}

// Kind says what a Symbol stands for.
type Kind int

// The kinds of Symbol.
const (
	Const Kind = iota
	Param
	State
	Control
	Algebraic
	Point    // the value of a state, control or algebraic variable at one time
	Integral // the integral of a formula
	Delayed  // the value of a state, control or algebraic variable a constant time earlier
)

var kindNames = [...]string{"const", "param", "state", "control", "algebraic variable", "point value", "integral", "delayed value"}

// String returns the kind as messages call it.
func (k Kind) String() string { return kindNames[k] }

// Varies reports whether symbols of this kind are functions of time.
func (k Kind) Varies() bool { return k == State || k == Control || k == Algebraic || k == Delayed }

// Symbol is a variable of the graph.
type Symbol struct {
	Name string // for an element "K[1, 2]", for a Point "x(tf)", for an Integral "integral(u^2)"
	Kind Kind
	ID   sym.ID
	Pos  Pos

	// Lower and Upper bound a param or a function of time. They are formulas
	// of consts, and infinite by default.
	Lower, Upper sym.ID

	// Formula is the definition of a Const (of earlier consts), the time of a
	// Point (of consts and params), the integrand of an Integral, or the delay of
	// what is Delayed (of consts).
	Formula sym.ID
	// Value is the present value of a Const. It follows Formula until Set
	// gives it another, which sets Overridden.
	Value      float64
	Overridden bool

	// Structural marks a Const that a size, an index or the like depends on, so
	// that a small change of it may be refused, or make another model.
	Structural bool

	Of    *Symbol // what a Point or a Delayed is the value of, or a hidden control the rate of
	Phase *Phase  // the one phase that an Integral covers, or nil for all; that of a Point, if there are branches

	// Array is what the symbol is an element of, or nil.
	Array *ArraySymbol
	// Rate is set for a control whose rate is used. Its Kind has then become
	// State, and this hidden Control, named "u'", drives it in all phases.
	Rate *Symbol
	// Reading marks a Point at the time of a datum, which need not be a mesh point.
	Reading bool

	// Choice is set for a control that takes its values from a set.
	Choice *Choice
	// History is the value before the start, as a formula of t, consts, params and Points, or nil.
	History *Formula
	// StretchOf is set in a fork whose time is folded. The signal is then that one, at a later time.
	StretchOf *Symbol
}

// Declared returns the kind that the author gave the symbol.
func (s *Symbol) Declared() Kind {
	if s.Rate != nil {
		return Control
	}
	return s.Kind
}

// Hidden reports whether the symbol is the Rate of a control.
func (s *Symbol) Hidden() bool { return s.Of != nil && s.Of.Rate == s }

// ArraySymbol is a declared vector or matrix.
type ArraySymbol struct {
	Name  string
	Shape Shape
	// Elements lists them by rows. Where a const matrix is written with a 0, the
	// element's ID is sym.Zero, and it is not among the model's Symbols.
	Elements []*Symbol
}

// Phase is a stretch of time with its own statements.
type Phase struct {
	Name       string
	Pos        Pos
	Start, End sym.ID // formulas of consts and params
	// Skipped counts the phases between this one and that which it follows. See [Model.Before].
	Skipped int

	// Rates and Guesses override those of Model.Shared. The guesses of params
	// are all in Model.Shared, and may mention other params, but not in a circle.
	Rates   map[*Symbol]Formula
	Guesses map[*Symbol]Guess
	// Jumps gives the change of a state on entry, as a formula of t and the
	// functions of time just before.
	Jumps map[*Symbol]Formula
	Paths []Constraint

	stated scoped
}

// Formula is a formula and where it was stated.
type Formula struct {
	ID  sym.ID
	Pos Pos
}

// Guess is a formula of t, consts and params, or, if Line is set, the straight
// line from ID to To, which are formulas of consts and params.
type Guess struct {
	Formula
	Line bool
	To   sym.ID
}

// Constraint is Lower ≤ Body ≤ Upper, where the bounds are formulas of consts
// and may be infinite. It is an equation if they are the same node. Where both
// sides of a relation vary, Body is their difference.
type Constraint struct {
	Text               string // as written, for messages: "x(1) = 2"
	Pos                Pos
	Lower, Body, Upper sym.ID

	Role Role
	// Index is that of the DAE, for an equation that Check has differentiated, and otherwise 0.
	Index int
}

// Role says what becomes of a path equation. Only the first two are the author's.
type Role uint8

// The roles.
const (
	Imposed Role = iota
	// Watched is one that follows from the others and the dynamics. No scheme could keep it
	// exactly as well as those, so it is only checked.
	Watched
	// Invariant holds at all times if it does at the start, where [Model.Entry] imposes it.
	Invariant
	// Derived is a derivative of one that is Watched, and is imposed in its place.
	Derived
)

// View is a plan view: Y against X, over the contours of Surface if it has one.
// X and Y are then states, and Surface a formula of them, consts and params.
type View struct {
	X, Y         sym.ID
	XName, YName string
	HasSurface   bool
	Surface      sym.ID
	SurfaceName  string
}

// Ranged is a sym.Func that is trusted only within a box, as a table is.
type Ranged interface {
	// Range gives the name of an argument and the ends of its range.
	Range(arg int) (name string, lo, hi float64)
}

// Gridded is a sym.Func that is one polynomial in each cell of a grid, as a
// table is, so that it can hide no feature narrower than a cell.
type Gridded interface {
	// Grid gives the points along an argument, rising. They must not be changed.
	Grid(arg int) []float64
	// Smoothness gives the number of derivatives that are continuous across the
	// grid's lines: 0 for a function with kinks there, and -1 for one that jumps.
	Smoothness() int
	// Roughness gives how far the pieces on the two sides of a point of the grid part within a
	// cell, as a share of how far the values move there. It is at most 1.
	Roughness(arg, point int) float64
}

// Fallible is a sym.Func that can say why it has no value at some arguments, or
// a wrong derivative.
type Fallible interface {
	// Fault returns the cause, such as "panicked: index out of range", or "".
	Fault(args []float64) string
}
