package protocol

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/model"
)

// array is a number, a list of numbers, or a list of rows.
type array struct {
	shape  model.Shape
	values []float64
}

// MarshalJSON implements json.Marshaler.
func (a array) MarshalJSON() ([]byte, error) {
	switch a.shape.Rank {
	case 0:
		return float(a.values[0]).MarshalJSON()
	case 1:
		return floats(a.values).MarshalJSON()
	}
	return json.Marshal(rowsOf(slices.Collect(slices.Chunk(a.values, a.shape.Cols))))
}

// UnmarshalJSON implements json.Unmarshaler.
func (a *array) UnmarshalJSON(text []byte) error {
	inner, isList := bytes.CutPrefix(text, []byte("["))
	if !isList {
		a.values = make([]float64, 1)
		return (*float)(&a.values[0]).UnmarshalJSON(text)
	}
	if !bytes.HasPrefix(bytes.TrimSpace(inner), []byte("[")) {
		err := (*floats)(&a.values).UnmarshalJSON(text)
		a.shape = model.VectorOf(len(a.values))
		return err
	}
	var rows []floats
	if err := json.Unmarshal(text, &rows); err != nil {
		return err
	}
	a.shape, a.values = model.MatrixOf(len(rows), len(rows[0])), slices.Concat(rows...)
	if slices.ContainsFunc(rows, func(row floats) bool { return len(row) != a.shape.Cols }) {
		return errors.New("the rows of a matrix differ in length")
	}
	return nil
}

func valueOf(m *model.Model, name string) (a array) {
	if declared := m.Resolve(name).Array; declared != nil {
		a.shape = declared.Shape
	}
	for _, element := range m.Elements(name) {
		a.values = append(a.values, element.Value)
	}
	return a
}

// setConsts takes scalars first, since they may be sizes; then arrays; then elements.
func setConsts(m *model.Model, consts map[string]array) error {
	var scalars, arrays, elements []string
	for _, name := range slices.Sorted(maps.Keys(consts)) {
		switch {
		case consts[name].shape.Rank > 0:
			arrays = append(arrays, name)
		case strings.Contains(name, "["):
			elements = append(elements, name)
		default:
			scalars = append(scalars, name)
		}
	}
	setEach := func(names []string) error {
		values := make([]float64, len(names))
		for i, name := range names {
			values[i] = consts[name].values[0]
		}
		_, err := m.SetAll(names, values)
		return err
	}
	if err := setEach(scalars); err != nil {
		return err
	}
	for _, name := range arrays {
		a := consts[name]
		if err := m.SetArray(name, a.shape, func(i int) float64 { return a.values[i] }); err != nil {
			return err
		}
	}
	return setEach(elements)
}

type setParams struct {
	modelParams
	Consts map[string]array `json:"consts"`
}

// set changes all the consts, or none.
func set(c *call, p *setParams) (none, error) {
	s, err := p.session(c)
	if err != nil {
		return none{}, err
	}
	m := model.From(s.problem)
	restore := m.Remember(slices.Collect(maps.Keys(p.Consts))...)
	if err = setConsts(m, p.Consts); err != nil {
		restore()
	}
	return none{}, err
}
