package prep

import (
	"math"
	"math/rand/v2"

	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
)

func (p *Problem) start() []float64 {
	if warm := p.Options.Warm; warm != nil {
		return warm.X
	}
	return p.shape.Start
}

// Inside returns the value nearest x that keeps the given margin from the
// bounds of variable or row i. The margin is relative to the size of the bound
// and to the width of the range (Wächter and Biegler, 2006, section 3.6).
func (p *Problem) Inside(i int, x, margin float64) float64 {
	lo, hi := p.Lower[i], p.Upper[i]
	room := func(bound float64) float64 {
		size := max(1, math.Abs(bound))
		if p.Policy.Prescaled {
			size = 1
			if i >= p.N {
				size = p.Weight[i]
			}
		}
		return margin * min(size, hi-lo)
	}
	if lo > math.Inf(-1) {
		x = max(x, lo+room(lo))
	}
	if hi < math.Inf(1) {
		x = min(x, hi-room(hi))
	}
	return x
}

// moveInside is Inside for all the variables.
func (p *Problem) moveInside(x []float64, margin float64) {
	vector.Clamp(x, x, p.Lower, p.Upper)
	for _, j := range p.Bounded {
		if int(j) >= p.N {
			break
		}
		if !p.Policy.Prescaled || x[j]-p.Lower[j] <= margin || p.Upper[j]-x[j] <= margin { // or else it is far enough
			x[j] = p.Inside(int(j), x[j], margin)
		}
	}
}

// Start sets at to the scaled starting point, the given margin inside the
// bounds of the variables, with its values and derivatives. It moves off a
// point where those are not finite, and reports whether it found one where they are.
func (p *Problem) Start(at *Point, margin float64) bool {
	clear(at.Y)
	clear(at.Z)
	if warm := p.Options.Warm; warm != nil {
		copy(at.Y, warm.Y)
		copy(at.Z, warm.Z)
		p.presolveMultipliers(at)
	}
	evaluate := func(shift func(j int, x float64) float64) bool {
		copy(at.X, p.start())
		for j := 0; j < p.N && shift != nil; j++ {
			at.X[j] = shift(j, at.X[j])
		}
		p.moveInside(at.X, margin)
		at.F = p.Values(at.C, at.X)
		return !math.IsNaN(at.F) && p.Differentiate(at, 1)
	}
	var unmoved func(int, float64) float64
	var random rand.PCG
	random.Seed(1, math.Float64bits(p.Scatter))
	scattered := func(j int, x float64) float64 { return p.draw(&random, j, x, p.Scatter) }
	defined := (p.Scatter > 0 && evaluate(scattered)) || evaluate(unmoved)
	if !defined && p.unpin() {
		defined = evaluate(unmoved)
	}
	if !defined && !p.nudge(evaluate) {
		evaluate(unmoved)
		return false
	}
	if !p.Policy.Prescaled {
		p.chooseScales(at)
	}
	return true
}

// nudge tries ever larger moves, in one direction and at random.
func (p *Problem) nudge(evaluate func(shift func(j int, x float64) float64) bool) bool {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, size := range []float64{1e-2, 1e-1, 1, 10} {
		for _, mean := range []float64{1, -1, 0, 0} {
			p.nudged = evaluate(func(j int, x float64) float64 {
				x = p.Inside(j, x, 0)
				return p.Inside(j, x+size*max(1, math.Abs(x))*(mean+rng.Float64()-0.5), min(size, 0.1))
			})
			if p.nudged {
				return true
			}
		}
	}
	return false
}

// presolveMultipliers is the reverse of postsolve.
func (p *Problem) presolveMultipliers(at *Point) {
	for _, s := range p.singletons {
		at.Z[s.variable] -= at.Y[s.row] * s.slope
	}
	for _, i := range p.ignored {
		at.Y[i] = 0
	}
}

// draw returns a random value of variable j, within its bounds and the given
// relative reach of x.
func (p *Problem) draw(random *rand.PCG, j int, x, reach float64) float64 {
	x = p.Inside(j, x, 0)
	reach *= max(1, math.Abs(x))
	lo, hi := max(x-reach, p.Lower[j]), min(x+reach, p.Upper[j])
	return lo + (hi-lo)*float64(random.Uint64())/(1<<64)
}
