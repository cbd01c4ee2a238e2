package mpc

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/mpc/internal/flow"
	"github.com/ocpsolve/ocpsolve/mpc/internal/restate"
	"github.com/ocpsolve/ocpsolve/mpc/internal/sampled"
)

// observed is the mhe.System of a model. Its ξ holds the states and then the unknown consts, and
// a node of its flow holds ξ, the last inputs of the moves, and the inputs.
type observed struct {
	grid     *sampled.Grid
	flow     *flow.Flow
	judge    *flow.Judge
	substeps int
	h        float64

	// sensors takes a node and the time. It gives the readings, and then the slopes.
	sensors *tape.Machine
	slopes  []sym.Entry
	// unknown lists the places of the unknowns among the consts, and loaded has the consts that the machines do.
	unknown []int
	loaded  []float64

	samples        []sample
	n, d           int
	node, jacobian []float64
}

// sample is the time of one, and all that was held on the way to it.
type sample struct {
	time         float64
	held, consts []float64
}

func (o *observed) compile(m *model.Model, opts restate.Options) error {
	const usualSteps = 50
	var old *sampled.Form
	if o.grid != nil {
		old = o.grid.Form
	}
	f, err := sampled.Lower(m, opts, old)
	if err != nil {
		return err
	}
	grid, err := sampled.NewGrid(f, usualSteps)
	if err != nil {
		return err
	}
	s := grid.Physical(sampled.Predicting)
	o.unknown = nil
	for _, symbol := range f.Stated.Unknowns {
		i := f.ConstIndex(symbol)
		s.Held = slices.Insert(s.Held, len(o.unknown), s.Consts[i])
		s.Consts[i], o.unknown = f.Graph.Var(), append(o.unknown, i)
	}
	w := len(s.States) + len(s.Held)
	if old != nil && w != len(o.node) {
		return fmt.Errorf("%s has changed its form, so it needs a new estimator", m.Name)
	}
	o.grid, o.h, o.substeps = grid, cmp.Or(o.h, grid.SampleTime()), max(o.substeps, 1)
	o.n, o.d = len(s.States), len(s.States)+len(o.unknown)
	o.node, o.jacobian, o.loaded = make([]float64, w), make([]float64, (o.n+1)*w), make([]float64, len(s.Consts))
	if _, err := o.update(); err != nil {
		return err
	}
	o.flow = flow.New(s, o.loaded, grid.Scales.Signals)
	o.judge = flow.NewJudge(o.flow, 1)
	o.compileSensors(s)
	for k := range o.samples {
		if old == nil {
			o.samples[k] = sample{time: grid.Time(0), held: o.firstHeld()}
		}
		o.samples[k].consts = o.known(nil)
	}
	return nil
}

func (o *observed) compileSensors(s flow.System) {
	var outputs []sym.ID
	for _, named := range o.grid.Form.Outputs {
		outputs = append(outputs, named.ID)
	}
	node := slices.Concat(s.States, s.Held)
	o.slopes = s.Graph.Jacobian(outputs, node[:o.d])
	outputs = append(outputs, sym.ValuesOf(o.slopes)...)
	o.sensors = tape.Compile(s.Graph, s.Consts, append(node, s.Time), outputs).NewMachine(o.loaded)
}

func (o *observed) update() (current bool, err error) {
	if s := o.grid.Form.Stated.SampleTime; s != nil {
		s.Value = o.h
	}
	return o.grid.Update(0)
}

// known returns the present consts, with zeros for the unknown.
func (o *observed) known(dst []float64) []float64 {
	dst = append(dst[:0], o.grid.Form.ConstValues...)
	for _, i := range o.unknown {
		dst[i] = 0
	}
	return dst
}

// first returns ξ as the model has it.
func (o *observed) first() []float64 {
	f := o.grid.Form
	xi := slices.Clone(f.Start[:o.n])
	for _, s := range f.Stated.Unknowns {
		xi = append(xi, s.Value)
	}
	return xi
}

// firstHeld returns the inputs before the first step: the model's first values, or else its guesses.
func (o *observed) firstHeld() []float64 {
	f := o.grid.Form
	moves := len(f.Stated.Moves)
	held := make([]float64, moves+len(f.InputNames))
	for i := range f.InputNames {
		held[moves+i] = o.grid.Guessed(f.States + i)
	}
	for i, move := range f.Stated.Moves {
		if move.Gate == nil {
			held[moves+move.Input] = f.Start[f.Last(i)]
		}
		held[i] = held[moves+move.Input]
	}
	return held
}

