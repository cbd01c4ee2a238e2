package search

import "slices"

// trail holds the ancestors of the living boats, parents first. Few lines of
// descent last long, so it stays small if the dead ones are cleared out.
type trail struct {
	boats []boat
	due   int // the length at which to clear
	moved []int32
}

// record adds the living boats, and returns the index of the first. It may
// renumber their parents.
func (t *trail) record(living []boat) int32 {
	const least = 1 << 16
	if len(t.boats) > max(t.due, least) {
		t.prune(living)
		t.due = 2 * len(t.boats)
	}
	t.boats = append(t.boats, living...)
	return int32(len(t.boats) - len(living))
}

func (t *trail) prune(living []boat) {
	// moved[i+1] is first 1 if boat i is needed, and then its new index. No parent is -1.
	moved := slices.Grow(t.moved[:0], len(t.boats)+1)[:len(t.boats)+1]
	clear(moved)
	for _, b := range living {
		moved[b.parent+1] = 1
	}
	for i, b := range slices.Backward(t.boats) {
		moved[b.parent+1] |= moved[i+1]
	}
	moved[0] = -1
	kept := t.boats[:0]
	for i, b := range t.boats {
		if moved[i+1] == 1 {
			moved[i+1], b.parent = int32(len(kept)), moved[b.parent+1]
			kept = append(kept, b)
		}
	}
	for i := range living {
		living[i].parent = moved[living[i].parent+1]
	}
	t.boats, t.moved = kept, moved
}

// ancestry returns the boats from the start to b.
func (t *trail) ancestry(b boat) []boat {
	line := []boat{b}
	for b.parent >= 0 {
		b = t.boats[b.parent]
		line = append(line, b)
	}
	slices.Reverse(line)
	return line
}
