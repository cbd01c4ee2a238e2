// Package bridge carries what one public package tells another part of the module, and
// users need not see.
package bridge

// Field holds a value for [Of]. A public struct embeds it under a lower-case alias, which
// adds no name to what the struct exports.
type Field[T any] struct{ value T }

// Hold returns a field with that value.
func Hold[T any](value T) Field[T] { return Field[T]{value} }

func (f Field[T]) held() T { return f.value } //nolint:unused // Of calls it through an interface

// Of returns the value of the field that the owner embeds.
func Of[T any](owner interface{ held() T }) T { return owner.held() }

// Rescaling says that a formula is a variable in other units, or from another origin:
// Scale times the variable, plus Offset. For any other formula, Variable is empty.
type Rescaling struct {
	Variable      string
	Scale, Offset float64
}

// Trace is a line of a panel that follows a solution through time.
type Trace struct {
	// At each time in T, the line is at X and Y on the axes of the panel's plot.
	T, X, Y []float64
	// Values holds what it shows at those times, for each of the Names.
	Names  []string
	Values [][]float64
}
