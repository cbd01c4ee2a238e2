package lu

// counts keeps rows or columns in a doubly linked list for each length.
type counts struct {
	of             []int32 // the length of each
	head           []int32 // of each list, or -1
	next, previous []int32
}

// unlinked is the previous of an item that is in no list.
const unlinked = -2

func (c *counts) reset(items, longest int) {
	c.of, c.next, c.previous = resize(c.of, items), resize(c.next, items), resize(c.previous, items)
	c.head = resize(c.head, longest+1)
	clear(c.of)
	for i := range c.previous {
		c.previous[i] = unlinked
	}
	for k := range c.head {
		c.head[k] = -1
	}
}

func (c *counts) first(count int) int32 {
	if count >= len(c.head) {
		return -1
	}
	return c.head[count]
}

func (c *counts) unlink(i int32) {
	previous, next := c.previous[i], c.next[i]
	switch {
	case previous == unlinked:
		return
	case previous < 0:
		c.head[c.of[i]] = next
	default:
		c.next[previous] = next
	}
	if next >= 0 {
		c.previous[next] = previous
	}
	c.previous[i] = unlinked
}

// set moves an item to the front of the list for a length.
func (c *counts) set(i, count int32) {
	c.unlink(i)
	next := c.head[count]
	c.of[i], c.head[count], c.previous[i], c.next[i] = count, i, -1, next
	if next >= 0 {
		c.previous[next] = i
	}
}

// pool hands out slices of one block, which grows until it holds all that one
// factorisation needs.
type pool[T any] struct {
	block []T
	used  int
}

func (p *pool[T]) reset() { p.used = 0 }

// take returns an empty slice with room for n.
func (p *pool[T]) take(n int) []T {
	p.used += n
	if p.used > len(p.block) {
		p.block = make([]T, 2*p.used)
	}
	return p.block[p.used-n : p.used-n : p.used]
}

func (p *pool[T]) append(v []T, x T) []T {
	if len(v) == cap(v) {
		v = append(p.take(2*len(v)+2), v...)
	}
	return append(v, x)
}
