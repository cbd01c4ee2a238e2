// Package canon brings a model into the one form that transcription and the
// check work on.
//
// In that form the objective is minimised, and is a formula of point values
// plus one integrand for each phase. Any other integral has become a state, a
// convex kink a variable, and a constraint on one variable a bound. Phases are
// tied by ordinary conditions. The form holds for any values of the consts
// that do not move a point or change a sign that it relies on.
package canon

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Problem is a model in canonical form. Its formulas are nodes of its own Graph.
type Problem struct {
	Model *model.Model
	Graph *sym.Graph
	Time  sym.ID

	// Consts holds the model's consts, and ConstValues their values as of the last Update.
	Consts      []sym.ID
	ConstValues []float64

	Params []Variable
	// Signals holds the functions of time, of which the first States are states.
	Signals []Variable
	States  int
	Points  []Point

	Phases []*Phase
	// Cost is the part of the objective outside the phases' integrands.
	Cost       Formula
	Conditions []*Constraint
	// Sign is -1 if the model maximises, and so the costs are negated, else 1.
	Sign float64

	// Residuals holds the formulas whose squares the fits add to the Cost.
	Residuals []sym.ID
	Readings  []Reading

	// Calls holds those of tables and Go functions outside the phases.
	Calls []sym.ID
	Kinks []Kink
	Views []model.View

	// ParamRanges and the Range of each Point take in the conditions that are Folded.
	ParamRanges []Range
	// ParamGuesses are formulas of the consts and the other params; NoGuess stands for none.
	ParamGuesses []sym.ID

	origin                 map[sym.ID]sym.ID // from the nodes here to the model's
	opts                   Options
	revision, dataRevision int
	// restsOnData says that the Breaks follow from the values in a table.
	restsOnData bool
	numbers     numbers
}

// NoGuess stands for a guess that the model does not give.
const NoGuess sym.ID = -1

// Variable is an unknown.
type Variable struct {
	Name string
	Kind model.Kind
	ID   sym.ID
	// Internal marks a variable that the model did not declare.
	Internal bool
	// Smoothed marks a state that the model declared as a control, and Rate the control
	// that stands for its rate.
	Smoothed, Rate bool
	// IsSide marks the Side of a Kink, and Pure any variable that is a number of order one.
	IsSide, Pure bool
	// StretchOf names the signal that this is a later stretch of, where time is folded.
	StretchOf string
}

// Place is a time, as a share of a phase. A joint is the end of the earlier phase.
type Place struct {
	Phase int
	Tau   float64
}

// Point is the value of a signal at a place.
type Point struct {
	ID     sym.ID
	Signal int
	Place
	Range
}

// Formula is a formula as the solver sees it, and as it was stated. They differ
// where it has Kinks.
type Formula struct{ Smooth, Exact sym.ID }

// Phase is a stretch of time.
type Phase struct {
	Name       string
	Start, End sym.ID
	// Before is the phase that it follows, or -1.
	Before int
	Rates  []Formula
	Cost   Formula
	Paths  []*Constraint
	// Ranges bounds each signal, and takes in path constraints on it alone.
	Ranges []Range
	// Guesses holds a formula of time, consts and params for each signal, or NoGuess.
	Guesses []sym.ID
	// Free marks the controls that no equation fixes, and Affine those of them
	// that enter linearly, and so switch between bounds or are singular.
	Free, Affine []bool
	// Angle marks the controls to which a full turn makes no difference.
	Angle   []bool
	Mirrors []Mirror
	// Kinked lists the controls in the arguments of its Kinks.
	Kinked []int
	// Breaks are the shares of the phase, rising, that must be mesh points:
	// waypoints, and the times at which a formula of time has a kink.
	Breaks []float64
	// Calls holds those of tables and Go functions.
	Calls []sym.ID
	Poles []Pole
	// Length is the condition that its duration is not negative.
	Length *Constraint
	// Timed says that some formula mentions time itself.
	Timed bool
}

