package search

import (
	"container/heap"
	"context"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// reach is how many squares a leg of a sweep may span.
const reach = 2

// sweep holds, for each node, the least time from the start or to the finish,
// for a boat that tacks for free and may anchor. It is Dijkstra's method, with
// each leg free to end between two nodes as in Tsitsiklis (1995).
type sweep struct {
	*lattice
	sense float64   // 1 forward from the start, -1 backward from the finish
	times []float64 // infinite until a node is settled
	paces []pace    // about each settled node, when the sweep passed it

	across float64 // the time from start to finish, or infinite
	speed  float64 // the boat's mean top speed
}

// mark is a place with a known time, and the pace about it.
type mark struct {
	at   geom.Vec
	time float64
	pace *pace
}

// from returns the time from p to the finish, by way of m.
func (m *mark) from(p geom.Vec) float64 { return m.time + m.pace.time(m.at.Sub(p)) }

// newSweep starts at the time origin from the nodes of one role, and goes on
// until a share beyond the time of the first node of the other.
func newSweep(ctx context.Context, l *lattice, p *pacer, sense, origin, beyond float64) *sweep {
	unknown := []float64{math.Inf(1)}
	s := &sweep{lattice: l, sense: sense, times: slices.Repeat(unknown, len(l.nodes)), paces: make([]pace, len(l.nodes)), across: math.Inf(1)}
	source, target := start, finish
	if sense < 0 {
		source, target = finish, start
	}
	var pending offers
	offered := slices.Clone(s.times)
	for n, node := range l.nodes {
		if node.role == source {
			pending, offered[n] = append(pending, offer{0, int32(n), -1}), 0
		}
	}
	for settled := 1.0; len(pending) > 0 && pending[0].time <= s.across*(1+beyond) && ctx.Err() == nil; {
		o := heap.Pop(&pending).(offer)
		if o.time > offered[o.node] || !l.allowed.Holds(l.nodes[o.node].at) {
			continue
		}
		at := l.nodes[o.node].at
		open := l.sea.Open(geom.Around(at, (reach+2)*l.spacing))
		if o.via >= 0 {
			_, o.time = s.slide(at, o.via, open)
		}
		s.times[o.node], offered[o.node] = o.time, -1
		if l.nodes[o.node].role == target {
			s.across = min(s.across, o.time)
		}
		pace := &s.paces[o.node]
		s.speed += (p.measure(pace, at, origin+sense*o.time, sense, reach*l.spacing) - s.speed) / settled
		settled++
		for n := range l.around(at, reach) {
			if offered[n] <= o.time {
				continue
			}
			to := l.nodes[n].at
			if time := o.time + pace.time(to.Sub(at).Scale(sense)); time < min(offered[n], unreachable) && (open || !l.sea.Bars(at, to)) {
				offered[n] = time
				heap.Push(&pending, offer{time, n, o.node})
			}
		}
	}
	return s
}

// unreachable is less than any time that includes a share of never.
const unreachable = never * 1e-14

// slide returns the best mark for p between the node via and a settled node next
// to it, and the time at p. Open says that there is no shore near.
func (s *sweep) slide(p geom.Vec, via int32, open bool) (best mark, least float64) {
	const narrowings, golden = 7, 0.381966
	base := mark{s.nodes[via].at, s.times[via], &s.paces[via]}
	leg := p.Sub(base.at).Scale(s.sense)
	best, least = base, base.time+base.pace.time(leg)
	for n := range s.around(base.at, 1) {
		shift, rise := s.nodes[n].at.Sub(base.at), s.times[n]-base.time
		timeAt := func(share float64) float64 {
			return base.time + share*rise + base.pace.time(leg.Sub(shift.Scale(s.sense*share)))
		}
		// Only a move across the leg can help, and the time is convex in the share.
		if math.Abs(shift.Cross(leg)) <= math.Abs(shift.Dot(leg)) || !(timeAt(0.02) < least) {
			continue
		}
		lo, hi, share := 0.0, 1.0, golden
		time := timeAt(share)
		for range narrowings {
			next := lo + hi - share
			if t := timeAt(next); t < time {
				share, next, time = next, share, t
			}
			if next < share {
				lo = next
			} else {
				hi = next
			}
		}
		at := base.at.Add(shift.Scale(share))
		if time < least && (open || !s.sea.Bars(base.at, s.nodes[n].at) && !s.sea.Bars(p, at)) {
			best, least = mark{at, base.time + share*rise, base.pace}, time
		}
	}
	return best, least
}

// aim returns the mark that a boat at p should make for, by a backward sweep.
// It prefers one that is too far off to be passed in a stage.
func (s *sweep) aim(p geom.Vec) (mark, bool) {
	open := s.sea.Open(geom.Around(p, (reach+2)*s.spacing))
	for _, nearest := range [...]float64{1.5 * s.spacing, 0} {
		best, least := int32(-1), unreachable
		for n := range s.around(p, reach) {
			if !(s.times[n] < least) {
				continue
			}
			node := &s.nodes[n]
			leg := node.at.Sub(p)
			if time := s.times[n] + s.paces[n].time(leg); time < least && (node.role != middle || leg.Dot(leg) >= nearest*nearest) && (open || !s.sea.Bars(p, node.at)) {
				best, least = n, time
			}
		}
		if best >= 0 {
			m, _ := s.slide(p, best, open)
			return m, true
		}
	}
	return mark{}, false
}

// offer is a time at which a node can be reached from another.
type offer struct {
	time      float64
	node, via int32
}

// offers is a heap, the earliest first.
type offers []offer

func (h offers) Len() int           { return len(h) }
func (h offers) Less(i, j int) bool { return h[i].time < h[j].time }
func (h offers) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *offers) Push(x any)        { *h = append(*h, x.(offer)) }

func (h *offers) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
