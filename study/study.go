// Package study solves one problem many times: [Compare] by several schemes and
// step counts, [Sweep] over the values of a const, [SweepCases] for each row of a
// table, and [Starts] from varied guesses. Package plotting draws the results.
//
// A study has its problem to itself until it returns. Studies of different
// problems may run at once. The last two use every core, and so take a [Loader].
package study

import (
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// Options control a study. The zero value is a good default.
type Options struct {
	// Solve holds the options of each solve.
	Solve refine.Options
	// Progress, if not nil, is called after each solve.
	Progress func(Progress)
}

// Progress is the state of a study under way.
type Progress struct {
	Done, Total int // solves
	Latest      *ocp.Solution
}

func (o *Options) report(done, total int, latest *ocp.Solution) {
	if o.Progress != nil {
		o.Progress(Progress{done, total, latest})
	}
}
