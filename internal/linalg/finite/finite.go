// Package finite tells numbers from NaN and the infinities.
package finite

// Is reports whether x is finite.
func Is(x float64) bool { return x-x == 0 }

// Not reports whether x is NaN or infinite.
func Not(x float64) bool { return x-x != 0 }

// Or returns x if it is finite, and else the other value.
func Or(x, otherwise float64) float64 {
	if Not(x) {
		return otherwise
	}
	return x
}
