package jsonform

import (
	"encoding/json"
	"math"
	"strconv"
)

// Float is a number for encoding/json, with null for one that is not finite, as in [Number].
type Float float64

// MarshalJSON implements json.Marshaler.
func (x Float) MarshalJSON() ([]byte, error) { return appendNumber(nil, float64(x)), nil }

// UnmarshalJSON implements json.Unmarshaler. It reads null as NaN, and the strings
// "inf" and "-inf" as what they say.
func (x *Float) UnmarshalJSON(text []byte) error {
	switch string(text) {
	case "null":
		*x = Float(math.NaN())
	case `"inf"`:
		*x = Float(math.Inf(1))
	case `"-inf"`:
		*x = Float(math.Inf(-1))
	default:
		value, err := strconv.ParseFloat(string(text), 64)
		if err != nil {
			return json.Unmarshal(text, (*float64)(x)) // says what is wrong
		}
		*x = Float(value)
	}
	return nil
}

// Floats is a list of [Float], for code that holds plain numbers.
type Floats []float64

// MarshalJSON implements json.Marshaler.
func (list Floats) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for i, x := range list {
		if i > 0 {
			text = append(text, ',')
		}
		text = appendNumber(text, x)
	}
	return append(text, ']'), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (list *Floats) UnmarshalJSON(text []byte) error {
	var read []Float
	err := json.Unmarshal(text, &read)
	if read != nil {
		*list = make(Floats, len(read))
	}
	for i, x := range read {
		(*list)[i] = float64(x)
	}
	return err
}
