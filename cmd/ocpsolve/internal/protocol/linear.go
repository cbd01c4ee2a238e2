package protocol

import (
	"errors"
	"fmt"
	"maps"

	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// linearizing is what a model keeps from one evaluation of its rates to the next.
type linearizing struct {
	dynamics *mpc.Dynamics
	params   map[string]float64
}

type pointParams struct {
	modelParams
	Time   float64            `json:"t"`
	X      floats             `json:"x"`
	U      floats             `json:"u"`
	Params map[string]float64 `json:"params"`
}

func (p *pointParams) dynamics(c *call) (*mpc.Dynamics, error) {
	s, err := p.session(c)
	if err != nil {
		return nil, err
	}
	if s.dynamics == nil || !maps.Equal(s.params, p.Params) {
		s.params = p.Params
		s.dynamics, err = mpc.NewDynamics(s.problem, p.Params)
	}
	return s.dynamics, err
}

func rates(c *call, p *pointParams) (floats, error) {
	d, err := p.dynamics(c)
	if err != nil {
		return nil, err
	}
	dst := make([]float64, len(p.X))
	return dst, d.Rates(dst, p.Time, p.X, p.U)
}

type linearizeParams struct {
	pointParams
	SampleTime float64 `json:"sample_time"`
}

type linearized struct {
	A []floats `json:"a"`
	B []floats `json:"b"`
}

func linearize(c *call, p *linearizeParams) (*linearized, error) {
	d, err := p.dynamics(c)
	if err != nil {
		return nil, err
	}
	a, b, err := d.Linearize(p.Time, p.X, p.U)
	if err == nil && p.SampleTime != 0 {
		a, b, err = mpc.Sample(a, b, p.SampleTime)
	}
	if err != nil {
		return nil, err
	}
	if b == nil {
		return &linearized{matrixOf(a), make([]floats, len(p.X))}, nil
	}
	return &linearized{matrixOf(a), matrixOf(b)}, nil
}

func matrixOf(a *mat.Dense) (rows []floats) {
	for i := range a.RawMatrix().Rows {
		rows = append(rows, a.RawRowView(i))
	}
	return rows
}

type gainParams struct {
	modelParams
	Solution handle `json:"solution"`
	Steps    int    `json:"steps"`
	Q        *array `json:"q"`
	R        *array `json:"r"`
	P        *array `json:"p"`
}

type schedule struct {
	Time floats     `json:"t"`
	K    [][]floats `json:"k"`
	P    [][]floats `json:"p"`
}

// weight returns a matrix, or a diagonal one for a list or a number, or nil.
func (a *array) weight(name string) (mat.Matrix, error) {
	switch {
	case a == nil:
		return nil, nil
	case len(a.values) == 0:
		return nil, fmt.Errorf("%s is empty", name)
	case a.shape.Rank < 2:
		return mat.NewDiagDense(len(a.values), a.values), nil
	}
	return mat.NewDense(a.shape.Rows, a.shape.Cols, a.values), nil
}

func gains(c *call, p *gainParams) (*schedule, error) {
	s, noModel := p.session(c)
	solution, noSolution := find[ocp.Solution](c, "solution", p.Solution)
	q, noQ := p.Q.weight("q")
	r, noR := p.R.weight("r")
	last, noP := p.P.weight("p")
	if err := errors.Join(noModel, noSolution, noQ, noR, noP); err != nil {
		return nil, err
	}
	g, err := mpc.Gains(s.problem, solution, mpc.GainOptions{Steps: p.Steps, Q: q, R: r, P: last})
	if err != nil {
		return nil, err
	}
	out := &schedule{Time: g.Times}
	for _, gain := range g.K {
		out.K = append(out.K, matrixOf(gain))
	}
	for _, weight := range g.P {
		out.P = append(out.P, matrixOf(weight))
	}
	return out, nil
}
