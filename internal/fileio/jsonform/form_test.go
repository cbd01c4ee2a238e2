package jsonform

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type record struct {
	Name    string
	Count   int
	Bound   float64
	Values  []float64
	Offsets []int
	Named   map[string]float64
	Parts   []record
	Next    *record
}

func recordForm(r *record) Form {
	return Object(
		Key("name", Plain(&r.Name)).Required(),
		Key("count", Int(&r.Count)),
		Key("bound", NumberOr(&r.Bound, math.Inf(1))),
		Key("values", Numbers(&r.Values)),
		Key("offsets", Ints(&r.Offsets)),
		Key("named", Map(&r.Named, Number)).If(r.Named != nil),
		Key("parts", List(&r.Parts, recordForm)),
		Key("next", Pointer(&r.Next, recordForm)).If(r.Next != nil),
	)
}

func written(t *testing.T, r *record) string {
	t.Helper()
	var b strings.Builder
	require.NoError(t, Write(&b, recordForm(r)))
	return b.String()
}

func TestBothReadersGetEveryBitBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	want := record{
		Name: "a \"<θ>\"\n", Count: 3, Bound: 0.1, Offsets: []int{0, 4}, Named: map[string]float64{"b": 1, `"`: -2},
		Values: []float64{0, 0, math.MaxFloat64, math.SmallestNonzeroFloat64, 1e15, 1e-5},
		Parts:  []record{{Name: "part"}}, Next: &record{Name: "next"},
	}
	for range 1000 {
		want.Values = append(want.Values, math.Ldexp(rng.NormFloat64(), rng.IntN(200)-100))
	}
	var ours, theirs record
	text := written(t, &want)
	require.NoError(t, Read(text, recordForm(&ours)))
	assert.Equal(t, want, ours)
	require.NoError(t, json.Unmarshal([]byte(text), &theirs))
	assert.Equal(t, want.Values, theirs.Values)
	assert.Equal(t, want.Name, theirs.Name)
}

func TestNullStandsForWhatIsNotFinite(t *testing.T) {
	text := written(t, &record{Bound: math.Inf(1), Values: []float64{math.NaN(), 1, math.Inf(-1)}})
	assert.Contains(t, text, `"values": [null,1,null]`)
	var r record
	require.NoError(t, Read(text, recordForm(&r)))
	assert.Equal(t, math.Inf(1), r.Bound)
	assert.True(t, math.IsNaN(r.Values[0]))
}

func TestWhatOtherProgramsWrite(t *testing.T) {
	var r record
	require.NoError(t, Read(`{"new": [{"a": 1}], "count": 2.0, "offsets": [0.0, 1e1], "values": [ 1 ,
		2 ], "parts": null, "name": "n"}`, recordForm(&r)))
	assert.Equal(t, record{Name: "n", Count: 2, Bound: math.Inf(1), Values: []float64{1, 2}, Offsets: []int{0, 10}}, r)
}

func TestErrorsNameTheKeys(t *testing.T) {
	for text, want := range map[string]string{
		" \n":                     "it is empty",
		`{"name": "a"`:            "the JSON is cut short",
		"{\n\"name\": a}":         "not valid, near line 2",
		`{"name": "a"} {}`:        "more text follows",
		`[]`:                      "expected an object",
		`{}`:                      `the key "name" is missing`,
		`{"name": 1}`:             "name: a JSON number is out of place",
		`{"count": 1.5}`:          "count: expected a whole number, not 1.5",
		`{"values": 1}`:           "values: expected a list of numbers",
		`{"values": [1, [2, 3]]}`: "values: item 2: expected a number or null",
		`{"parts": [{"name": "a"}, {"bound": "x"}]}`: "parts: item 2: bound: expected a number or null",
	} {
		assert.ErrorContains(t, Read(text, recordForm(new(record))), want, text)
	}
}
