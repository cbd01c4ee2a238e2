package ampl

import "slices"

// shortcut is L without its links: the intermediates that have one use and no
// second derivative, as in max(a, max(b, max(c, ...))). A link's row joins that
// of its user. Its own gradient is then never formed, which for a chain of
// links would take quadratic time.
type shortcut struct {
	matrix   // may repeat an entry
	partials *matrix
	sources  []int32 // of its entries in L
	links    []link  // users first
}

type link struct{ quantity, use int32 } // use is its entry in L

// newShortcut returns nil if there are no links.
func newShortcut(partials, curvatures *matrix, variables int) *shortcut {
	uses := make([]uint8, partials.rows())
	for _, j := range partials.cols {
		uses[j] = min(uses[j]+1, 2)
	}
	isLink := make([]bool, partials.rows())
	for q := variables; q < curvatures.rows(); q++ {
		isLink[q] = uses[q] == 1 && len(curvatures.pattern(q)) == 0
	}
	if !slices.Contains(isLink, true) {
		return nil
	}
	s := &shortcut{matrix: matrix{start: []int32{0}}, partials: partials}
	join := func(q int32) {
		for k := partials.start[q]; k < partials.start[q+1]; k++ {
			if j := partials.cols[k]; isLink[j] {
				s.links = append(s.links, link{j, k})
			} else {
				s.cols, s.sources = append(s.cols, j), append(s.sources, k)
			}
		}
	}
	for q := range int32(partials.rows()) {
		next := len(s.links)
		if !isLink[q] {
			join(q)
		}
		for ; next < len(s.links); next++ {
			join(s.links[next].quantity)
		}
		s.start = append(s.start, int32(len(s.cols)))
	}
	s.values = make([]float64, len(s.cols))
	return s
}

// update takes new values from L, which it uses up.
func (s *shortcut) update() {
	all := s.partials.values
	for _, l := range s.links {
		_, row := s.partials.row(int(l.quantity))
		for k := range row {
			row[k] *= all[l.use]
		}
	}
	for k, source := range s.sources {
		s.values[k] = all[source]
	}
}
