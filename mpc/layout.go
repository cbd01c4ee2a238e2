package mpc

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
	"github.com/ocpsolve/ocpsolve/mpc/internal/qp"
)

// layout is a Linear in the terms of package qp, before setpoints are taken off.
// The controls of a node are its inputs, and then a slack for each soft limit.
type layout struct {
	qp.Shape
	hessian, limits assemble.Linear
	// lower and upper bound the items, and penalties is the slope of the cost.
	lower, upper, penalties []float64
	drift                   []float64
	rateWeights             []float64 // each S, by rows
	rows                    []row
	firstRows               []int // of each step, and of the terminal limits
}

// row says what a row stands for: an element of a list in a stage, or of Terminal.
type row struct {
	list        string
	step, index int
}

const rates, limits, terminal = "Rates", "Limits", "Terminal"

// zeroed returns n zeros, in the memory of v if they fit.
func zeroed(v []float64, n int) []float64 {
	v = slices.Grow(v[:0], n)[:n]
	clear(v)
	return v
}

func countSoft(limits []Limit) (n int) {
	for i := range limits {
		if limits[i].soft() {
			n++
		}
	}
	return n
}

// set lays out a checked problem with the terminal weight last. It reuses its
// memory, and leaves out the dynamics.
func (l *layout) set(p *Linear, last mat.Matrix) {
	n, m := p.Stages[0].B.Dims()
	l.Shape = qp.Shape{Steps: p.Steps, States: n, Controls: countSoft(p.Terminal), Inputs: m}
	for k := range p.Stages {
		l.Controls = max(l.Controls, m+countSoft(p.Stages[k].Limits))
	}
	for _, matrix := range []*assemble.Linear{&l.hessian, &l.limits} {
		matrix.Entries, matrix.Values = matrix.Entries[:0], matrix.Values[:0]
	}
	variables := l.Variables()
	l.lower, l.upper, l.penalties = zeroed(l.lower, variables), zeroed(l.upper, variables), zeroed(l.penalties, variables)
	l.drift, l.rateWeights = zeroed(l.drift, p.Steps*n), zeroed(l.rateWeights, p.Steps*m*m)
	l.rows, l.firstRows = l.rows[:0], l.firstRows[:0]
	for k := range p.Steps {
		l.addStage(k, p.stage(k))
	}
	l.firstRows = append(l.firstRows, len(l.rows))
	for i := range n {
		for j := range i + 1 {
			add(&l.hessian, l.state(p.Steps)+i, l.state(p.Steps)+j, last.At(i, j))
		}
	}
	l.addLimits(p.Terminal, row{list: terminal, step: p.Steps}, l.input(p.Steps))
	l.Rows, l.Hessian, l.Limits = len(l.rows), l.hessian.Entries, l.limits.Entries
}

// state and input return the first variable of each at step k.
func (l *layout) state(k int) int { return k * l.Width() }
func (l *layout) input(k int) int { return k*l.Width() + l.States }

func add(matrix *assemble.Linear, i, j int, value float64) {
	if value != 0 {
		matrix.Add(i, j, value)
	}
}

func (l *layout) addStage(k int, s *Stage) {
	n, m, x, u := l.States, l.Inputs, l.state(k), l.input(k)
	copy(l.drift[k*n:], s.Drift)
	for i := range n + m {
		for j := range i + 1 {
			add(&l.hessian, x+i, x+j, s.weight(n, i, j))
		}
	}
	for i := range n {
		l.lower[l.state(k+1)+i], l.upper[l.state(k+1)+i] = s.States.at(i)
	}
	l.firstRows = append(l.firstRows, len(l.rows))
	for i := range m {
		l.lower[u+i], l.upper[u+i] = s.Inputs.at(i)
		l.addRate(k, s, i)
	}
	l.addLimits(s.Limits, row{list: limits, step: k}, u+m)
}

// addRate adds the weights and the bounds on the change in input i. The input
// before step 0 is no variable, and is allowed for at each solve.
func (l *layout) addRate(k int, s *Stage, i int) {
	m, u, before := l.Inputs, l.input(k), l.input(k-1)
	for j := range m {
		weight := entry(s.S, i, j)
		l.rateWeights[(k*m+i)*m+j] = weight
		if j <= i {
			add(&l.hessian, u+i, u+j, weight)
		}
		if k > 0 {
			add(&l.hessian, u+i, before+j, -weight)
			if j <= i {
				add(&l.hessian, before+i, before+j, weight)
			}
		}
	}
	if s.Rates.given() {
		lo, hi := s.Rates.at(i)
		at := l.addRow(row{rates, k, i}, lo, hi)
		l.limits.Add(at, u+i, 1)
		if k > 0 {
			l.limits.Add(at, before+i, -1)
		}
	}
}

func (l *layout) addRow(r row, lo, hi float64) int {
	l.rows, l.lower, l.upper = append(l.rows, r), append(l.lower, lo), append(l.upper, hi)
	return len(l.rows) - 1
}

// addLimits adds those of a step, whose slacks start at the given variable. One
// slack serves both sides of a soft limit.
func (l *layout) addLimits(list []Limit, r row, slack int) {
	for i := range list {
		limit := &list[i]
		r.index = i
		if !limit.soft() {
			l.addLimit(limit, r, limit.Lower, limit.Upper)
			continue
		}
		l.limits.Add(l.addLimit(limit, r, limit.Lower, math.Inf(1)), slack, 1)
		l.limits.Add(l.addLimit(limit, r, math.Inf(-1), limit.Upper), slack, -1)
		add(&l.hessian, slack, slack, limit.SquarePenalty)
		l.upper[slack], l.penalties[slack] = math.Inf(1), limit.Penalty
		slack++
	}
}

func (l *layout) addLimit(limit *Limit, r row, lo, hi float64) int {
	at, x := l.addRow(r, lo, hi), l.state(r.step)
	if !limit.onInputs() {
		x = l.state(min(r.step+1, l.Steps))
	}
	for i, a := range limit.X {
		add(&l.limits, at, x+i, a)
	}
	for i, a := range limit.U {
		add(&l.limits, at, l.input(r.step)+i, a)
	}
	return at
}

// fits reports whether a solver has the layout's shape.
func (l *layout) fits(s *qp.Solver) bool {
	return s != nil && s.Steps == l.Steps && s.States == l.States && s.Controls == l.Controls && s.Rows == l.Rows &&
		slices.Equal(s.Hessian, l.Hessian) && slices.Equal(s.Limits, l.Limits)
}

// name says in the problem's own terms what bounds an item.
func (l *layout) name(item int) string {
	r := row{"Inputs", item / l.Width(), item%l.Width() - l.States}
	switch {
	case item >= l.Variables():
		r = l.rows[item-l.Variables()]
	case r.index < 0:
		r = row{"States", r.step - 1, r.index + l.States}
	}
	if r.list == terminal {
		return fmt.Sprintf("%s[%d]", r.list, r.index)
	}
	return fmt.Sprintf("%s[%d] of step %d", r.list, r.index, r.step)
}
