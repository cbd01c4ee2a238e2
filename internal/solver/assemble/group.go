package assemble

import (
	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Group is many instances of one kernel. Each slice holds the instances one
// after the other, with as many elements for each as the kernel's field of
// the same name has.
type Group struct {
	Kernel *Kernel
	Count  int
	// Vars gives the program's variable for each of the kernel's. Those of
	// one instance must differ.
	Vars []int32
	// Rows gives the row of the program that each of the kernel's adds to.
	Rows []int32
	Data []float64

	// The kernel sees each variable multiplied by its VarScale, plus its Origin if
	// that slice reaches so far. Its rows are multiplied by RowScale, and its cost
	// by CostScale. These are shared by all instances; nil, and a zero CostScale,
	// mean ones.
	VarScale, Origin, RowScale []float64
	CostScale                  float64
}

// group is a Group within a Sum.
type group struct {
	Group
	jacobianAt, hessianAt int // where its entries start in the program's

	// The factors of the outputs, for the scales.
	valueFactors, gradientFactors, jacobianFactors, hessianFactors []float64

	// Instances may add to one place, so these wait here for a serial pass.
	values, gradients []float64

	machines [][orders]*tape.Machine // for each thread
}

func newGroup(g Group, threads int) *group {
	k := g.Kernel
	return &group{
		Group:           g,
		valueFactors:    make([]float64, len(k.Rows)+1),
		gradientFactors: make([]float64, len(k.gradient)),
		jacobianFactors: make([]float64, len(k.jacobian)),
		hessianFactors:  make([]float64, len(k.hessian)),
		values:          make([]float64, g.Count*(len(k.Rows)+1)),
		gradients:       make([]float64, g.Count*len(k.gradient)),
		machines:        make([][orders]*tape.Machine, threads),
	}
}

func scaleOf(scales []float64, i int32) float64 {
	if scales == nil {
		return 1
	}
	return scales[i]
}

func (g *group) setFactors() {
	k, cost := g.Kernel, g.CostScale
	if cost == 0 {
		cost = 1
	}
	for i := range k.Rows {
		g.valueFactors[i] = scaleOf(g.RowScale, int32(i))
	}
	g.valueFactors[len(k.Rows)] = cost
	for i, e := range k.gradient {
		g.gradientFactors[i] = cost * scaleOf(g.VarScale, e.Col)
	}
	for i, e := range k.jacobian {
		g.jacobianFactors[i] = g.valueFactors[e.Row] * scaleOf(g.VarScale, e.Col)
	}
	for i, e := range k.hessian {
		g.hessianFactors[i] = scaleOf(g.VarScale, e.Row) * scaleOf(g.VarScale, e.Col)
	}
}

// appendPatterns adds the entries of every instance.
func (g *group) appendPatterns(jacobian, hessian []nlp.Entry) (_, _ []nlp.Entry) {
	k := g.Kernel
	g.jacobianAt, g.hessianAt = len(jacobian), len(hessian)
	for i := range g.Count {
		vars, rows := g.Vars[i*len(k.Vars):], g.Rows[i*len(k.Rows):]
		for _, e := range k.jacobian {
			jacobian = append(jacobian, nlp.Entry{Row: rows[e.Row], Col: vars[e.Col]})
		}
		for _, e := range k.hessian {
			a, b := vars[e.Row], vars[e.Col]
			hessian = append(hessian, nlp.Entry{Row: max(a, b), Col: min(a, b)})
		}
	}
	return jacobian, hessian
}

// request is one evaluation of a Sum.
type request struct {
	order int
	x, y  []float64
	sigma float64
	dst   nlp.Derivatives
}

// gather sets lane l of an input to factor times from[index[l*stride]].
func gather(lanes []float64, factor float64, from []float64, index []int32, stride int) {
	for l := range lanes {
		lanes[l] = factor * from[index[l*stride]]
	}
}

// evaluate serves a request for the batch of instances that starts at first.
func (g *group) evaluate(m *tape.Machine, r *request, first int) {
	k, n := g.Kernel, min(tape.Width, g.Count-first)
	vars, data, rows := len(k.Vars), len(k.Data), len(k.Rows)
	for j := range vars {
		gather(m.In(j)[:n], scaleOf(g.VarScale, int32(j)), r.x, g.Vars[first*vars+j:], vars)
	}
	for j, origin := range g.Origin {
		if origin != 0 {
			floats.AddConst(origin, m.In(j)[:n])
		}
	}
	for j := range data {
		in := m.In(vars + j)
		for l := range n {
			in[l] = g.Data[(first+l)*data+j]
		}
	}
	if r.order == 2 {
		for i := range rows {
			gather(m.In(vars + data + i)[:n], g.valueFactors[i], r.y, g.Rows[first*rows+i:], rows)
		}
		m.In(vars + data + rows).Fill(r.sigma * g.valueFactors[rows])
	}
	m.Run(n)
	if r.order == 0 {
		m.Rows(g.values[first*(rows+1):], n, 0, g.valueFactors)
		return
	}
	m.Rows(g.gradients[first*len(k.gradient):], n, 0, g.gradientFactors)
	m.Rows(r.dst.Jacobian[g.jacobianAt+first*len(k.jacobian):], n, len(k.gradient), g.jacobianFactors)
	if r.order == 2 {
		m.Rows(r.dst.Hessian[g.hessianAt+first*len(k.hessian):], n, len(k.gradient)+len(k.jacobian), g.hessianFactors)
	}
}

// addValues adds the instances' rows to c, and returns the sum of their costs.
func (g *group) addValues(c []float64) (cost float64) {
	rows := len(g.Kernel.Rows)
	for i := range g.Count {
		values := g.values[i*(rows+1):][:rows+1]
		for j, row := range g.Rows[i*rows:][:rows] {
			c[row] += values[j]
		}
		cost += values[rows]
	}
	return cost
}

func (g *group) addGradients(dst []float64) {
	k := g.Kernel
	for i := 0; i < g.Count && len(k.gradient) > 0; i++ {
		vars, values := g.Vars[i*len(k.Vars):], g.gradients[i*len(k.gradient):]
		for j, e := range k.gradient {
			dst[vars[e.Col]] += values[j]
		}
	}
}
