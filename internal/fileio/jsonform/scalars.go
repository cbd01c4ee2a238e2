package jsonform

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
)

// Plain is the form that encoding/json gives a value, on one line.
func Plain[T any](p *T) Form {
	return Form{
		write: func(w *writer) {
			var b bytes.Buffer
			e := json.NewEncoder(&b)
			e.SetEscapeHTML(false)
			w.err = errors.Join(w.err, e.Encode(p))
			w.bytes(bytes.TrimSpace(b.Bytes()))
		},
		read: func(d *json.Decoder) error {
			err := d.Decode(p)
			if wrong := (*json.UnmarshalTypeError)(nil); errors.As(err, &wrong) {
				return fmt.Errorf("a JSON %s is out of place here", wrong.Value)
			}
			return err
		},
	}
}

// Number is the form of a number, which reads back exactly. One that is not
// finite is written as null, and read as NaN.
func Number(x *float64) Form { return NumberOr(x, math.NaN()) }

// NumberOr is like Number, but null or no number at all is read as none.
func NumberOr(x *float64, none float64) Form {
	return Form{
		clear: func() { *x = none },
		write: func(w *writer) { w.bytes(appendNumber(w.AvailableBuffer(), *x)) },
		read: func(d *json.Decoder) error {
			var raw json.RawMessage
			err := d.Decode(&raw)
			if err == nil {
				*x, err = parseNumber(raw, none)
			}
			return err
		},
	}
}

// Int is the form of a whole number. It reads 2.0 too, as a program that has
// only floats writes it.
func Int(n *int) Form {
	form := Plain(n)
	form.read = func(d *json.Decoder) error {
		var x float64
		if err := Number(&x).read(d); err != nil {
			return err
		}
		if x != math.Trunc(x) || math.Abs(x) > math.MaxInt32 {
			return fmt.Errorf("expected a whole number, not %v", x)
		}
		*n = int(x)
		return nil
	}
	return form
}

// Ints is the form of a list of whole numbers, on one line.
func Ints(list *[]int) Form { return Form{write: Plain(list).write, read: List(list, Int).read} }

// Numbers is the form of a list of numbers, on one line.
func Numbers(list *[]float64) Form {
	return Form{
		write: func(w *writer) {
			w.text("[")
			text := make([]byte, 0, 32)
			for i, x := range *list {
				// Curves often repeat a value, and copying is far cheaper than formatting.
				if i == 0 || math.Float64bits(x) != math.Float64bits((*list)[i-1]) {
					text = appendNumber(append(text[:0], ','), x)
				}
				w.bytes(text[max(0, 1-i):])
			}
			w.text("]")
		},
		read: func(d *json.Decoder) error { return d.Decode((*numbers)(list)) },
	}
}

type numbers []float64

// UnmarshalJSON is given valid JSON, so it need only split it at the commas.
func (list *numbers) UnmarshalJSON(text []byte) error {
	*list = nil
	if string(text) == "null" {
		return nil
	}
	if text[0] != '[' {
		return errors.New("expected a list of numbers")
	}
	text = bytes.TrimSpace(text[1 : len(text)-1])
	if len(text) == 0 {
		return nil
	}
	comma := []byte{','}
	*list = make(numbers, 0, 1+bytes.Count(text, comma))
	for item := range bytes.SplitSeq(text, comma) {
		x, err := parseNumber(bytes.TrimSpace(item), math.NaN())
		if err != nil {
			return fmt.Errorf("item %d: %w", len(*list)+1, err)
		}
		*list = append(*list, x)
	}
	return nil
}

func appendNumber(dst []byte, x float64) []byte {
	size := math.Abs(x)
	switch {
	case !(size <= math.MaxFloat64):
		return append(dst, "null"...)
	case size != 0 && size < 1e-5 || size >= 1e15:
		return strconv.AppendFloat(dst, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, x, 'f', -1, 64)
}

func parseNumber(text []byte, none float64) (float64, error) {
	if string(text) == "null" {
		return none, nil
	}
	x, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return 0, fmt.Errorf("expected a number or null, not %.30q", text)
	}
	return x, nil
}
