package search

import (
	"context"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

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
	// grain is how many times the cells of its children are doubled. Those of a boat
	// far from the lead could win no place on a fine grid, so they skip it.
	grain uint8
}

// outlook is what the children of one boat share.
type outlook struct {
	course.Weather
	speeds     []float64 // at each offset
	mark       mark
	defined    bool // the weather has a value
	open, near bool // no shore is within reach; the finish may be
}

// fleet is one run of algorithm D.1 of Buchanan (2007).
type fleet struct {
	*course.Course
	course.Settings
	helms []*helm // one for each thread
	guide *guide

	// A tack takes tackStages, in the last of which the boat sails for tackShare.
	tackStages uint8
	tackShare  float64

	now      float64
	boats    []boat // the most promising first
	outlooks []outlook
	first    int32 // the place of the first boat in the trail
	trail    trail
	sides    [2]brood

	undefined *course.Fix // where the weather first had no value
}

func newFleet(c *course.Course, settings course.Settings, g *guide, threads int) *fleet {
	f := &fleet{Course: c, Settings: settings, guide: g}
	for range min(par.Threads(threads), len(f.sides)) {
		f.helms = append(f.helms, newHelm(c, f.Headings))
	}
	stages := max(1, math.Ceil(c.Tack/f.Step-1e-9))
	f.tackStages, f.tackShare = uint8(stages), max(0, stages-c.Tack/f.Step)
	for i := range f.sides {
		f.sides[i] = brood{fleet: f, port: i == 1, cells: cells{origin: c.Starts[0], perUnit: 1 / f.Cell}, winnerRank: math.Inf(1)}
	}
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
	const batch, costOfBoat = 32, 1000 // nanoseconds
	look := par.NewLoop(len(f.helms), func(thread, pass int) {
		for i := pass * batch; i < min((pass+1)*batch, len(f.boats)); i++ {
			f.look(&f.outlooks[i], f.helms[thread], f.boats[i])
		}
	})
	breed := par.NewLoop(len(f.helms), func(_, side int) { f.sides[side].breed(ctx) })
	for stage := 0; ; stage++ {
		f.now, f.first = f.time(stage), f.trail.record(f.boats)
		progress(f.now, len(f.boats))
		leader, n := f.boats[0], len(f.boats)
		if f.time(stage+1) > f.Horizon*(1+1e-12) {
			return nlp.Limit, f.route(leader)
		}
		f.outlooks = append(f.outlooks, make([]outlook, max(0, n-len(f.outlooks)))...)
		look.Run((n+batch-1)/batch, n*costOfBoat)
		breed.Run(len(f.sides), n*costOfBoat)
		if ctx.Err() != nil {
			return nlp.Limit, f.route(leader)
		}
		if i := slices.IndexFunc(f.outlooks[:n], func(o outlook) bool { return !o.defined }); i >= 0 && f.undefined == nil {
			f.undefined = &course.Fix{Time: f.now, At: f.boats[i].at}
		}
		starboard, port := &f.sides[0], &f.sides[1]
		switch {
		case port.winnerRank < starboard.winnerRank:
			return nlp.Optimal, f.route(port.winner)
		case !math.IsInf(starboard.winnerRank, 1):
			return nlp.Optimal, f.route(starboard.winner)
		}
		f.boats = append(append(merge(f.boats[:0], &starboard.cells, &port.cells), starboard.tacking...), port.tacking...)
		if len(f.boats) == 0 {
			return nlp.Infeasible, f.route(leader)
		}
	}
}

// look sets the outlook of a boat.
func (f *fleet) look(o *outlook, h *helm, b boat) {
	o.Weather, o.defined = h.Weather(b.at, f.now)
	if !o.defined {
		return
	}
	h.trim(o.WindSpeed)
	reach := geom.Around(b.at, f.Step*(h.topSpeed+o.Current.Len())+geom.Slack)
	o.open, o.near = f.Sea.Open(reach), f.guide.finishBox.Meets(reach)
	if b.owes <= 1 {
		o.speeds, o.mark = append(o.speeds[:0], h.speeds...), f.guide.aim(b.at)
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
		leg.Sailing = b.offset != drift
		if leg.Sailing {
			leg.Offset = f.helms[0].offsets[b.offset]
		}
		before := boats[i-1]
		switch {
		case b.owes > 0:
			leg.Tacking = f.Step
		case before.owes > 0 || before.port != b.port:
			leg.Tacking = f.Step * (1 - f.tackShare)
		}
		leg.Port = b.port
	}
	return fixes
}
