package kkt

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/lanes"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Cut divides a run of like stages into pieces of one length. Eight pieces, one in
// each lane, make a pack. Stage (pack*8 + lane)*Steps + step is in that pack and lane.
type Cut struct{ Packs, Steps int }

// Pieces returns their number.
func (c Cut) Pieces() int { return c.Packs * lanes.Width }

// Len returns the number of stages.
func (c Cut) Len() int { return c.Pieces() * c.Steps }

// NewCut returns the best cut for at most so many stages of a size. It is empty if
// they are better eliminated in turn. It does not depend on the threads, and so
// neither does any result.
func NewCut(stages, states int) Cut {
	const (
		// Joining a piece takes as long as three stages do alone, and writing the programs as long again.
		shortest = 8
		// Beyond this a step's matrices overflow the second-level cache.
		widest = 64
		// A second pack is for a second thread. More are made only where their joins
		// cost next to nothing.
		mostPacks, firstSplit, laterSplits = 16, 24, 250
	)
	c := Cut{Packs: 1, Steps: stages / lanes.Width}
	if c.Steps < shortest || states == 0 || states > widest {
		return Cut{}
	}
	for least := firstSplit; c.Steps/2 >= least && c.Packs < mostPacks; least = laterSplits {
		c = Cut{2 * c.Packs, c.Steps / 2}
	}
	return c
}

// Chain is a run of like stages with explicit dynamics, whose derivatives lie in lanes.
//
// The variables of stage k start at First + k*(States+Controls): its states x, and then
// its controls u. Any stage may depend on the params θ, which are the first variables.
// The rows of the first Term are x + F(θ, x, u) - x', with x' the next states, which
// they define. The Term has the entries of F. The 1 and the -1 are the chain's links.
type Chain struct {
	Cut
	First, Params, States, Controls int
	Terms                           []Term // at most five
}

// Term is some rows in each stage of a chain, and their part of the Hessian.
type Term struct {
	// The rows of stage k start at FirstRow + k*Rows.
	FirstRow, Rows int
	// The entries of one stage. They number its variables as θ, x and u.
	Jacobian, Hessian []nlp.Entry
	// From these on, the values lie by pack, step, entry and lane. Those of all chains
	// come first, then their links in any order, and then the ordinary entries.
	JacobianAt, HessianAt int
}

// Chained is an nlp.Problem with Stages that has chains, in the order of their variables.
type Chained interface{ Chains() []Chain }

// withoutHessians returns a copy that has no entries in the Hessian.
func withoutHessians(chains []Chain) []Chain {
	chains = slices.Clone(chains)
	for i := range chains {
		chains[i].Terms = slices.Clone(chains[i].Terms)
		for j := range chains[i].Terms {
			chains[i].Terms[j].Hessian = nil
		}
	}
	return chains
}

// node returns the number of variables in a stage.
func (c *Chain) node() int { return c.States + c.Controls }

// end returns the first variable after the chain, which is one of its last states.
func (c *Chain) end() int { return c.First + c.Len()*c.node() }

// rowsOf returns the range of a term's rows, as indices of a system with n variables.
func (c *Chain) rowsOf(t *Term, n int) (from, to int) {
	return n + t.FirstRow, n + t.FirstRow + c.Len()*t.Rows
}

// InChains returns how many of the first entries belong to those.
func (s *Structure) InChains() (jacobian, hessian int) {
	for _, c := range s.Chains {
		jacobian += 2 * c.Len() * c.States
		for _, t := range c.Terms {
			jacobian, hessian = jacobian+c.Len()*len(t.Jacobian), hessian+c.Len()*len(t.Hessian)
		}
	}
	return jacobian, hessian
}

// ChainsAvoid reports whether no entry of a chain lies in a marked variable or row.
func (s *Structure) ChainsAvoid(marked []bool) bool {
	for _, c := range s.Chains {
		if slices.Contains(marked[c.First:c.end()+c.States], true) || slices.ContainsFunc(c.usedParams(), func(j int) bool { return marked[j] }) {
			return false
		}
		for i := range c.Terms {
			if from, to := c.rowsOf(&c.Terms[i], s.N); slices.Contains(marked[from:to], true) {
				return false
			}
		}
	}
	return true
}

// usedParams returns those that have an entry.
func (c *Chain) usedParams() (params []int) {
	used := make([]bool, c.Params+c.node())
	for _, t := range c.Terms {
		for _, e := range t.Jacobian {
			used[e.Col] = true
		}
		for _, e := range t.Hessian {
			used[e.Row], used[e.Col] = true, true
		}
	}
	for j, is := range used[:c.Params] {
		if is {
			params = append(params, j)
		}
	}
	return params
}
