package search

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// coarsenings says how many times a cell is doubled at each level of thinning.
var coarsenings = [...]uint8{0, 1, 2, 3, 5, 7}

// key names a cell by its column and its row, in 32 bits each.
type key uint64

// coarsen returns the key of the cell, doubled so many times, that k lies in.
func (k key) coarsen(times uint8) key {
	low := key(1)<<times - 1
	return k &^ (low<<32 | low)
}

// entrant is the best child so far in a cell.
type entrant struct {
	boat
	key  key
	rank float64 // its time to the finish, by way of the mark
	mark int32   // the boat whose mark that is
}

// cells keeps one child for each cell, and then thins those.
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

func byRank(a, b ranked) int { return cmp.Compare(a.rank, b.rank) }

func (c *cells) key(p geom.Vec) key {
	const middle = 1<<31 + 0.5 // the origin lies in the middle of a cell
	return key(int64((p.X-c.origin.X)*c.perUnit+middle))<<32 | key(uint32(int64((p.Y-c.origin.Y)*c.perUnit+middle)))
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

// thin chooses at most so many entrants, and sorts them.
//
// If there are more, the places are shared among ever coarser grids, each of
// which gives its own to the best of its cells' winners. So boats stay dense near
// the lead, and sparse but alive far from it, where the guide may misjudge them.
func (c *cells) thin(places int) {
	all := c.levels[0][:0]
	for i := range c.entrants {
		e := &c.entrants[i]
		e.grain, all = 0, append(all, ranked{e.rank, e.key, int32(i)})
	}
	c.levels[0], c.chosen = all, c.chosen[:0]
	if len(all) <= places {
		c.chosen = append(c.chosen, all...)
	} else {
		c.choose(places)
	}
	slices.SortFunc(c.chosen, byRank)
}

func (c *cells) choose(places int) {
	const coarsestGrain = 3
	for level := 1; level < len(coarsenings); level++ {
		c.levels[level] = c.winners(c.levels[level][:0], c.levels[level-1], coarsenings[level])
	}
	c.taken = append(c.taken[:0], make([]bool, len(c.entrants))...)
	var cutoffs [len(coarsenings)]float64 // the rank that took the last place at each level
	for level, winners := range slices.Backward(c.levels[:]) {
		quota := places / (level + 1)
		winners = best(slices.DeleteFunc(winners, func(r ranked) bool { return c.taken[r.entrant] }), quota)
		cutoffs[level] = math.Inf(1)
		if len(winners) == quota {
			cutoffs[level] = slices.MaxFunc(winners, byRank).rank
		}
		for _, r := range winners {
			c.taken[r.entrant] = true
		}
		c.chosen, places = append(c.chosen, winners...), places-len(winners)
	}
	for _, r := range c.chosen {
		for level := 1; level < len(coarsenings) && r.rank > cutoffs[level]; level++ {
			c.entrants[r.entrant].grain = min(coarsenings[level], coarsestGrain)
		}
	}
}

// merge appends the boats that two thinnings chose, the most promising first.
func merge(dst []boat, a, b *cells) []boat {
	for first, second := a.chosen, b.chosen; len(first)+len(second) > 0; first = first[1:] {
		if len(first) == 0 || len(second) > 0 && second[0].rank < first[0].rank {
			a, b, first, second = b, a, second, first
		}
		dst = append(dst, a.entrants[first[0].entrant].boat)
	}
	return dst
}

// winners appends the best in each coarser cell.
func (c *cells) winners(dst, all []ranked, times uint8) []ranked {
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

// table finds items by key, with open addressing. Unlike a map, it needs only one
// probe to look a key up and then add it, which the search does for every child.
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
