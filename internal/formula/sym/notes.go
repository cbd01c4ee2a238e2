package sym

// Notes holds a value for each node of a graph, zero at first. Its memory follows the
// nodes that are used, so a small formula in a large graph costs little. The zero value is empty.
type Notes[T any] struct{ pages []*[pageSize]T }

const pageSize = 256

// At returns the place of a node's value. It stays valid.
func (n *Notes[T]) At(id ID) *T {
	page := uint(id) / pageSize
	if page >= uint(len(n.pages)) || n.pages[page] == nil {
		n.add(page)
	}
	return &n.pages[page][uint(id)%pageSize]
}

func (n *Notes[T]) add(page uint) {
	for uint(len(n.pages)) <= page {
		n.pages = append(n.pages, nil)
	}
	n.pages[page] = new([pageSize]T)
}
