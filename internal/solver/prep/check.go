package prep

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/nlp"
)

var errNoShape = errors.New("the problem's Shape is nil")

// finite reports whether v holds no NaN, and nothing so large that its square overflows.
func finite(v []float64) bool { return dense.Dot(v, v) < math.Inf(1) }

// parts is finite for a long vector, shared among threads.
type parts struct {
	loop   *par.Loop
	v      []float64
	failed atomic.Bool
}

const partLength = 1 << 13

func (p *parts) test(_, i int) {
	if !finite(p.v[i*partLength : min((i+1)*partLength, len(p.v))]) {
		p.failed.Store(true)
	}
}

func (p *Problem) finiteInParts(v []float64) bool {
	const perNanosecond = 5 // numbers
	p.parts.v = v
	p.parts.failed.Store(false)
	p.parts.loop.Run((len(v)+partLength-1)/partLength, len(v)/perNanosecond)
	return !p.parts.failed.Load()
}

// checkOptions also fills in the defaults.
func checkOptions(user nlp.Problem, opts *nlp.Options) error {
	switch {
	case user == nil:
		return errors.New("the problem is nil")
	case !(opts.Tol >= 0 && opts.Tol < math.Inf(1)):
		return fmt.Errorf("the tolerance is %g; it must be a positive number", opts.Tol)
	case opts.MaxIterations < 0:
		return fmt.Errorf("the limit on iterations is %d; it must be positive", opts.MaxIterations)
	}
	for _, tol := range [...]float64{opts.AcceptableTol, opts.Unscaled.Violation, opts.Unscaled.Stationarity, opts.Unscaled.Complementarity} {
		if !(tol >= 0) {
			return fmt.Errorf("an acceptable or unscaled tolerance is %g; it must be positive, or zero for the default", tol)
		}
	}
	opts.Tol, opts.MaxIterations = cmp.Or(opts.Tol, defaultTol), cmp.Or(opts.MaxIterations, 3000)
	opts.AcceptableTol = cmp.Or(opts.AcceptableTol, defaultAcceptableTol)
	return nil
}

// checkLength accepts a length of zero for what is optional.
func checkLength(field string, got, want int, optional bool) error {
	if got == want || (optional && got == 0) {
		return nil
	}
	return fmt.Errorf("%s has %d elements, but the problem needs %d", field, got, want)
}

func checkEntries(field string, entries []nlp.Entry, rows, cols int) error {
	for k, e := range entries {
		if uint(e.Row) >= uint(rows) || uint(e.Col) >= uint(cols) {
			return fmt.Errorf("%s[%d] is (%d, %d), outside a matrix of %d by %d", field, k, e.Row, e.Col, rows, cols)
		}
	}
	return nil
}

// checkStructure takes the entries of chains on trust, since only our own code makes those.
func checkStructure(shape *nlp.Shape, chained *kkt.Structure) error {
	jacobian, hessian := chained.InChains()
	n, m := len(shape.Start), len(shape.RowLower)
	return cmp.Or(
		checkEntries("Shape.Jacobian", shape.Jacobian[jacobian:], m, n),
		checkEntries("Shape.Hessian", shape.Hessian[hessian:], n, n),
		checkLength("Shape.Linear", len(shape.Linear), m, true),
		checkStages(shape.Stages, n, m))
}

func checkStages(s *nlp.Stages, n, m int) error {
	if s == nil {
		return nil
	}
	if err := cmp.Or(
		checkLength("Stages.Of", len(s.Of), n, false), checkLength("Stages.Defines", len(s.Defines), m, false),
		checkLength("Stages.Weight", len(s.Weight), n, true), checkLength("Stages.RowWeight", len(s.RowWeight), m, true),
	); err != nil {
		return err
	}
	last := int32(0)
	for j, stage := range s.Of {
		if stage < last || int(stage) > n {
			return fmt.Errorf("Stages.Of[%d] is %d; stages count up from 0, and are no more than the variables", j, stage)
		}
		last = stage
	}
	for i, j := range s.Defines {
		if j < -1 || int(j) >= n {
			return fmt.Errorf("Stages.Defines[%d] is %d, which is no variable", i, j)
		}
	}
	for _, weights := range [][]float64{s.Weight, s.RowWeight} {
		for _, w := range weights {
			if !(w > 0 && w < math.Inf(1)) {
				return fmt.Errorf("a weight of Shape.Stages is %g; it must be positive", w)
			}
		}
	}
	return nil
}

// loadBounds copies and checks what may change between solves.
func (p *Problem) loadBounds() error {
	shape, n, m := p.shape, p.N, p.M
	if err := cmp.Or(
		checkLength("Shape.Start", len(shape.Start), n, false),
		checkLength("Shape.Lower", len(shape.Lower), n, true), checkLength("Shape.Upper", len(shape.Upper), n, true),
		checkLength("Shape.RowLower", len(shape.RowLower), m, false), checkLength("Shape.RowUpper", len(shape.RowUpper), m, false),
		p.checkWarm(),
	); err != nil {
		return err
	}
	for j := copy(p.Lower, shape.Lower); j < n; j++ {
		p.Lower[j] = math.Inf(-1)
	}
	for j := copy(p.Upper, shape.Upper); j < n; j++ {
		p.Upper[j] = math.Inf(1)
	}
	copy(p.Lower[n:], shape.RowLower)
	copy(p.Upper[n:], shape.RowUpper)
	const endless = 1e20 // modelling languages write infinity so
	lower, upper := p.Lower, p.Upper[:len(p.Lower)]
	for i, lo := range lower {
		hi := upper[i]
		if !(lo <= math.MaxFloat64 && hi >= -math.MaxFloat64) {
			return fmt.Errorf("%s has the bounds [%g, %g]", p.Name(i), lo, hi)
		}
		if lo == hi {
			continue
		}
		if lo <= -endless {
			lower[i] = math.Inf(-1)
		}
		if hi >= endless {
			upper[i] = math.Inf(1)
		}
	}
	if finite(p.start()) {
		return nil
	}
	for j, x := range p.start() {
		if x-x != 0 {
			return fmt.Errorf("%s starts at %g", p.Name(j), x)
		}
	}
	return nil
}

func (p *Problem) checkWarm() error {
	warm := p.Options.Warm
	if warm == nil {
		return nil
	}
	if !finite(warm.Y) || !finite(warm.Z) {
		return errors.New("a multiplier of the warm start is not finite")
	}
	return cmp.Or(
		checkLength("Warm.X", len(warm.X), p.N, false),
		checkLength("Warm.Y", len(warm.Y), p.M, true), checkLength("Warm.Z", len(warm.Z), p.N, true))
}

// Name names a variable, or for i ≥ N a row.
func (p *Problem) Name(i int) string {
	namer, named := p.user.(nlp.Namer)
	switch {
	case named && i < p.N:
		return namer.VariableName(i)
	case named:
		return namer.RowName(i - p.N)
	case i < p.N:
		return fmt.Sprintf("variable %d", i)
	}
	return fmt.Sprintf("row %d", i-p.N)
}
