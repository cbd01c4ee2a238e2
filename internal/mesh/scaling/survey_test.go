package scaling

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
)

func TestTypicalIsTheUpperQuartileOfWhatIsFinite(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		var values tape.Lanes
		var known []float64
		undefined, zero := rng.Float64(), rng.Float64()
		for lane := range values {
			switch {
			case rng.Float64() < undefined:
				values[lane] = []float64{math.NaN(), math.Inf(-1)}[lane%2]
				continue
			case rng.Float64() > zero:
				values[lane] = rng.NormFloat64()
			}
			known = append(known, math.Abs(values[lane]))
		}
		slices.Sort(known)
		want := 0.0
		if n := len(known); n > 0 {
			want = cmp.Or(known[3*n/4], known[n-1])
		}
		require.Equal(t, want, typical(&values))
	}
}