// Constraint bounds a formula.
type Constraint struct {
	Text string
	Pos  model.Pos
	Body Formula
	// Lo and Hi are its bounds as of the last Update.
	Lo, Hi       float64
	lower, upper sym.ID

	Internal bool
	// Negotiable marks a stated condition on more than the start and the params.
	Negotiable bool
	// Tangent marks a condition that Tightened added.
	Tangent bool
	// OnStates says that a path constraint mentions no control.
	OnStates bool
	// Obstacle lists its states, if it is such an inequality and nonlinear in several of them.
	Obstacle []int
	// Linear says that it is linear in Free controls, and the same at all times.
	Linear bool
	// Steers lists the affine controls in a stated inequality that is not Linear.
	Steers []int
	// Implied marks a path equation that the dynamics preserve. It is imposed
	// at the start of its phase alone, by a condition.
	Implied bool
	// Index is that of model.Constraint, and Derived its role.
	Index   int
	Derived bool
	// HandedOn marks a path constraint that the phase before has already met at the joint. A second
	// row there would take a part of the multiplier, which no curve could show.
	HandedOn bool
	// Split marks a path constraint that is imposed through parts. Its multiplier is the
	// sum of theirs. Whole is, for such a part, that constraint.
	Split bool
	Whole *Constraint
	// Defines is the Point that an internal condition determines, or -1.
	Defines int
	// ConeOf is, for an equation of a second-order cone, the variable that bounds the norm.
	ConeOf sym.ID
	// Kink is the one whose height this is, or -1.
	Kink int
	// Folded is the range that a condition on one variable went into, or nil.
	Folded *Range
	// The Body of a folded constraint is slope times the variable, plus offset.
	slope, offset sym.ID
}

// Equation reports whether the bounds are the same for all values of the consts.
func (c *Constraint) Equation() bool { return c.lower == c.upper }

// Range is the interval that a variable must lie in, as of the last Update.
type Range struct {
	Lo, Hi float64
	// ByLo and ByHi are the constraints that set its ends.
	ByLo, ByHi *Constraint
	limits     []*Constraint
}

// Kink is a surface on which a formula changes its piece, by abs, min, max, sign or a
// comparison, at times that are not known beforehand.
type Kink struct {
	Phase int // or -1, outside the phases
	// Argument is the height above the surface, and Width is the variable for how far
	// the rounding reaches in its units.
	Argument sym.ID
	Width    sym.ID
	Jumps    bool // the formula itself is discontinuous, not just its slope
	Node     sym.ID
	// Side is -1, or else the signal that picks the piece while Width is zero. Path is
	// then the constraint of its phase on the height.
	Side, Path int
	// Far marks one that is no surface. Its Width stands for an infinite branch of a
	// limit, and must be far beyond the size of its Argument.
	Far bool
}

// IDs returns the nodes of the variables.
func IDs(vars []Variable) []sym.ID {
	ids := make([]sym.ID, len(vars))
	for i, v := range vars {
		ids[i] = v.ID
	}
	return ids
}

// Uniforms returns the variables that are the same all through a solve: the
// Consts, and then the widths of the Kinks.
func (p *Problem) Uniforms() []sym.ID {
	ids := slices.Clone(p.Consts)
	for _, k := range p.Kinks {
		ids = append(ids, k.Width)
	}
	return ids
}

// Affine returns that of each phase.
func (p *Problem) Affine() [][]bool {
	affine := make([][]bool, len(p.Phases))
	for k, ph := range p.Phases {
		affine[k] = slices.Clone(ph.Affine)
	}
	return affine
}

// PointIDs returns the nodes of the Points.
func (p *Problem) PointIDs() []sym.ID {
	ids := make([]sym.ID, len(p.Points))
	for i, point := range p.Points {
		ids[i] = point.ID
	}
	return ids
}

// Describe returns a formula in the model's own names, and where it was
// written if that is known.
func (p *Problem) Describe(id sym.ID) (text string, pos model.Pos) {
	text = p.Graph.Format(id, func(part sym.ID) string {
		if from, ok := p.origin[part]; ok && (part != id || p.Graph.Op(id) == sym.OpVar) {
			return p.Model.NameOf(from)
		}
		return ""
	})
	if from, ok := p.origin[id]; ok {
		pos, _ = p.Model.PosOf(from)
	}
	return text, pos
}

// Clip returns the value in the range that is nearest x.
func (r *Range) Clip(x float64) float64 {
	switch {
	case x < r.Lo:
		return r.Lo
	case x > r.Hi:
		return r.Hi
	}
	return x
}

// Bounded reports whether the range has an end, and is not a single value.
func (r *Range) Bounded() bool { return r.Lo < r.Hi && (r.Lo > math.Inf(-1) || r.Hi < math.Inf(1)) }

// Stated returns the formulas outside the phases, as they were stated.
func (p *Problem) Stated() []sym.ID { return roots(p.boundaryFormulas()) }

// Stated returns the phase's formulas as they were stated.
func (ph *Phase) Stated() []sym.ID { return roots(ph.formulas()) }
