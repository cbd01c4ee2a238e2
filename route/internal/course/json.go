package course

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// document is a JSON text that is being read. It keeps the first mistake, after
// which all values read as zero, so that its readers need not test for errors.
type document struct {
	name, text string
	err        error
}

// value is a part of a document that knows its place. One that is absent has
// the place of the object that lacks it.
type value struct {
	doc    *document
	parent *value
	key    string // in an object
	index  int    // in a list
	offset int

	token   json.Token // the opening bracket of an object or a list
	absent  bool
	members []*value
}

func parse(name, text string) (*value, error) {
	doc := &document{name: name, text: text}
	// Unlike a Decoder, this says exactly where the syntax is wrong, and it limits the depth.
	var syntax *json.SyntaxError
	if err := json.Unmarshal([]byte(text), new(json.RawMessage)); errors.As(err, &syntax) {
		(&value{doc: doc, offset: max(0, int(syntax.Offset)-1)}).fail("this is not valid JSON: %v", err)
		return nil, doc.err
	}
	d := json.NewDecoder(strings.NewReader(text))
	d.UseNumber()
	root := &value{doc: doc}
	root.decode(d)
	return root, doc.err
}

// decode reads v from JSON that is known to be valid.
func (v *value) decode(d *json.Decoder) {
	text := v.doc.text
	v.offset = len(text) - len(strings.TrimLeft(text[d.InputOffset():], " \t\r\n,:"))
	v.token, _ = d.Token()
	if !v.isObject() && !v.isList() {
		return
	}
	for d.More() {
		member := &value{doc: v.doc, parent: v, index: len(v.members)}
		if v.isObject() {
			key, _ := d.Token()
			member.key, _ = key.(string)
		}
		member.decode(d)
		v.members = append(v.members, member)
	}
	_, _ = d.Token() // the closing bracket
}

// path returns the field's name, such as land[2].radius.
func (v *value) path() string {
	switch {
	case v.parent == nil:
		return ""
	case v.parent.isList():
		return fmt.Sprintf("%s[%d]", v.parent.path(), v.index)
	}
	return strings.TrimPrefix(v.parent.path()+"."+v.key, ".")
}

func (v *value) fail(format string, args ...any) {
	if v.failed() {
		return
	}
	before := v.doc.text[:v.offset]
	start := strings.LastIndexByte(before, '\n') + 1
	line, _, _ := strings.Cut(v.doc.text[start:], "\n")
	v.doc.err = &model.Error{
		File: v.doc.name, Line: 1 + strings.Count(before, "\n"), Column: 1 + utf8.RuneCountInString(before[start:]),
		Message:    strings.TrimPrefix(v.path()+": ", ": ") + fmt.Sprintf(format, args...),
		SourceLine: line,
	}
}

// check fails with err, if that is not nil, and reports whether all is well so far.
func (v *value) check(err error) bool {
	if err != nil {
		v.fail("%v", err)
	}
	return !v.failed()
}

// want fails unless v is what it should be, and reports whether all is well so far.
func (v *value) want(holds bool, what string) bool {
	if v.absent {
		v.fail("this field is missing; it must be %s", what)
	} else if !holds {
		v.fail("must be %s", what)
	}
	return !v.failed()
}

func (v *value) failed() bool   { return v.doc.err != nil }
func (v *value) given() bool    { return v.token != nil }
func (v *value) isObject() bool { return v.token == json.Delim('{') }
func (v *value) isList() bool   { return v.token == json.Delim('[') }
func (v *value) isText() bool   { _, ok := v.token.(string); return ok }

// object checks that v is an object with no other fields than the given ones.
func (v *value) object(keys ...string) {
	if !v.want(v.isObject(), "an object with fields among "+strings.Join(keys, ", ")) {
		return
	}
	for _, m := range v.members {
		switch {
		case v.failed():
		case !slices.Contains(keys, m.key):
			m.fail("there is no such field here, only %s%s", strings.Join(keys, ", "), spell.Suggest(m.key, keys))
		case v.get(m.key) != m:
			m.fail("this field is given twice")
		}
	}
}

func (v *value) get(key string) *value {
	if i := slices.IndexFunc(v.members, func(m *value) bool { return m.key == key }); i >= 0 {
		return v.members[i]
	}
	return &value{doc: v.doc, parent: v, key: key, offset: v.offset, absent: true}
}

func (v *value) has(key string) bool { return v.get(key).given() }

// list returns the items of a list that has at least so many.
func (v *value) list(fewest int, what string) []*value {
	if !v.want(v.isList() && len(v.members) >= fewest, what) {
		return nil
	}
	return v.members
}

// pair returns the items of a list of two.
func (v *value) pair(what string) (first, second *value) {
	if !v.want(v.isList() && len(v.members) == 2, what) {
		return v, v
	}
	return v.members[0], v.members[1]
}

func (v *value) string() string {
	text, ok := v.token.(string)
	v.want(ok, "text in quotes")
	return text
}

// largest bounds every number, so that no product of a few can overflow.
const largest = 1e15

func (v *value) numberThat(holds func(float64) bool, what string) float64 {
	text, _ := v.token.(json.Number)
	x, err := strconv.ParseFloat(string(text), 64)
	if !v.want(text != "" && holds(x), what) || !v.want(err == nil && math.Abs(x) <= largest, "less than 1e15 in size") {
		return 0
	}
	return x
}

func (v *value) number() float64 {
	return v.numberThat(func(float64) bool { return true }, "a number")
}

func (v *value) positive() float64 {
	return v.numberThat(func(x float64) bool { return x > 0 }, "a positive number")
}

func (v *value) notNegative() float64 {
	return v.numberThat(func(x float64) bool { return x >= 0 }, "a number that is not negative")
}

func (v *value) between(lo, hi float64) float64 {
	return v.numberThat(func(x float64) bool { return lo <= x && x <= hi }, fmt.Sprintf("a number from %g to %g", lo, hi))
}

func (v *value) count(lo, hi int) int {
	whole := func(x float64) bool { return float64(lo) <= x && x <= float64(hi) && x == math.Trunc(x) }
	return int(v.numberThat(whole, fmt.Sprintf("a whole number from %d to %d", lo, hi)))
}

func (v *value) point() geom.Vec {
	x, y := v.pair("a point, [x, y]")
	return geom.Vec{X: x.number(), Y: y.number()}
}

// optional reads v if it is given.
func optional[T any](v *value, read func(*value) T, otherwise T) T {
	if !v.given() {
		return otherwise
	}
	return read(v)
}

// each reads the items of a list.
func each[T any](items []*value, read func(*value) T) []T {
	all := make([]T, len(items))
	for i, item := range items {
		all[i] = read(item)
	}
	return all
}
