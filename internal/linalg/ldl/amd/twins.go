package amd

import "math/bits"

// hashSize returns the length of the hash table for a graph of n vertices.
func hashSize(n int) int { return 1 << bits.Len(uint(min(n, 4095))) }

// mergeTwins merges the variables of Lp that have equal lists. Waiting
// variables stay apart, or they would hold back their own donors.
func (q *quotient) mergeTwins(clique []int32) {
	mask := uint32(len(q.buckets) - 1)
	for _, i := range clique {
		v := &q.nodes[i]
		if v.state != variable {
			continue
		}
		bucket := &q.buckets[v.hash&mask]
		if twin := q.findTwin(v, *bucket); twin != nil {
			twin.weight += v.weight
			twin.degree = min(twin.degree, v.degree)
			twin.member, v.member = v.member, twin.member // joins the two rings
			v.weight, v.state = 0, gone
		} else {
			v.sameHash, *bucket = *bucket, i
		}
	}
	for _, i := range clique {
		q.buckets[q.nodes[i].hash&mask] = none
	}
}

// findTwin searches the bucket that starts at j for a variable with the list of v.
func (q *quotient) findTwin(v *node, j int32) *node {
	for j != none {
		u := &q.nodes[j]
		if u.hash == v.hash && u.length == v.length && q.sameSet(q.list(u), q.list(v)) {
			return u
		}
		j = u.sameHash
	}
	return nil
}

// sameSet compares two lists of equal length that have no repeats.
func (q *quotient) sameSet(a, b []int32) bool {
	q.mark++
	for _, i := range a {
		q.marks[i] = q.mark
	}
	for _, i := range b {
		if q.marks[i] != q.mark {
			return false
		}
	}
	return true
}
