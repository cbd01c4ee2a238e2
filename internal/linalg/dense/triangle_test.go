package dense

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTrianglesMatchTheirDefinitions(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for n := range 19 {
		a, c := random(rng, n+1, n), random(rng, n+1, n)
		sum, symmetric := c.clone(), c.clone()
		for i := range n {
			for j := i; j < n; j++ {
				x := a.Data[i*a.Stride+j]
				sum.Data[i*c.Stride+j] += x
				symmetric.Data[i*c.Stride+j], symmetric.Data[j*c.Stride+i] = x, x
			}
		}
		for _, mirror := range []func(int, Mat, Mat){Mirror, func(n int, c, a Mat) { mirrorGo(0, n, c, a) }} {
			got := c.clone()
			mirror(n, got, a)
			require.Equal(t, symmetric, got, "n = %d", n)
		}
		for _, add := range []func(int, Mat, Mat){AddUpper, func(n int, c, a Mat) { addUpperGo(0, n, c, a) }} {
			got := c.clone()
			add(n, got, a)
			for i := range n {
				copy(got.Row(i, i), sum.Row(i, i)) // what lies below the diagonal may change
			}
			require.Equal(t, sum, got, "n = %d", n)
		}
	}
}
