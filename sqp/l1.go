package sqp

import (
	"context"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// memory is how many iterates the line search compares with.
const memory = 5

// l1 is the merit function f + Σ penaltyᵢ |missᵢ|, with the recent iterates. It
// keeps their rows, so that all are judged by the same penalties (Buchanan,
// 2007, table 3.1, change J).
type l1 struct {
	penalty []float64
	recent  [memory]trial
	count   int
}

func (m *l1) allocate(rows int) {
	allocate(rows, &m.penalty)
	for k := range m.recent {
		allocate(rows, &m.recent[k].c)
	}
}

func (m *l1) reset() {
	clear(m.penalty)
	m.count = 0
}

func (s *exact) meritAt(f float64, c []float64) float64 {
	for i, v := range c {
		f += s.merit.penalty[i] * math.Abs(s.miss(i, v))
	}
	return f
}

// promise is what the subproblem says of the merit function along the step.
type promise struct {
	merit, slope float64
	curvature    float64
	noise        float64
}

// promise sets the penalties just above the multipliers, and lets those that are
// higher fall by half the difference (Powell, 1978). A row that an elastic step
// misses by more than before must cost just its price, or the step may lead uphill.
func (s *exact) promise(curvature float64) promise {
	for i, y := range s.y {
		if want := 1.1 * math.Abs(y); s.inconsistent && math.Abs(s.miss(i, s.linear[i])) > math.Abs(s.miss(i, s.at.C[i])) {
			s.merit.penalty[i] = math.Abs(y)
		} else {
			s.merit.penalty[i] = max(want, (s.merit.penalty[i]+want)/2)
		}
	}
	s.line.penalty = largest(s.merit.penalty)
	p := promise{merit: s.meritAt(s.at.F, s.at.C), curvature: curvature}
	p.slope = dense.Dot(s.at.Gradient, s.d) + s.meritAt(0, s.linear) - s.meritAt(0, s.at.C)
	// An interior point falls short of the subproblem's minimum by its duality gap.
	q := s.solved
	gap := q.tol * q.scale * (s.VariableWeight + s.RowWeight + dense.Dot(s.merit.penalty, s.Weight[s.N:])) / q.sigma
	p.noise = s.rounding(p.merit, p.slope)
	if p.slope > -gap && p.slope+curvature/2 > -gap/100 {
		p.noise += gap
	}
	return p
}

// search is the backtracking line search of Grippo, Lampariello and Lucidi
// (1986). Of a full step it asks only for a decrease from the worst of the recent
// iterates.
func (s *exact) search(ctx context.Context, p promise) bool {
	const eta, mostTrials = 1e-4, 20
	m := &s.merit
	now := &m.recent[m.count%memory]
	now.f = s.at.F
	copy(now.c, s.at.C)
	m.count++
	worst := p.merit
	for _, past := range m.recent[:min(m.count, memory)] {
		worst = max(worst, s.meritAt(past.f, past.c))
	}
	rise := func(alpha float64) float64 {
		if !s.try(alpha) {
			return math.NaN()
		}
		return s.meritAt(s.trial.f, s.trial.c) - p.merit
	}
	good := func(alpha, rise float64) bool {
		allowed := worst - p.merit
		if alpha < 1 {
			allowed = 0
		}
		return rise <= allowed+eta*alpha*p.slope+p.noise && s.tolerable() && s.take(alpha)
	}
	for alpha := 1.0; s.line.trials < mostTrials && alpha > 1e-9; {
		r := rise(alpha)
		if good(alpha, r) {
			s.resize(alpha, r, p)
			return true
		}
		if alpha == 1 && s.rowsToBlame(p) && s.correct(ctx) {
			if r := rise(1); good(1, r) {
				s.line.mark = 's'
				return true
			}
			copy(s.d, s.scratch)
		}
		alpha = shorten(alpha, p.slope, r)
	}
	return false
}

// rowsToBlame reports whether the full step would have lowered the merit
// function, had the rows been linear.
func (s *exact) rowsToBlame(p promise) bool {
	f := s.trial.f
	for i, y := range s.y {
		f += y * (s.trial.c[i] - s.linear[i])
	}
	return s.meritAt(f, s.linear) < p.merit+0.1*p.slope && !slices.Equal(s.trial.c, s.linear)
}

// correct replaces the step by one that allows for the curvature of the rows
// along it (Fletcher, 1982), and keeps the old one in scratch. It declines if
// the two differ so much that the rows are far from quadratic.
func (s *exact) correct(ctx context.Context) bool {
	t := s.solved.terms
	for i, c := range s.trial.c {
		s.spare[i] = s.at.C[i] + c - s.linear[i]
	}
	t.c = s.spare
	copy(s.scratch, s.d)
	if !s.solved.minimize(ctx, t) {
		return false
	}
	var change, length float64
	for j, d := range s.scratch {
		change, length = change+s.Weight[j]*(s.d[j]-d)*(s.d[j]-d), length+s.Weight[j]*d*d
	}
	if change > length {
		copy(s.d, s.scratch)
		return false
	}
	return true
}

// take moves to the trial point, and the multipliers as far towards the subproblem's.
func (s *exact) take(alpha float64) bool {
	copy(s.spare, s.at.Y)
	for i, y := range s.y {
		s.at.Y[i] += alpha * (y - s.at.Y[i])
	}
	if !s.accept(alpha, 1) {
		copy(s.at.Y, s.spare)
		s.Differentiate(&s.at, 1)
		return false
	}
	for j, z := range s.z {
		s.at.Z[j] += alpha * (z - s.at.Z[j])
	}
	return true
}

// resize fits the box to how well the step kept its promise.
func (s *exact) resize(alpha, rise float64, p promise) {
	var reach float64
	for j, d := range s.d {
		reach = max(reach, math.Abs(d)/max(1, math.Abs(s.trial.x[j]))) // the point before the step
	}
	switch {
	case alpha < 1:
		s.radius = max(min(s.radius, 2*alpha*reach), s.radius/100, 1e-6)
	case rise < 0.25*(p.slope+p.curvature/2):
		s.radius = min(max(s.radius, 3*reach), 100)
	case rise < 0:
		s.radius = min(max(s.radius, 1.5*reach), 100)
	}
}
