package mpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/mpc/internal/mhe"
	"github.com/ocpsolve/ocpsolve/mpc/internal/restate"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Sensor is something that is measured at each sample.
type Sensor struct {
	// Formula is in the model language, and may use t, consts, states, controls, algebraic
	// variables and lets. An array is a sensor for each element.
	Formula string
	// Noise is the standard deviation of a reading. Zero means a thousandth of the formula's size.
	Noise float64
}

// Unknown is a const to be estimated, or a state whose defaults will not do.
type Unknown struct {
	// Name may be that of an array, for all its elements.
	Name string
	// Initial is the standard deviation of its first value, about the model's. Zero means a
	// tenth of its size.
	Initial float64
	// Drift is the standard deviation of its change in a sample, beyond what the model foresees.
	// Zero means a ten-thousandth of a state's size, and a thousandth of a const's.
	Drift float64
	// Lower and Upper bound the estimate, unless they are equal. The model's own bounds do not,
	// since a plant may well break them.
	Lower, Upper float64
}

// EstimatorOptions control an Estimator. Only the Sensors must be given.
type EstimatorOptions struct {
	Sensors  []Sensor
	Unknowns []Unknown
	// SampleTime is the time from one step to the next. Zero means that of a controller of 50 steps.
	SampleTime float64
	// Window is the number of samples that each step estimates anew, beside the present one. Zero means 10.
	Window int
	// Tol ends a step when the estimates are within so many standard deviations of the best. Zero means 1e-5.
	Tol float64
	// MaxIterations ends a step with the status Limit. Zero means 50.
	MaxIterations int
}

// Estimator is the moving-horizon estimator for an ocp.Problem that is fit for [New]. It finds the
// states, and any consts that drift, from the inputs applied and a few noisy sensors.
//
// It sets those consts in the problem, so a controller of the same problem plans with them.
// After the first, its steps do not allocate.
type Estimator struct {
	model  *model.Model
	opts   EstimatorOptions
	consts []string // the Unknowns that are

	observed *observed
	window   *mhe.Window
	steps    int
}

// NewEstimator checks and compiles a problem. The first estimate is its first state.
func NewEstimator(p *ocp.Problem, opts EstimatorOptions) (*Estimator, error) {
	const mostWindow = 10_000
	opts.Sensors, opts.Unknowns, opts.Window = slices.Clone(opts.Sensors), slices.Clone(opts.Unknowns), cmp.Or(opts.Window, 10)
	e := &Estimator{model: model.From(p), opts: opts}
	switch {
	case len(opts.Sensors) == 0:
		return nil, errors.New("an estimator needs a sensor")
	case opts.Window < 0 || opts.Window > mostWindow:
		return nil, fmt.Errorf("the window is %d samples; it must be from 1 to %d", opts.Window, mostWindow)
	case !(opts.SampleTime >= 0 && finite(opts.SampleTime)):
		return nil, fmt.Errorf("the sample time is %g; it must be positive", opts.SampleTime)
	}
	if err := cmp.Or(e.model.Check(), checkEffort(opts.Tol, opts.MaxIterations, 0), e.checkUnknowns()); err != nil {
		return nil, err
	}
	e.opts.Tol, e.opts.MaxIterations = cmp.Or(opts.Tol, 1e-5), cmp.Or(opts.MaxIterations, 50)
	e.observed = &observed{samples: make([]sample, opts.Window+1), h: opts.SampleTime}
	if err := e.build(); err != nil {
		return nil, err
	}
	mean := e.observed.first()
	stats, err := e.statistics(mean)
	if err != nil {
		return nil, err
	}
	e.window = mhe.New(e.observed, stats, mean, opts.Window)
	return e, nil
}

func (e *Estimator) checkUnknowns() error {
	for _, u := range e.opts.Unknowns {
		elements := e.model.Elements(u.Name)
		switch {
		case !(min(u.Initial, u.Drift) >= 0 && finite(u.Initial+u.Drift)):
			return fmt.Errorf("the deviations of %s are %g and %g, but must be finite and not negative", u.Name, u.Initial, u.Drift)
		case !(u.Lower <= u.Upper):
			return fmt.Errorf("%s: %w", u.Name, checkRange(u.Lower, u.Upper))
		case len(elements) == 0:
			return e.model.CheckConst(u.Name)
		case elements[0].Kind == model.Const:
			e.consts = append(e.consts, u.Name)
		case elements[0].Declared() != model.State:
			return fmt.Errorf("only a state or a const can be estimated, not the %v %s", elements[0].Declared(), u.Name)
		}
	}
	return nil
}

func (e *Estimator) formulas() (texts []string) {
	for _, s := range e.opts.Sensors {
		texts = append(texts, s.Formula)
	}
	return texts
}

func (e *Estimator) build() error {
	return e.observed.compile(e.model, restate.Options{Unknowns: e.consts, Outputs: e.formulas()})
}

