package explore

import (
	"math"
	"strconv"

	"github.com/ocpsolve/ocpsolve/internal/model"
)

// mostSliders bounds the rows of the page. A const matrix may have thousands of elements.
const mostSliders = 200

// slider is a const on the page.
type slider struct {
	Name string `json:"name"`
	// Value is text, since it may be infinite.
	Value string `json:"value"`
	// Set says that the value is not that of the model's text.
	Set bool    `json:"set"`
	Min float64 `json:"min"`
	Max float64 `json:"max"`
	// Whole marks a size or an index.
	Whole bool `json:"whole"`
}

// slidersOf returns one for each const. If there are too many, elements of arrays give way.
func slidersOf(m *model.Model, declared, set map[string]float64) (sliders []slider) {
	room, neighbours := mostSliders, map[int]float64{}
	for _, s := range m.Symbols {
		if s.Kind == model.Const && s.Array == nil {
			room--
		}
		if size := math.Abs(declared[s.Name]); s.Kind == model.Const && size < math.Inf(1) {
			neighbours[s.Pos.Line] = max(neighbours[s.Pos.Line], size)
		}
	}
	for _, s := range m.Symbols {
		if s.Kind != model.Const || s.Array != nil && room <= 0 || len(sliders) == mostSliders {
			continue
		}
		if s.Array != nil {
			room--
		}
		value, isSet := set[s.Name]
		if !isSet {
			value = s.Value
		}
		first, known := declared[s.Name]
		if !known { // an element that a new size has brought
			first = s.Value
		}
		lo, hi := rangeAbout(first, neighbours[s.Pos.Line])
		whole := s.Structural && first == math.Round(first) && first >= 1
		if whole {
			lo = 1
		}
		sliders = append(sliders, slider{s.Name, strconv.FormatFloat(value, 'g', 10, 64), isSet, lo, hi, whole})
	}
	return sliders
}

// rangeAbout returns a range from zero to twice a value. For a value with no size of its
// own, it takes that of the consts on the same line, which tend to be in the same unit.
func rangeAbout(value, neighbours float64) (lo, hi float64) {
	switch {
	case value != 0 && math.Abs(value) < math.MaxFloat64/2:
		return min(0, 2*value), max(0, 2*value)
	case neighbours > 0:
		return -neighbours / 2, neighbours / 2
	}
	return -1, 1
}
