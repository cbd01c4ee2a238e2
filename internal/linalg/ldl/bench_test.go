package ldl

import "testing"

func BenchmarkShapes(b *testing.B) {
	rng := seeded(1)
	for _, c := range []struct {
		name string
		*system
	}{
		{"tiny", randomKKT(rng, 6, 3, 0, false)},
		{"tridiagonal", laplacian(20000, 1, 1)},
		{"banded", secondDifferences(10000, 1)},
		{"grid2", laplacian(150, 2, 1)},
		{"grid3", laplacian(25, 3, 1)},
		{"poisson", poissonControl(80)},
		{"dense", denseSymmetric(rng, 1024, 100)},
		{"denseRows", denseJacobian(rng, 10000, 5, 0)},
		{"denseColumns", denseJacobian(rng, 3, 10000, -1)},
		{"wide", denseJacobian(rng, 2000, 200, 0)},
		{"collocation4", collocation(rng, 2000, 4, 2)},
		{"collocation20", collocation(rng, 200, 20, 5)},
	} {
		b.Run(c.name+"/Analyze", func(b *testing.B) {
			for b.Loop() {
				c.analyze()
			}
		})
		f := c.analyze()
		f.Factor(c.values)
		b.Run(c.name+"/Factor", func(b *testing.B) {
			for b.Loop() {
				f.Factor(c.values)
			}
			b.ReportMetric(f.Flops()/1e6, "Mflop")
		})
		b.Run(c.name+"/Solve", func(b *testing.B) {
			x := make([]float64, c.order())
			for b.Loop() {
				copy(x, c.values)
				f.Solve(x)
			}
		})
	}
}
