package ocp

import (
	"bytes"
	"fmt"
	"io"
	"math"

	js "github.com/ocpsolve/ocpsolve/internal/fileio/jsonform"
	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
	"github.com/ocpsolve/ocpsolve/ocp/internal/lets"
)

const (
	jsonFormat  = 1
	maxJSONSize = 2047 << 20 // bytes
)

// WriteJSON writes the whole solution. Every number reads back exactly, and
// null stands for one that is not finite.
func (s *Solution) WriteJSON(w io.Writer) error { return js.Write(w, solutionForm(s.withLetCurves())) }

// WithoutCurves returns the figures of a solution, without its Phases, its Model and
// all else that only figures need: the form for a list of many. It shares the rest with s.
func (s *Solution) WithoutCurves() *Solution {
	short := *s
	short.Phases, short.Views, short.Model = nil, nil, ""
	short.Show, short.Labels, short.Readings, short.Plans, short.lets = nil, nil, nil, nil, nil
	return &short
}

// ReadSolution reads what [Solution.WriteJSON] wrote, in this release or an
// earlier one. It refuses a solution whose parts do not fit together.
func ReadSolution(r io.Reader) (*Solution, error) {
	text, err := textfile.Decode(r, maxJSONSize)
	if err != nil {
		return nil, err
	}
	return parseSolution(text)
}

