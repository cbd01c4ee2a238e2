package nl

import (
	"math"
	"math/big"
	"strconv"
)

// Function is an operator of two operands that no formula computes exactly. It
// implements sym.Func.
type Function uint8

// The functions. Their values are those of the AMPL Solver Library.
const (
	remainder Function = iota // has the sign of the dividend
	round                     // to so many places, and a tie to even
	truncate                  // to so many places
	precision                 // rounds to so many digits
)

// Name implements sym.Func.
func (f Function) Name() string { return [...]string{"mod", "round", "trunc", "precision"}[f] }

// Size implements sym.Func.
func (Function) Size() (args, results int) { return 2, 1 }

// Serial implements sym.Func.
func (Function) Serial() bool { return false }

// Evaluator implements sym.Func. All but the remainder are constant piece by piece.
func (f Function) Evaluator(order int) func(dst, args []float64) {
	return func(dst, args []float64) {
		a, b := args[0], args[1]
		clear(dst)
		if order == 0 {
			dst[0] = f.value(a, b)
		} else if order == 1 && f == remainder {
			dst[0], dst[1] = 1, -math.Round((a-math.Mod(a, b))/b)
		}
	}
}

func (f Function) value(a, b float64) float64 {
	const mostPlaces = 1100 // a float64 has no digit further from the point
	switch {
	case f == remainder:
		return math.Mod(a, b)
	case math.IsNaN(b):
		return b
	case math.IsNaN(a) || math.IsInf(a, 0):
		return a
	}
	places := int(min(max(b, -mostPlaces), mostPlaces))
	switch {
	case f == precision && places > 0:
		return reread(a, 'e', places-1)
	case f == precision:
		return a
	case f == truncate && b == 0:
		return math.Trunc(a)
	}
	rounded := roundTo(a, places)
	if f == truncate && rounded != a {
		return roundTo(a-math.Copysign(math.Pow10(-places)/2, a), places)
	}
	return rounded
}

// roundTo rounds the exact value of x, so 1.005, which is a little less, gives 1.00.
func roundTo(x float64, places int) float64 {
	if places >= 0 {
		return reread(x, 'f', places)
	}
	unit := new(big.Rat).SetInt(new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(-places)), nil))
	units := new(big.Rat).SetFloat64(x)
	units.Quo(units, unit)
	nearest, _ := new(big.Rat).SetString(units.FloatString(0)) // a tie goes away from zero
	if two := big.NewInt(2); units.Denom().Cmp(two) == 0 && nearest.Num().Bit(0) == 1 {
		nearest.Sub(nearest, big.NewRat(int64(units.Sign()), 1))
	}
	rounded, _ := nearest.Mul(nearest, unit).Float64()
	return rounded
}

// reread returns x as it reads when written with so many decimals.
func reread(x float64, format byte, decimals int) float64 {
	var buffer [32]byte
	y, _ := strconv.ParseFloat(string(strconv.AppendFloat(buffer[:0], x, format, decimals, 64)), 64) // an overflow gives infinity
	return y
}
