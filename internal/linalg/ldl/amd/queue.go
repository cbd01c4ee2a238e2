package amd

import "slices"

// A queue holds vertices under small integer keys, in one list for each key.
// Among equal keys the last in is the first out.
type queue struct {
	heads  []int32
	links  []link
	lowest int32 // no key is below it
}

type link struct{ key, previous, next int32 }

// newQueue returns an empty queue for vertices and keys below n.
func newQueue(n int) queue {
	return queue{heads: slices.Repeat([]int32{none}, n), links: slices.Repeat([]link{{key: none}}, n)}
}

func (q *queue) push(i, key int32) {
	next := q.heads[key]
	if next != none {
		q.links[next].previous = i
	}
	q.links[i], q.heads[key] = link{key, none, next}, i
	q.lowest = min(q.lowest, key)
}

// remove takes i out, if it is in.
func (q *queue) remove(i int32) {
	l := &q.links[i]
	if l.key == none {
		return
	}
	if l.next != none {
		q.links[l.next].previous = l.previous
	}
	if l.previous != none {
		q.links[l.previous].next = l.next
	} else {
		q.heads[l.key] = l.next
	}
	l.key = none
}

// pop removes a vertex with the lowest key. The queue must not be empty.
func (q *queue) pop() int32 {
	for q.heads[q.lowest] == none {
		q.lowest++
	}
	i := q.heads[q.lowest]
	q.remove(i)
	return i
}
