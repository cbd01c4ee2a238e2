package ocp

import (
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp/internal/lets"
)

// sampledPrefix starts the name of a curve that holds a result of a table or a Go
// function for the lets.
const sampledPrefix = "call "

// Attach gives a solution the lets, the labels, the default panels and the readings
// of its problem, as that is now. The solvers do so themselves; it is for a solution
// that was made by hand, or saved by a release that kept none of them. It does nothing
// if the problem has a mistake.
func (s *Solution) Attach(p *Problem) {
	m := model.From(p)
	if m.Check() != nil {
		return
	}
	s.Show, s.Labels, s.Readings, s.lets = slices.Clone(m.Show), maps.Clone(m.Labels), nil, nil
	for i := range s.Phases {
		s.Phases[i].Curves = slices.DeleteFunc(s.Phases[i].Curves, func(c Curve) bool { return c.Internal && c.Kind == Output })
	}
	if d := m.Detach(); d != nil {
		s.lets = s.record(d)
	}
	for _, series := range m.Series() {
		s.Readings = append(s.Readings, s.readings(m, series))
	}
}

// record returns the lets of d. Unless they call something, all solutions share them.
func (s *Solution) record(d *model.Detached) *lets.Set {
	if shared, ok := d.Memo.(*lets.Set); ok {
		return shared
	}
	calls := false
	set := lets.Record(d, func(results []sym.ID) []lets.Result {
		calls = true
		return s.freeze(d, results)
	})
	if !calls {
		d.Memo = set
	}
	return set
}

// freeze evaluates results of calls now, since a table or a Go function may give
// others later. Those that vary become curves.
func (s *Solution) freeze(d *model.Detached, ids []sym.ID) []lets.Result {
	e := newEvaluator(s, d.Model, d.Phase)
	values := e.constants(slices.DeleteFunc(slices.Clone(ids), d.Model.Varies))
	results := make([]lets.Result, len(ids))
	var varying []sym.ID
	var names []string
	for i, id := range ids {
		results[i].Value = values[id]
		if d.Model.Varies(id) {
			results[i].Curve = sampledPrefix + strconv.Itoa(len(varying)+1)
			varying, names = append(varying, id), append(names, results[i].Curve)
		}
	}
	sampler := e.sampler(varying)
	for k := range s.Phases {
		p := &s.Phases[k]
		for i, curve := range sampler.along(k, p.Fraction) {
			p.Curves = append(p.Curves, output(names[i], curve, true))
		}
	}
	return results
}

func output(name string, values []float64, internal bool) Curve {
	return Curve{Name: name, Kind: Output, Lower: math.Inf(-1), Upper: math.Inf(1), Values: values, Internal: internal}
}

func (s *Solution) readings(m *model.Model, series model.Series) Readings {
	against, abscissae := m.Abscissa(series)
	roots := slices.Clone(abscissae)
	for _, r := range series.Residuals {
		roots = append(roots, r.Datum, r.Fitted, r.Sigma)
	}
	values := newEvaluator(s, m, model.Bad).constants(roots)
	weighted := slices.ContainsFunc(series.Residuals, func(r model.Residual) bool { return r.Sigma != sym.One })
	out := Readings{Name: series.Name, Against: against}
	for i, r := range series.Residuals {
		out.X = append(out.X, values[abscissae[i]])
		out.Value = append(out.Value, values[r.Datum])
		out.Fitted = append(out.Fitted, values[r.Fitted])
		if weighted {
			out.Sigma = append(out.Sigma, values[r.Sigma])
		}
	}
	return out
}