// append begins the sample of a step, which counts from 0, and takes as many substeps as the way
// to it from xi needs.
func (o *observed) append(u []float64, step int, xi []float64) {
	const tol, most = 1e-6, 16
	last := len(o.samples) - 1
	s := o.samples[0]
	copy(o.samples, o.samples[1:])
	before, moves := o.samples[last].held, o.grid.Form.Stated.Moves
	copy(s.held, before)
	copy(s.held[len(moves):], u)
	for i, move := range moves {
		s.held[i] = before[len(moves)+move.Input]
	}
	s.time, s.consts = o.grid.Time(0)+float64(step)*o.h, o.known(s.consts)
	o.samples[last] = s
	o.load(xi, last)
	copy(o.judge.Nodes[0], o.node)
	o.judge.Times[0] = max(s.time-o.h, o.grid.Time(0))
	for ; o.substeps < most; o.substeps *= 2 {
		if miss, _ := o.judge.Error(flow.Method{Implicit: true, Substeps: o.substeps}, o.h); miss <= tol {
			o.judge.Trust()
			break
		}
	}
}

// load makes the node and the consts those of sample k.
func (o *observed) load(xi []float64, k int) {
	s := &o.samples[k]
	copy(o.node[copy(o.node, xi):], s.held)
	if !slices.Equal(o.loaded, s.consts) {
		copy(o.loaded, s.consts)
		o.flow.SetConsts(o.loaded)
		o.sensors.SetUniforms(o.loaded)
	}
}

// Advance implements mhe.System.
func (o *observed) Advance(next, slopes, xi []float64, k int) {
	o.load(xi, k)
	copy(next, xi)
	cost := o.flow.Step(next, o.node, o.samples[k].time-o.h, o.h, o.substeps)
	if slopes == nil {
		return
	}
	if math.IsNaN(cost) || !o.flow.Jacobian(o.jacobian) {
		next[0] = math.NaN()
	}
	clear(slopes)
	for i := range o.d {
		slopes[i*o.d+i] = 1
		if i < o.n {
			copy(slopes[i*o.d:][:o.d], o.jacobian[i*len(o.node):])
		}
	}
}

// Sense implements mhe.System.
func (o *observed) Sense(y, slopes, xi []float64, k int) {
	o.load(xi, k)
	for i, x := range o.node {
		o.sensors.In(i)[0] = x
	}
	o.sensors.In(len(o.node))[0] = o.samples[k].time
	o.sensors.Run(1)
	for i := range y {
		y[i] = o.sensors.Out(i)[0]
	}
	clear(slopes)
	for at := 0; at < len(o.slopes) && slopes != nil; at++ {
		e := o.slopes[at]
		slopes[int(e.Row)*o.d+int(e.Col)] = o.sensors.Out(len(y) + at)[0]
	}
}

// sizes returns those of ξ and of the readings. A const's is its own magnitude, or less if a smaller
// change would move a state by its size within the time span, or a reading by its own.
func (o *observed) sizes(xi []float64) (sizes, readings []float64, err error) {
	f := o.grid.Form
	_, span := o.grid.Span()
	sizes, readings = slices.Clone(o.grid.Scales.Signals[:o.n]), make([]float64, len(f.Outputs))
	sensed, rates := make([]float64, len(readings)*o.d), make([]float64, o.n*len(o.node))
	o.Sense(readings, sensed, xi, 0)
	o.flow.Slopes(rates, o.node, o.samples[0].time)
	for i, value := range readings {
		var size float64
		for j, slope := range sensed[i*o.d:][:o.n] {
			size += math.Abs(slope) * sizes[j]
		}
		if !finite(size + value) {
			return nil, nil, fmt.Errorf("the sensor %s has no value or no slope at the first state", f.Outputs[i].Name)
		}
		readings[i] = cmp.Or(size, math.Abs(value), 1)
	}
	for j := o.n; j < o.d; j++ {
		if !o.depends(j) {
			return nil, nil, fmt.Errorf("%s cannot be estimated, since no rate and no sensor depends on it", f.Stated.Unknowns[j-o.n].Name)
		}
		var effect float64 // of a unit change, in sizes
		for i, size := range sizes[:o.n] {
			effect = max(effect, span*math.Abs(rates[i*len(o.node)+j])/size)
		}
		for i, size := range readings {
			effect = max(effect, math.Abs(sensed[i*o.d+j])/size)
		}
		if xi[j] != 0 {
			effect = max(effect, 1/math.Abs(xi[j]))
		}
		if !(effect > 0 && finite(effect)) {
			effect = 1
		}
		sizes = append(sizes, 1/effect)
	}
	return sizes, readings, nil
}

// depends reports whether any rate or reading mentions an element of ξ.
func (o *observed) depends(j int) bool {
	return o.flow.Mentions(j) || slices.ContainsFunc(o.slopes, func(e sym.Entry) bool { return int(e.Col) == j })
}
