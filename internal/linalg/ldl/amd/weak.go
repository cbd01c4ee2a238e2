package amd

// holdBack makes the weak variables wait. One with no strong neighbour has
// nothing to wait for.
func (q *quotient) holdBack(weak []bool) {
	for i := range q.nodes {
		v := &q.nodes[i]
		if !weak[i] || v.state == gone {
			continue
		}
		for _, j := range q.list(v) {
			if !weak[j] {
				q.nodes[j].donor = true
				v.donors++
			}
		}
		if v.donors > 0 {
			v.state = waiting
			q.waiting++
		}
	}
}

// release frees the waiting neighbour of an eliminated donor that has the
// fewest donors left, and any other that has none. They all lie in Lp, so they
// join the queue at the end of the step.
func (q *quotient) release(donor int32) {
	var neediest *node
	for _, i := range q.graph.Neighbours(donor) {
		v := &q.nodes[i]
		if v.state != waiting {
			continue
		}
		v.donors--
		if neediest == nil || v.donors < neediest.donors {
			neediest = v
		}
		if v.donors == 0 {
			v.state = variable
			q.waiting--
		}
	}
	if neediest != nil && neediest.state == waiting {
		neediest.state = variable
		q.waiting--
	}
}
