package search

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// coarsenings says how many times a cell is doubled at each level of thinning.
var coarsenings = [...]uint{0, 1, 2, 3, 5, 7}

// key names a cell and a side: 31 bits of column, 32 of row and one of side.
type key uint64

// coarsen returns the key of the cell, doubled so many times, that k lies in.
func (k key) coarsen(times uint) key {
	low := key(1)<<times - 1
	return k &^ (low<<33 | low<<1)
}

// entrant is the best child so far in a cell.
type entrant struct {
	boat
	key  key
	rank float64 // its time to the finish, by way of the mark
	mark int32
}

// cells keeps one child for each cell and side, and then thins those.
type cells struct {
	origin   geom.Vec
	perUnit  float64
	entrants []entrant
	index    table

	levels [len(coarsenings)][]ranked
	chosen []ranked
	taken  []bool
}

// ranked stands for an entrant.
type ranked struct {
	rank    float64
	key     key
	entrant int32
}

func (c *cells) key(p geom.Vec, port bool) key {
	const middle = 1<<30 + 0.5 // the origin lies in the middle of a cell
	k := key(uint32(int64((p.X-c.origin.X)*c.perUnit+middle)))<<33 | key(uint32(int64((p.Y-c.origin.Y)*c.perUnit+middle)))<<1
	if port {
		k |= 1
	}
	return k
}

func (c *cells) clear() {
	c.index.reset(len(c.entrants))
	c.entrants = c.entrants[:0]
}

// find returns the entrant in a cell or, if there is none, the slot for insert.
func (c *cells) find(k key) (*entrant, *slot) {
	s := c.index.slot(k)
	if s.item == 0 {
		return nil, s
	}
	return &c.entrants[s.item-1], s
}

func (c *cells) insert(s *slot, e entrant) {
	c.entrants = append(c.entrants, e)
	*s = slot{e.key, len(c.entrants)}
	if 2*len(c.entrants) > len(c.index.slots) {
		c.index.reset(2 * len(c.entrants))
		for i, e := range c.entrants {
			*c.index.slot(e.key) = slot{e.key, i + 1}
		}
	}
}

// thin appends at most so many entrants to dst, the most promising first.
//
// If there are more, each side gets half of the places. They are shared among
// ever coarser grids, each of which gives its places to the best of its cells'
// winners. So boats stay dense near the lead, and sparse but alive far from it,
// where the guide may have misjudged them.
func (c *cells) thin(dst []boat, most int) []boat {
	c.chosen = c.chosen[:0]
	c.taken = slices.Grow(c.taken[:0], len(c.entrants))[:len(c.entrants)]
	clear(c.taken)
	for side := range key(2) {
		all := c.levels[0][:0]
		for i := range c.entrants {
			if e := &c.entrants[i]; e.key&1 == side {
				all = append(all, ranked{e.rank, e.key, int32(i)})
			}
		}
		if c.levels[0] = all; len(c.entrants) <= most {
			c.chosen = append(c.chosen, all...)
		} else {
			c.choose(most / 2)
		}
	}
	slices.SortFunc(c.chosen, func(a, b ranked) int { return cmp.Compare(a.rank, b.rank) })
	for _, r := range c.chosen {
		dst = append(dst, c.entrants[r.entrant].boat)
	}
	return dst
}

// choose fills places from the first level.
func (c *cells) choose(places int) {
	for level := 1; level < len(coarsenings); level++ {
		c.levels[level] = c.winners(c.levels[level][:0], c.levels[level-1], coarsenings[level])
	}
	for level, winners := range slices.Backward(c.levels[:]) {
		winners = slices.DeleteFunc(winners, func(r ranked) bool { return c.taken[r.entrant] })
		winners = best(winners, places/(level+1))
		for _, r := range winners {
			c.taken[r.entrant] = true
		}
		c.chosen, places = append(c.chosen, winners...), places-len(winners)
	}
}

// winners appends the best in each coarser cell.
func (c *cells) winners(dst, all []ranked, times uint) []ranked {
	c.index.reset(len(all))
	for _, r := range all {
		r.key = r.key.coarsen(times)
		if s := c.index.slot(r.key); s.item == 0 {
			dst = append(dst, r)
			*s = slot{r.key, len(dst)}
		} else if r.rank < dst[s.item-1].rank {
			dst[s.item-1] = r
		}
	}
	return dst
}

// best moves the n of least rank to the front, and returns them (Hoare, 1961).
func best(all []ranked, n int) []ranked {
	if n >= len(all) {
		return all
	}
	for lo, hi := 0, len(all)-1; lo < hi; {
		pivot, i, j := all[(lo+hi)/2].rank, lo, hi
		for i <= j {
			for all[i].rank < pivot {
				i++
			}
			for all[j].rank > pivot {
				j--
			}
			if i <= j {
				all[i], all[j] = all[j], all[i]
				i, j = i+1, j-1
			}
		}
		if j < n {
			lo = i
		}
		if n < i {
			hi = j
		}
	}
	return all[:n]
}

// table finds items by key, with open addressing. It takes a third of the time
// of a map, and the search spends most of its time here.
type table struct {
	slots []slot
	shift int
}

type slot struct {
	key  key
	item int // counted from 1; 0 marks a free slot
}

// reset empties t, and makes room for n items.
func (t *table) reset(n int) {
	size := bits.Len(uint(2*n + 16))
	t.slots, t.shift = slices.Grow(t.slots[:0], 1<<size)[:1<<size], 64-size
	clear(t.slots)
}

// slot returns the slot that holds k, or else the one that should.
func (t *table) slot(k key) *slot {
	for i := int(k * 0x9e3779b97f4a7c15 >> t.shift); ; i = (i + 1) & (len(t.slots) - 1) {
		if s := &t.slots[i]; s.key == k || s.item == 0 {
			return s
		}
	}
}
