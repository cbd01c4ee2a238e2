package ldl

import "math"

// A noise estimates the rounding error in one row of a Schur complement, so that
// a pivot is judged by how it came about and not by its size.
//
// The computed factors are exact for A+E, where Eᵢᵢ is about ε times the sum tᵢ
// of the magnitudes of the terms of diagonal i. To first order E moves pivot k
// by vᵀEv, where v is row k of L⁻¹, and so by about ε Σ vᵢ²tᵢ. Bounding v through
// |L| would overstate that exponentially along a chain. Instead the factorisation
// solves L y = ±√t as it goes, with scrambled signs: the mean of yₖ² is that sum.
type noise struct {
	terms float64 // tₖ
	probe float64 // yₖ, without its own ±√tₖ
}

const (
	epsilon = 0x1p-52
	// margin covers the scatter of the estimate. It applies to the share of a
	// few rows only, because the errors of many partly cancel.
	margin  = 32
	fewRows = 30
	// Pivot pairs with zero diagonals can cancel a row without touching its
	// diagonal. leastEntry is what that may leave of an equilibrated entry, and
	// leastTerms accounts for its square.
	leastEntry = 1e-13
	leastTerms = leastEntry * leastEntry / (margin * epsilon)
	// muchGrowth is a size at which noise may swamp a pivot that matters.
	muchGrowth = 1e3
)

func (e *noise) size() float64 { return e.terms + e.probe*e.probe }

// diagonal returns the error to expect on the diagonal.
func (e *noise) diagonal() float64 {
	size := e.size()
	near := size
	if limit := fewRows * (1 + e.terms); near > limit {
		near = limit
	}
	return epsilon * (margin*near + size/4)
}

// offDiagonal returns the error to expect where two rows cross.
func (e *noise) offDiagonal(other *noise) float64 {
	return leastEntry + 4*epsilon*math.Sqrt((1+e.size())*(1+other.size()))
}

// add accounts for the row's entry in the column of a pivot that emitted probe.
func (e *noise) add(multiplier, entry, probe float64) {
	e.terms += math.Abs(multiplier * entry)
	e.probe -= multiplier * probe
}

// emit returns yₖ as the given variable is eliminated.
func (e *noise) emit(variable int32) float64 {
	const golden = 0x9e3779b97f4a7c15
	h := uint64(variable) * golden
	sign := (h ^ h>>32) * golden & (1 << 63)
	return e.probe + math.Float64frombits(math.Float64bits(math.Sqrt(e.terms))|sign)
}

// isNoise reports whether the candidate w holds only noise beside its diagonal.
func (f *front) isNoise(w []float64) bool {
	index := f.index[f.done:]
	own := &f.noise[index[0]]
	for j := len(w) - 1; j > 0; j-- {
		if w[j] != 0 && math.Abs(w[j]) > own.offDiagonal(&f.noise[index[j]]) {
			return false
		}
	}
	return true
}