// LoadSolution is [ReadSolution] on a file.
func LoadSolution(path string) (*Solution, error) {
	text, err := textfile.Read(path, maxJSONSize)
	if err != nil {
		return nil, err
	}
	s, err := parseSolution(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func parseSolution(text string) (*Solution, error) {
	s := new(Solution)
	if err := js.Read(text, js.Checked(solutionForm(s), s.validate)); err != nil {
		return nil, fmt.Errorf("not a valid solution: %w", err)
	}
	s.dropLetCurves()
	return s, nil
}

// MarshalJSON gives encoding/json the form of [Solution.WriteJSON].
func (s Solution) MarshalJSON() ([]byte, error) {
	var b bytes.Buffer
	err := s.WriteJSON(&b)
	return b.Bytes(), err
}

// UnmarshalJSON gives encoding/json the checks of [ReadSolution].
func (s *Solution) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	read, err := parseSolution(string(data))
	if err == nil {
		*s = *read
	}
	return err
}

func solutionForm(s *Solution) js.Form {
	format := jsonFormat
	known := func() error {
		if format != jsonFormat {
			return fmt.Errorf("this release reads format %d, not %d", jsonFormat, format)
		}
		return nil
	}
	return js.Object(
		js.Key("format", js.Checked(js.Int(&format), known)).Required(),
		js.Key("name", js.Plain(&s.Name)),
		js.Key("status", js.Plain(&s.Status)).Required(),
		js.Key("notes", js.List(&s.Notes, js.Plain)),
		js.Key("objective", js.Number(&s.Objective)),
		js.Key("objective_floor", js.Plain(&s.ObjectiveFloor)).If(s.ObjectiveFloor != 0),
		js.Key("relaxed_objective", js.Pointer(&s.RelaxedObjective, js.Number)).If(s.RelaxedObjective != nil),
		js.Key("maximize", js.Plain(&s.Maximize)),
		js.Key("final_time", js.Number(&s.FinalTime)),
		js.Key("params", js.Map(&s.Params, js.Number)),
		js.Key("consts", js.Map(&s.Consts, js.Number)),
		js.Key("sensitivity", js.Map(&s.Sensitivity, js.Number)).If(s.Sensitivity != nil),
		js.Key("standard_errors", js.Map(&s.StandardErrors, js.Number)).If(s.StandardErrors != nil),
		js.Key("scheme", js.Plain(&s.Scheme)),
		js.Key("tol", js.NumberOr(&s.Tol, 0)),
		js.Key("error_estimate", js.Number(&s.ErrorEstimate)),
		js.Key("findings", js.List(&s.Findings, findingForm)),
		js.Key("iterations", js.Int(&s.Iterations)),
		js.Key("meshes", js.List(&s.Meshes, meshForm)),
		js.Key("seconds", js.Object(
			js.Key("build", js.Number(&s.Seconds.Build)),
			js.Key("check", js.Number(&s.Seconds.Check)),
			js.Key("solve", js.Number(&s.Seconds.Solve)),
		)),
		js.Key("conditions", js.List(&s.Conditions, conditionForm)),
		js.Key("model", js.Plain(&s.Model)).If(s.Model != ""),
		js.Key("phases", js.List(&s.Phases, phaseForm)).If(len(s.Phases) > 0),
		js.Key("views", js.List(&s.Views, viewForm)).If(len(s.Views) > 0),
		js.Key("show", js.Plain(&s.Show)).If(len(s.Show) > 0),
		js.Key("labels", js.Map(&s.Labels, js.Plain)).If(len(s.Labels) > 0),
		js.Key("readings", js.List(&s.Readings, readingsForm)).If(len(s.Readings) > 0),
		js.Key("plans", js.List(&s.Plans, phaseForm)).If(len(s.Plans) > 0),
		js.Key("lets", js.Pointer(&s.lets, lets.Form)).If(s.lets != nil),
	)
}

func readingsForm(r *Readings) js.Form {
	return js.Checked(js.Object(
		js.Key("name", js.Plain(&r.Name)).Required(),
		js.Key("against", js.Plain(&r.Against)),
		js.Key("x", js.Numbers(&r.X)),
		js.Key("value", js.Numbers(&r.Value)),
		js.Key("fitted", js.Numbers(&r.Fitted)),
		js.Key("sigma", js.Numbers(&r.Sigma)).If(len(r.Sigma) > 0),
	), r.validate)
}

func findingForm(f *Finding) js.Form {
	return js.Object(js.Key("subject", js.Plain(&f.Subject)), js.Key("error", js.Number(&f.Error)), js.Key("time", js.Number(&f.Time)))
}

func meshForm(m *Mesh) js.Form {
	return js.Object(
		js.Key("intervals", js.Int(&m.Intervals)),
		js.Key("variables", js.Int(&m.Variables)),
		js.Key("iterations", js.Int(&m.Iterations)),
		js.Key("objective", js.Number(&m.Objective)),
		js.Key("error_estimate", js.Number(&m.ErrorEstimate)),
	)
}

func conditionForm(c *Condition) js.Form {
	return js.Object(
		js.Key("text", js.Plain(&c.Text)),
		js.Key("lower", js.NumberOr(&c.Lower, math.Inf(-1))),
		js.Key("value", js.Number(&c.Value)),
		js.Key("upper", js.NumberOr(&c.Upper, math.Inf(1))),
		js.Key("multiplier", js.Number(&c.Multiplier)),
	)
}

func phaseForm(p *Phase) js.Form {
	return js.Checked(js.Object(
		js.Key("name", js.Plain(&p.Name)),
		js.Key("after", js.Plain(&p.After)).If(p.After != ""),
		js.Key("time", js.Numbers(&p.Time)).Required(),
		js.Key("fraction", js.Numbers(&p.Fraction)).Required(),
		js.Key("offsets", js.Ints(&p.Offsets)).Required(),
		js.Key("errors", js.Numbers(&p.Errors)),
		js.Key("curves", js.List(&p.Curves, curveForm)).Required(),
	), p.validate)
}

func curveForm(c *Curve) js.Form {
	return js.Object(
		js.Key("name", js.Plain(&c.Name)).Required(),
		js.Key("kind", js.Plain(&c.Kind)).Required(),
		js.Key("internal", js.Plain(&c.Internal)).If(c.Internal),
		js.Key("lower", js.NumberOr(&c.Lower, math.Inf(-1))),
		js.Key("upper", js.NumberOr(&c.Upper, math.Inf(1))),
		js.Key("values", js.Numbers(&c.Values)).Required(),
	)
}

func viewForm(v *View) js.Form {
	return js.Object(
		js.Key("x", js.Plain(&v.X)).Required(),
		js.Key("y", js.Plain(&v.Y)).Required(),
		js.Key("surface", js.Pointer(&v.Surface, surfaceForm)).If(v.Surface != nil),
	)
}

func surfaceForm(s *Surface) js.Form {
	return js.Checked(js.Object(
		js.Key("name", js.Plain(&s.Name)),
		js.Key("x", js.Numbers(&s.X)),
		js.Key("y", js.Numbers(&s.Y)),
		js.Key("z", js.Numbers(&s.Z)),
	), s.validate)
}