// statistics fills in the defaults, from the sizes of the states and what the rest does to them.
func (e *Estimator) statistics(mean []float64) (s mhe.Statistics, err error) {
	const initial, stateDrift, constDrift, noise = 0.1, 1e-4, 1e-3, 1e-3 // of a size
	sizes, sensorSizes, err := e.observed.sizes(mean)
	if err != nil {
		return s, err
	}
	f := e.observed.grid.Form
	for i, symbol := range slices.Concat(f.Stated.States, f.Stated.Unknowns) {
		var u Unknown
		for _, given := range e.opts.Unknowns {
			if slices.ContainsFunc(e.model.Elements(given.Name), func(s *model.Symbol) bool { return s.ID == symbol.ID }) {
				u = given
			}
		}
		if u.Lower == u.Upper {
			u.Lower, u.Upper = math.Inf(-1), math.Inf(1)
		}
		drift := stateDrift
		if symbol.Kind == model.Const {
			drift = constDrift
		}
		mean[i] = clip(mean[i], u.Lower, u.Upper)
		s.Initial, s.Drift = append(s.Initial, cmp.Or(u.Initial, initial*sizes[i])), append(s.Drift, cmp.Or(u.Drift, drift*sizes[i]))
		s.Lower, s.Upper = append(s.Lower, u.Lower), append(s.Upper, u.Upper)
	}
	for i, given := range e.noise() {
		if !(given >= 0 && finite(given)) {
			return s, fmt.Errorf("the noise of %s is %g, but must be finite and not negative", f.Outputs[i].Name, given)
		}
		s.Noise = append(s.Noise, cmp.Or(given, noise*sensorSizes[i]))
	}
	return s, nil
}

// noise returns that of each reading, as it was given.
func (e *Estimator) noise() (all []float64) {
	for _, sensor := range e.observed.grid.Form.Stated.OutputOf {
		all = append(all, e.opts.Sensors[sensor].Noise)
	}
	return all
}

// Sensors returns the name of each reading, in the order that Step takes them.
func (e *Estimator) Sensors() (names []string) {
	for _, output := range e.observed.grid.Form.Outputs {
		names = append(names, output.Name)
	}
	return names
}

// States returns the names of the states, in the order that Step gives them.
func (e *Estimator) States() []string { return slices.Clone(e.observed.grid.Form.StateNames) }

// Consts returns the present estimate of each const among the Unknowns.
func (e *Estimator) Consts() map[string]float64 {
	f, values := e.observed.grid.Form, map[string]float64{}
	for i, s := range f.Stated.Unknowns {
		values[s.Name] = e.window.At(e.opts.Window)[len(f.StateNames)+i]
	}
	return values
}

// Step sets x to the estimate of the present state, from the readings y and the inputs u that
// were held since the last step. At the first step u may be nil, for the model's guess. A reading
// that is NaN is left out, so sensors may fail, or report less often.
//
// The other consts are taken to have held their present values since the last step, like u.
// Under any status but Optimal, x is the best estimate so far. The error is for wrong lengths,
// and for consts that contradict each other.
func (e *Estimator) Step(ctx context.Context, x, y, u []float64) (Result, error) {
	f := e.observed.grid.Form
	if len(x) != len(f.StateNames) || len(y) != len(f.Outputs) {
		return Result{}, fmt.Errorf("the lengths of x and y are %d and %d, but must be %d and %d", len(x), len(y), len(f.StateNames), len(f.Outputs))
	}
	if err := requireVector("u", u, len(f.InputNames)); err != nil && (u != nil || e.steps > 0) {
		return Result{}, err
	}
	if err := e.update(); err != nil {
		return Result{}, err
	}
	e.window.Retire()
	e.observed.append(u, e.steps, e.window.At(e.opts.Window))
	e.window.Append(y)
	e.steps++
	var r Result
	r.Status, r.Objective, r.Iterations = e.window.Solve(ctx, e.opts.Tol, e.opts.MaxIterations)
	switch r.Status {
	case nlp.Limit:
		r.Message = "the estimator stopped early: " + stopped(ctx)
	case nlp.Inaccurate:
		r.Message = "no step improves the estimate; the model may not be smooth here"
	case nlp.Failed:
		r.Message = "the model or a sensor has no value at the estimate, or its bounds cannot be met"
	}
	estimate := e.window.At(e.opts.Window)
	copy(x, estimate)
	for i, s := range e.observed.grid.Form.Stated.Unknowns {
		if err := e.model.Set(s.Name, estimate[len(x)+i]); err != nil {
			r.Status, r.Message = nlp.Failed, "the estimate does not fit the model, so give it bounds: "+err.Error()
		}
	}
	return r, nil
}

func (e *Estimator) update() error {
	for {
		current, err := e.observed.update()
		if current || err != nil {
			return err
		}
		if err := e.build(); err != nil {
			return err
		}
	}
}
