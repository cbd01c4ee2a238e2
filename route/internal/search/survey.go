package search

import (
	"cmp"
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// The numbers of squares in a lattice.
const (
	roughSquares = 1200
	fineSquares  = 12000
)

// survey finds out how large a course is, in distance and in time.
type survey struct {
	*course.Course
	pacer    *pacer
	outline  geom.Polygon // of the finish
	ends     geom.Box     // holds the starts, and the points of the finish nearest to them
	distance float64      // from the furthest start to the finish

	rough *sweep  // of the region that the best route should keep within
	speed float64 // the boat's usual top speed
	time  float64 // from start to finish: a rough figure, or a guess if no way was found
}

func newSurvey(ctx context.Context, c *course.Course, h *helm) *survey {
	s := &survey{Course: c, pacer: &pacer{helm: h, steady: c.Steady()}, ends: geom.BoxOf(c.Starts...)}
	s.outline = c.Finish.Outline(c.Extent.Size().Len() / 1e4)
	for _, p := range c.Starts {
		goal := s.outline.Nearest(p)
		s.ends, s.distance = s.ends.Union(geom.BoxOf(goal)), max(s.distance, goal.Sub(p).Len())
	}
	s.speed = s.firstSpeed()
	s.time = s.distance / s.speed
	s.widen(ctx)
	return s
}

// firstSpeed returns the top speed over the ground at the ends of the course,
// as soon as there is any.
func (s *survey) firstSpeed() (speed float64) {
	for t := 0.0; speed < 1e-12 && t < 1e9; t = max(2*t, 1e-3) {
		for _, p := range append(s.ends.Corners(), s.Starts[0]) {
			s.pacer.look(p, t)
			speed = max(speed, s.pacer.topSpeed, s.pacer.weather.Current.Len())
		}
	}
	if speed < 1e-12 {
		return 1
	}
	return speed
}

// widen sweeps ever larger regions roughly, until one has a way to the finish
// and the next has none much better.
func (s *survey) widen(ctx context.Context) {
	const firstMargin, growth, worthwhile = 0.6, 2.5, 0.95
	best := math.Inf(1)
	var last geom.Box
	for margin := firstMargin * s.distance; s.rough == nil || ctx.Err() == nil; margin *= growth {
		region := s.ends.Grow(margin)
		if s.Sea.Water != nil {
			region = region.Within(s.Sea.Water.Bounds())
		}
		if region == last {
			return
		}
		last = region
		rough := s.forward(ctx, newLattice(s.Course, region, spacingFor(region, roughSquares)))
		for rough.across < s.time/2 { // the weather was sampled too seldom
			s.time = rough.across
			rough = s.forward(ctx, rough.lattice)
		}
		s.rough = cmp.Or(s.rough, rough)
		// A coarser lattice has other errors, so the old region is measured again on it.
		switch {
		case rough.across < worthwhile*best && (best > unreachable || rough.across < worthwhile*s.within(ctx, rough.lattice)):
			best = rough.across
			s.rough, s.time, s.speed = rough, best, cmp.Or(rough.speed, s.speed)
		case best < unreachable || margin > growth*max(s.distance, s.Extent.Size().Len()):
			return
		}
	}
}

// within returns the time across a lattice by its nodes in the present region.
func (s *survey) within(ctx context.Context, l *lattice) float64 {
	part := *l
	part.allowed = s.rough.box.Grow(l.spacing)
	return s.forward(ctx, &part).across
}

// ahead returns the forward sweep for a search in steps of a given length, which
// its nodes need be no closer than.
func (s *survey) ahead(ctx context.Context, length float64) *sweep {
	spacing := max(spacingFor(s.rough.box, fineSquares), min(length, s.distance))
	if fine := s.forward(ctx, newLattice(s.Course, s.rough.box, spacing)); fine.across < unreachable {
		return fine
	}
	return s.rough
}

func spacingFor(region geom.Box, squares float64) float64 {
	size := region.Size()
	return max(math.Sqrt(size.X*size.Y/squares), 8*max(size.X, size.Y)/squares)
}

func (s *survey) forward(ctx context.Context, l *lattice) *sweep {
	const slices, beyond = 100, 0.05
	s.pacer.slice = s.time / slices
	return newSweep(ctx, l, s.pacer, 1, 0, beyond)
}

// guide ranks boats by their time to the finish.
type guide struct {
	back      *sweep
	finishBox geom.Box
	// A boat for which the sweep knows no way ranks last, and makes straight for the finish.
	finish   geom.Polygon
	lostTime float64
	lostPace pace
}

// guide returns the guide for boats that will finish at about the given time.
func (s *survey) guide(ctx context.Context, l *lattice, arrival float64) *guide {
	const beyond, lost = 0.3, 100
	return &guide{newSweep(ctx, l, s.pacer, -1, arrival, beyond), s.Finish.Bounds(), s.outline, lost * arrival, evenPace(s.speed)}
}

func (g *guide) aim(p geom.Vec) mark {
	if m, ok := g.back.aim(p); ok {
		return m
	}
	return mark{g.finish.Nearest(p), g.lostTime, &g.lostPace}
}
