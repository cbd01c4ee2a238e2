package protocol

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
	"github.com/ocpsolve/ocpsolve/study"
)

type readParams struct {
	Content *ocp.Solution `json:"content"`
	Path    string        `json:"path"`
}

func read(c *call, p *readParams) (_ solved, err error) {
	if (p.Content == nil) == (p.Path == "") {
		return solved{}, errors.New("give one of content and path")
	}
	if p.Path != "" {
		p.Content, err = ocp.LoadSolution(p.Path)
	}
	if err != nil {
		return solved{}, err
	}
	return c.keep(p.Content), nil
}

type evaluateParams struct {
	Solution handle   `json:"solution"`
	Formulas []string `json:"formulas"`
	Time     floats   `json:"t"`
	// Phase, if not empty, picks the branch that ends with it.
	Phase string `json:"phase"`
}

// quantity holds the elements of a formula, each at all times.
type quantity struct {
	Names  []string `json:"names"`
	Varies bool     `json:"varies"`
	Values []floats `json:"values"`
}

func evaluate(c *call, p *evaluateParams) ([]quantity, error) {
	s, err := find[ocp.Solution](c, "solution", p.Solution)
	if err != nil {
		return nil, err
	}
	at, err := along(s, p.Phase)
	if err != nil {
		return nil, err
	}
	all := make([]quantity, len(p.Formulas))
	for i, formula := range p.Formulas {
		q, err := s.Quantity(formula)
		if err != nil {
			return nil, err
		}
		out := &all[i]
		out.Names, out.Varies = q.Names(), q.Varies()
		out.Values = make([]floats, len(out.Names))
		for _, t := range p.Time {
			if err := c.ctx.Err(); err != nil {
				return nil, err
			}
			for j, x := range at(q, t) {
				out.Values[j] = append(out.Values[j], x)
			}
		}
	}
	return all, nil
}

// along returns what evaluates a quantity in a phase and in those that lead to it.
func along(s *ocp.Solution, phase string) (func(*ocp.Quantity, float64) []float64, error) {
	named := func(name string) int {
		return slices.IndexFunc(s.Phases, func(p ocp.Phase) bool { return p.Name == name })
	}
	if phase == "" {
		return (*ocp.Quantity).At, nil
	}
	if named(phase) < 0 {
		return nil, fmt.Errorf("the solution has no phase %s", phase)
	}
	return func(q *ocp.Quantity, t float64) []float64 {
		const slack = 1e-9 // of a phase
		for k := named(phase); k >= 0; k-- {
			p := &s.Phases[k]
			share := (t - p.Time[0]) / (p.Time[len(p.Time)-1] - p.Time[0])
			if !q.Varies() || share >= -slack && share <= 1+slack {
				return slices.Concat(q.Along(k, []float64{min(max(share, 0), 1)})...)
			}
			if p.After != "" {
				k = named(p.After) + 1
			}
		}
		return slices.Repeat([]float64{math.NaN()}, len(q.Names()))
	}, nil
}

type figureParams struct {
	Solutions []handle `json:"solutions"`
	Names     []string `json:"names"`
	Sweep     handle   `json:"sweep"`
	// Format is svg, png or pdf, or html for a report.
	Format string            `json:"format"`
	Show   []string          `json:"show"`
	Labels map[string]string `json:"labels"`
	Title  string            `json:"title"`
	Width  float64           `json:"width_cm"`
	Height float64           `json:"height_cm"`
	DPI    int               `json:"dpi"`
}

type drawn struct {
	Content []byte `json:"base64"`
}

func figure(c *call, p *figureParams) (drawn, error) {
	opts := plotting.Options{
		Show: p.Show, Labels: p.Labels, Title: p.Title, DPI: p.DPI,
		Width: vg.Length(p.Width) * vg.Centimeter, Height: vg.Length(p.Height) * vg.Centimeter,
	}
	solutions := make([]*ocp.Solution, len(p.Solutions))
	var err error
	for i := 0; i < len(solutions) && err == nil; i++ {
		solutions[i], err = find[ocp.Solution](c, "solution", p.Solutions[i])
	}
	var out bytes.Buffer
	switch {
	case err != nil:
	case p.Format != "html":
		err = p.draw(c, &out, solutions, opts)
	case len(solutions) == 1:
		err = plotting.WriteReport(&out, solutions[0], opts)
	default:
		err = fmt.Errorf("a report is of one solution, but there are %d", len(solutions))
	}
	return drawn{out.Bytes()}, err
}

func (p *figureParams) draw(c *call, out *bytes.Buffer, solutions []*ocp.Solution, opts plotting.Options) error {
	var f *plotting.Figure
	var err error
	if p.Sweep == 0 {
		f, err = plotting.Overlay(solutions, p.Names, opts)
	} else if spread, missing := find[study.Spread](c, "sweep", p.Sweep); missing == nil {
		f, err = plotting.Spread(spread, opts)
	} else {
		err = missing
	}
	if err != nil {
		return err
	}
	return f.Write(out, cmp.Or(p.Format, "svg"))
}
