package ocp

import (
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp/internal/lets"
)

// Status is the outcome of a solve.
type Status = nlp.Status

// The outcomes. Optimal means a local optimum that has passed the check.
const (
	Failed     = nlp.Failed
	Optimal    = nlp.Optimal
	Inaccurate = nlp.Inaccurate
	Infeasible = nlp.Infeasible
	Unbounded  = nlp.Unbounded
	Limit      = nlp.Limit
	Feasible   = nlp.Feasible
)

// Solution is the outcome of a solve, whatever its status, in the model's own
// units and signs. It stands alone: figures, reports and warm starts need
// nothing else. NaN stands for a number that is not known. Any number of
// goroutines may read a Solution.
type Solution struct {
	Name  string // of the problem
	Model string // its text, as far as it was given as text

	Status Status
	// Notes holds causes of failure and warnings, as sentences.
	Notes []string

	Objective float64
	// ObjectiveFloor is, where the optimum is zero, what the objective's error is
	// measured against. Otherwise it is zero, and the objective's own size serves.
	ObjectiveFloor float64
	// RelaxedObjective is, for a problem with controls from a set, the optimum if their
	// values could be mixed at will. Otherwise it is nil.
	RelaxedObjective *float64
	Maximize         bool
	FinalTime        float64
	Params           map[string]float64
	Consts           map[string]float64
	// Sensitivity holds the slope of the best objective in each const, if it
	// was asked for.
	Sensitivity map[string]float64
	// StandardErrors holds that of each param, if the model fits data. It is NaN for one
	// that the data do not determine.
	StandardErrors map[string]float64

	Scheme string
	// Tol is the relative error that was asked for, or 0 on a fixed mesh.
	Tol float64
	// ErrorEstimate is the largest relative error among the Findings.
	ErrorEstimate float64
	Findings      []Finding

	Iterations int // over all meshes, retries included
	Meshes     []Mesh
	Seconds    Seconds

	Phases     []Phase
	Conditions []Condition
	Views      []View

	// Show and Labels are what the model's show and label statements ask of figures.
	Show   []string
	Labels map[string]string
	// Readings holds the data of the model's fits.
	Readings []Readings
	// Plans holds, for a closed loop, some of the plans that the controller made.
	Plans []Phase

	lets *lets.Set // nil if there are none
}

// Readings are the data that one formula has been fitted to.
type Readings struct {
	// Name is the formula. If it is a function of time, [Solution.Quantity] knows it.
	Name string
	// Against says what X holds: "t", a column of data, or "" for a count from 1.
	Against          string
	X, Value, Fitted []float64
	// Sigma holds the standard deviation of each, or nothing if the model gives none.
	Sigma []float64
}

// Finding is the error that the check found in one respect.
type Finding struct {
	Subject string // "objective", a state's name or a path constraint's text
	Error   float64
	Time    float64 // where most of the error arises
}

// Mesh is the record of one round of refinement.
type Mesh struct {
	Intervals, Variables, Iterations int
	Objective, ErrorEstimate         float64
}

// Seconds is where the time of a solve went.
type Seconds struct {
	Build float64 // reading, differentiating and compiling, with no mesh yet
	Check float64 // estimating errors
	Solve float64 // all the rest
}

// Phase holds the curves of one phase, all sampled at the same times.
//
// Interval k has the samples from Offsets[k] up to, but not including,
// Offsets[k+1]. They include both its ends, so each inner mesh point appears
// twice, and a curve may jump there. Within an interval a curve is the
// polynomial through its samples.
type Phase struct {
	Name string
	// After names the phase from whose end this one starts, if that is not the one before it.
	// Its times then overlap those of another branch.
	After string
	Time  []float64
	// Fraction is Time as a share of the phase, from 0 to 1.
	Fraction []float64
	Offsets  []int
	// Errors holds the estimated relative error that each interval causes.
	Errors []float64
	Curves []Curve
}

// Kind says what a curve shows.
type Kind string

// The kinds of curve.
const (
	State     Kind = "state"
	Control   Kind = "control"
	Algebraic Kind = "algebraic"
	// Costate is the slope of the best objective in the state of the same name.
	Costate Kind = "costate"
	// Hamiltonian is the integrand of the objective plus costates times rates.
	Hamiltonian Kind = "hamiltonian"
	// Constraint is the value of a path constraint, named by its text.
	Constraint Kind = "constraint"
	// Multiplier is the change in the best objective, per unit of time, from
	// raising the bounds of the path constraint or variable of the same name.
	Multiplier Kind = "multiplier"
	// Output is a formula that a View shows or, in a closed loop, "setpoint_NAME":
	// the value towards which the objective draws a variable.
	Output Kind = "output"
)

// Curve is one function of time within a phase.
type Curve struct {
	Name string
	Kind Kind
	// Lower and Upper are its bounds, or infinite. Between samples, a control
	// is held within them.
	Lower, Upper float64
	Values       []float64
	// Internal marks what the transcription added to the model, such as the
	// running value of an integral. Only warm starts and lets need it.
	Internal bool
}

// Condition is a constraint on params, point values and integrals.
type Condition struct {
	Text                string
	Lower, Value, Upper float64
	// Multiplier is the change in the best objective from raising its bounds.
	Multiplier float64
}

// View is a plan view that the model asked for: the curve named Y against the
// curve named X.
type View struct {
	X, Y    string
	Surface *Surface // what to draw contours of, or nil
}

// Surface is a function sampled on a grid around the path: Z[i*len(X)+j] is
// its value at (X[j], Y[i]).
type Surface struct {
	Name    string
	X, Y, Z []float64
}
