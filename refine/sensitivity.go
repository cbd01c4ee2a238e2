package refine

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// sensitivity returns the slope of the best objective in each const. By the
// envelope theorem that is the slope of the Lagrangian at the solution, so no
// solve is needed, only a difference of two evaluations.
func (r *run) sensitivity(best *round) map[string]float64 {
	const step = 1e-6
	program, at := r.solvedProgram(best)
	rows := make([]float64, len(at.Y))
	lagrangian := func(symbol *model.Symbol, value float64) float64 {
		if r.model.Set(symbol.Name, value) != nil {
			return math.NaN()
		}
		if p := r.programNow(program); p != nil && len(p.Shape().Start) == len(at.X) && len(p.Shape().RowLower) == len(rows) {
			return p.Form().Sign * p.Lagrangian(at, rows)
		}
		return math.NaN()
	}
	slopes := map[string]float64{}
	for _, symbol := range r.model.Symbols {
		if symbol.Kind != model.Const || symbol.Structural {
			continue
		}
		value, overridden := symbol.Value, symbol.Overridden
		h := step * cmp.Or(math.Abs(value), 1)
		above, below, level := lagrangian(symbol, value+h), lagrangian(symbol, value-h), lagrangian(symbol, value)
		symbol.Overridden = overridden
		// One side may contradict the rest of the model.
		slopes[symbol.Name] = finite.Or((above-below)/(2*h), finite.Or((above-level)/h, (level-below)/h)) + 0
	}
	return slopes
}

// solvedProgram returns a program for a round, and its solution.
func (r *run) solvedProgram(best *round) (*program.Program, *nlp.Point) {
	if best.program == r.current && best.program.Nearness == 0 {
		return best.program, &r.result.Point
	}
	p := r.compiled.On(r.probes, movedTo(best.program.Settings, best.trajectory.Meshes()))
	return p, p.Sample(best.trajectory)
}

// programNow returns the like of a program for the present consts, or nil. Where
// they move a waypoint or a break, the mesh stretches with it.
func (r *run) programNow(p *program.Program) *program.Program {
	if current, err := p.Form().Update(); err != nil {
		return nil
	} else if current {
		p.Update()
		return p
	}
	form, err := r.lower()
	if err != nil || len(form.Kinks) != len(p.Widths) || len(form.Signals) != len(p.Form().Signals) {
		return nil
	}
	meshes := slices.Clone(p.Meshes)
	for phase, mesh := range meshes {
		ends := func(ph *canon.Phase) []float64 { return slices.Concat([]float64{0}, ph.Breaks, []float64{1}) }
		from, to := ends(p.Form().Phases[phase]), ends(form.Phases[phase])
		if len(from) != len(to) {
			return nil
		}
		meshes[phase].Breaks = make([]float64, len(mesh.Breaks))
		for k, tau := range mesh.Breaks {
			meshes[phase].Breaks[k] = poly.Linear(from, to, tau)
			if slices.Contains(from, tau) {
				meshes[phase].Breaks[k] = to[slices.Index(from, tau)]
			}
		}
	}
	c := r.compile(form)
	return c.compiled.On(c.probes, movedTo(p.Settings, meshes))
}

func movedTo(s program.Settings, meshes []scheme.Mesh) program.Settings {
	s.Meshes, s.Durations, s.Nearness = meshes, nil, 0
	return s
}
