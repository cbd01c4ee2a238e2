package search

import (
	"context"

	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// tackBias, in steps, makes the boat with fewer tacks win a near tie.
const tackBias = 0.02

// brood is the children of a stage that are on one side. The sides never
// compete, so each can have a thread.
type brood struct {
	*fleet
	port bool

	cells      cells
	tacking    []boat // those in mid-tack, which are not thinned
	winner     boat
	winnerRank float64

	// These are of the parent at hand.
	parent  int32
	from    geom.Vec
	outlook *outlook

	_ [64]byte // keeps the threads off each other's cache lines
}

func (r *brood) breed(ctx context.Context) {
	r.cells.clear()
	r.tacking = r.tacking[:0]
	for i, b := range r.boats {
		if i%1024 == 0 && ctx.Err() != nil {
			return
		}
		r.parent, r.from, r.outlook = int32(i), b.at, &r.outlooks[i]
		if r.outlook.defined {
			r.branch(b)
		}
	}
	r.cells.thin(r.Boats / 2)
}

// branch makes the children of a boat, by changing a copy of it.
func (r *brood) branch(b boat) {
	b.at, b.parent, b.offset = b.at.Add(r.outlook.Current.Scale(r.Step)), r.first+r.parent, drift
	tacks := b.port != r.port
	if tacks && b.owes > 0 {
		return
	}
	if tacks {
		b.port, b.tacks, b.owes = r.port, b.tacks+1, r.tackStages
	}
	share := 1.0
	if b.owes > 0 {
		b.owes, share = b.owes-1, r.tackShare
	}
	if b.owes > 0 || !tacks {
		r.add(b)
	}
	if b.owes > 0 {
		return
	}
	drifted, wind, h := b.at, r.outlook.Downwind.Scale(share*r.Step), r.helms[0]
	for i, speed := range r.outlook.speeds {
		if speed > 0 && (!tacks || !h.keepsSide(i)) {
			b.at, b.offset = drifted.Add(h.direction(i, r.port).Turn(wind).Scale(speed)), int16(i)
			r.add(b)
		}
	}
}

// add lets a child finish, or compete for its cell. The costly test for land comes last.
func (r *brood) add(b boat) {
	bias := tackBias * r.Step * float64(b.tacks)
	if r.outlook.near && r.Finish.Reached(geom.Segment{A: r.from, B: b.at}) {
		r.finish(b, bias)
		return
	}
	if b.owes > 0 {
		if r.afloat(b.at) {
			r.tacking = append(r.tacking, b)
		}
		return
	}
	// All children in a cell are ranked by one mark, since marks differ a little in their errors.
	key := r.cells.key(b.at).coarsen(b.grain)
	held, slot := r.cells.find(key)
	if held == nil {
		if r.afloat(b.at) {
			r.cells.insert(slot, entrant{b, key, bias + r.outlook.mark.from(b.at), r.parent})
		}
	} else if rank := bias + r.outlooks[held.mark].mark.from(b.at); rank < held.rank && r.afloat(b.at) {
		held.boat, held.rank = b, rank
	}
}

func (r *brood) afloat(to geom.Vec) bool { return r.outlook.open || !r.Sea.Bars(r.from, to) }

// finish makes b the winner if it gets there sooner within the stage.
func (r *brood) finish(b boat, bias float64) {
	tie := min(1, (r.winnerRank-bias)/r.Step)
	if tie > 0 && (tie == 1 || r.Finish.Reached(geom.Segment{A: r.from, B: r.from.Towards(b.at, tie)})) && r.afloat(b.at) {
		r.winner, r.winnerRank = b, bias+r.Step*geom.Entry(r.Finish, geom.Segment{A: r.from, B: b.at})
	}
}
