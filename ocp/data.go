package ocp

import (
	"fmt"
	"maps"
	"slices"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Data declares a data set of named columns, which it copies. NaN is an empty cell.
// Text and [Problem.Vector] know a column as name.column.
func (p *Problem) Data(name string, columns map[string][]float64) {
	m, pos := p.caller()
	names := slices.Sorted(maps.Keys(columns))
	set := model.NewData(name, func(column string) ([]float64, error) {
		return nil, fmt.Errorf("there is no column %q among %q", column, names)
	})
	for _, column := range names {
		if err := set.Add(column, slices.Clone(columns[column])); err != nil {
			m.Fail(pos, "data %s: %v", name, err)
		}
	}
	m.Record(func() { m.DefineData(pos, name, set) })
}

// Fit is "fit f to data sigma sigma": it adds the sum of ((f - data) / sigma)^2 to
// a minimised objective, leaving out empty cells. sigma has one element for all, or
// one for each. It is nil if the errors of the data are not known.
func (p *Problem) Fit(f, data, sigma expr.Vector) {
	m, pos := p.begin()
	fitted, datum, scale := operand(m, f, ""), operand(m, data, ""), operand(m, sigma, "")
	switch len(sigma) {
	case 0:
		m.Fit(pos, fitted, datum, nil)
	case 1:
		m.Fit(pos, fitted, datum, &model.Operand{Array: model.Scalar(scale.Array.At(0))})
	default:
		m.Fit(pos, fitted, datum, &scale)
	}
}

// SetData gives columns of a data set new values, which it copies. Nothing is parsed
// or differentiated again, unless they differ from the old in number or in their empty
// cells: then the problem is read anew, as [Problem.Set] describes. If SetData fails,
// nothing changes.
func (p *Problem) SetData(name string, columns map[string][]float64) error {
	return model.From(p).SetData(name, columns)
}

// SetTable gives a table new values at its grid points, in rising order with the
// last argument running fastest. Nothing is parsed or differentiated again, and other
// problems that share the table keep its old values. If SetTable fails, nothing changes.
func (p *Problem) SetTable(name string, values []float64) error {
	return model.From(p).SetTable(name, values)
}
