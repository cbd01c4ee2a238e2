package search

import (
	"context"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// tackBias, in steps, makes the boat with fewer tacks win a near tie.
const tackBias = 0.02

// drift stands in place of an offset for a boat that does not sail.
const drift = -1

// boat is what the thesis calls an instance.
type boat struct {
	at     geom.Vec
	parent int32 // in the trail
	tacks  int32
	offset int16 // on which it came here: an index, or drift
	port   bool
	owes   uint8 // the stages that its tack will still take, in whole or in part
}

// fleet is one run of algorithm D.1 of Buchanan (2007).
type fleet struct {
	*course.Course
	course.Settings
	helm  *helm
	guide *guide

	// A tack takes tackStages, in the last of which the boat sails for tackShare.
	tackStages uint8
	tackShare  float64

	boats   []boat // the most promising first
	tacking []boat // children that are in mid-tack, and so are not thinned
	cells   cells
	marks   []mark // of each boat
	trail   trail

	winner     boat
	winnerRank float64
	undefined  *course.Fix // where the weather first had no value
}

func newFleet(c *course.Course, settings course.Settings, h *helm, g *guide) *fleet {
	f := &fleet{Course: c, Settings: settings, helm: h, guide: g, winnerRank: math.Inf(1)}
	stages := max(1, math.Ceil(c.Tack/f.Step-1e-9))
	f.tackStages, f.tackShare = uint8(stages), max(0, stages-c.Tack/f.Step)
	f.cells.origin, f.cells.perUnit = c.Starts[0], 1/f.Cell
	for _, p := range c.Starts {
		f.boats = append(f.boats, boat{at: p, parent: -1}, boat{at: p, parent: -1, port: true})
	}
	return f
}

// time returns that of a stage. With a step of 0.1, that of stage 3 is 0.3 exactly.
func (f *fleet) time(stage int) float64 {
	if perUnit := math.Round(1 / f.Step); 1/perUnit == f.Step {
		return float64(stage) / perUnit
	}
	return float64(stage) * f.Step
}

// sail runs stages until a boat finishes, and returns its route. At a limit it
// returns that of the most promising boat.
func (f *fleet) sail(ctx context.Context, progress func(time float64, boats int)) (nlp.Status, []course.Fix) {
	for stage := 0; ; stage++ {
		t := f.time(stage)
		progress(t, len(f.boats))
		first := f.trail.record(f.boats)
		if t+f.Step > f.Horizon*(1+1e-12) {
			return nlp.Limit, f.route(f.boats[0])
		}
		f.cells.clear()
		f.marks, f.tacking = slices.Grow(f.marks[:0], len(f.boats))[:len(f.boats)], f.tacking[:0]
		for i, b := range f.boats {
			if i%256 == 0 && ctx.Err() != nil {
				return nlp.Limit, f.route(f.boats[0])
			}
			b.parent = first + int32(i)
			f.branch(b, int32(i), t)
		}
		if !math.IsInf(f.winnerRank, 1) {
			return nlp.Optimal, f.route(f.winner)
		}
		leader := f.boats[0]
		if f.boats = append(f.cells.thin(f.boats[:0], f.Boats), f.tacking...); len(f.boats) == 0 {
			return nlp.Infeasible, f.route(leader)
		}
	}
}

// branch makes the children of boat number i, whose parent field already names itself.
func (f *fleet) branch(b boat, i int32, t float64) {
	w, ok := f.helm.Weather(b.at, t)
	if !ok {
		if f.undefined == nil {
			f.undefined = &course.Fix{Time: t, At: b.at}
		}
		return
	}
	f.helm.trim(w.WindSpeed)
	reach := geom.Around(b.at, f.Step*(f.helm.topSpeed()+w.Current.Len())+geom.Slack)
	from := origin{b.at, i, f.Sea.Open(reach), f.guide.finishBox.Meets(reach)}
	if b.at, b.offset = b.at.Add(w.Current.Scale(f.Step)), drift; b.owes > 1 {
		b.owes--
		f.add(&from, b)
		return
	}
	f.marks[i] = f.guide.aim(from.at)
	if b.owes == 1 {
		b.owes = 0
		f.fan(&from, b, w.Downwind.Scale(f.Step*f.tackShare), true)
		f.add(&from, b)
		return
	}
	f.fan(&from, b, w.Downwind.Scale(f.Step), true)
	f.add(&from, b)
	b.port, b.tacks, b.owes = !b.port, b.tacks+1, f.tackStages-1
	if b.owes == 0 {
		f.fan(&from, b, w.Downwind.Scale(f.Step*f.tackShare), false)
	} else {
		f.add(&from, b)
	}
}

// origin is what the children of one boat share.
type origin struct {
	at         geom.Vec
	mark       int32
	open, near bool // no shore is within reach; the finish may be
}

// fan adds a child for each offset on the side of b, which has drifted already.
// The wind's length is the time to sail.
func (f *fleet) fan(from *origin, b boat, wind geom.Vec, sameSide bool) {
	drifted := b.at
	for i, speed := range f.helm.speeds {
		if speed > 0 && (sameSide || !f.helm.keepsSide(i)) {
			b.at, b.offset = drifted.Add(f.helm.velocity(i, b.port).Turn(wind)), int16(i)
			f.add(from, b)
		}
	}
}

// add lets a child finish, or compete for its cell. The costly test for land comes last.
func (f *fleet) add(from *origin, b boat) {
	afloat := func() bool { return from.open || !f.Sea.Bars(from.at, b.at) }
	bias := tackBias * f.Step * float64(b.tacks)
	if leg := (geom.Segment{A: from.at, B: b.at}); from.near && f.Finish.Reached(leg) {
		// It is better if it is there before the time at which it would tie.
		tie := min(1, (f.winnerRank-bias)/f.Step)
		if tie > 0 && (tie == 1 || f.Finish.Reached(geom.Segment{A: leg.A, B: leg.A.Towards(leg.B, tie)})) && afloat() {
			f.winner, f.winnerRank = b, bias+f.Step*geom.Entry(f.Finish, leg)
		}
		return
	}
	if b.owes > 0 {
		if afloat() {
			f.tacking = append(f.tacking, b)
		}
		return
	}
	// All children in a cell are ranked by one mark, since marks differ a little in their errors.
	key := f.cells.key(b.at, b.port)
	held, slot := f.cells.find(key)
	if held == nil {
		if afloat() {
			f.cells.insert(slot, entrant{b, key, bias + f.marks[from.mark].from(b.at), from.mark})
		}
	} else if rank := bias + f.marks[held.mark].from(b.at); rank < held.rank && afloat() {
		held.boat, held.rank = b, rank
	}
}

// route follows the links from a boat back to the start.
func (f *fleet) route(last boat) []course.Fix {
	boats := f.trail.ancestry(last)
	fixes := make([]course.Fix, len(boats))
	for i, b := range boats {
		fixes[i] = course.Fix{Time: f.time(i), At: b.at, Port: b.port}
		if i == 0 {
			continue
		}
		leg := &fixes[i-1]
		if leg.Sailing = b.offset != drift; leg.Sailing {
			leg.Offset = f.helm.offsets[b.offset]
		}
		switch before := boats[i-1]; {
		case b.owes > 0:
			leg.Tacking = f.Step
		case before.owes > 0 || before.port != b.port:
			leg.Tacking = f.Step * (1 - f.tackShare)
		}
		leg.Port = b.port
	}
	return fixes
}
