package protocol

import (
	"errors"
	"fmt"
	"time"

	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/ocp"
)

type controller struct {
	*mpc.Controller
	u []float64
}

type controllerParams struct {
	modelParams
	Steps         int     `json:"steps"`
	Substeps      int     `json:"substeps"`
	SampledCost   bool    `json:"sampled_cost"`
	Solver        string  `json:"solver"`
	Hessian       string  `json:"hessian"`
	Tol           float64 `json:"tol"`
	MaxIterations int     `json:"max_iterations"`
	TimeLimit     float64 `json:"time_limit"`
	Threads       int     `json:"threads"`
}

type madeController struct {
	Handle     handle   `json:"controller"`
	States     []string `json:"states"`
	Inputs     []string `json:"inputs"`
	SampleTime float64  `json:"sample_time"`
}

func newController(c *call, p *controllerParams) (*madeController, error) {
	opts := mpc.Options{
		Steps: p.Steps, Substeps: p.Substeps, SampledCost: p.SampledCost, Hessian: mpc.Hessian(p.Hessian),
		Tol: p.Tol, MaxIterations: p.MaxIterations, Threads: p.Threads,
	}
	s, missing := p.session(c)
	var negative, unknown error
	opts.TimeLimit, negative = duration("time_limit", p.TimeLimit)
	if p.Solver != "" {
		opts.Solver, unknown = c.NewSolver(p.Solver)
	}
	if err := errors.Join(missing, negative, unknown); err != nil {
		return nil, err
	}
	made, err := mpc.New(s.problem, opts)
	if err != nil {
		return nil, err
	}
	inputs := made.Inputs()
	return &madeController{c.objects.add(&controller{made, make([]float64, len(inputs))}), made.States(), inputs, made.SampleTime()}, nil
}

type controllerHandle struct {
	Controller handle `json:"controller"`
}

func (p controllerHandle) controller(c *call) (*controller, error) {
	return find[controller](c, "controller", p.Controller)
}

type stepParams struct {
	controllerHandle
	X floats `json:"x"`
}

type stepped struct {
	U          floats     `json:"u"`
	Status     ocp.Status `json:"status"`
	Message    string     `json:"message"`
	Objective  float      `json:"objective"`
	Iterations int        `json:"iterations"`
	Seconds    float64    `json:"seconds"`
}

func step(c *call, p *stepParams) (*stepped, error) {
	k, err := p.controller(c)
	if err != nil {
		return nil, err
	}
	start := time.Now()
	r, err := k.Step(c.ctx, k.u, p.X)
	return &stepped{k.u, r.Status, r.Message, float(r.Objective), r.Iterations, time.Since(start).Seconds()}, err
}

type planned struct {
	X []floats `json:"x"`
	U []floats `json:"u"`
}

func plan(c *call, p *controllerHandle) (*planned, error) {
	k, err := p.controller(c)
	if err != nil {
		return nil, err
	}
	x, u := k.Plan()
	return &planned{rowsOf(x), rowsOf(u)}, nil
}

func reset(c *call, p *controllerHandle) (none, error) {
	k, err := p.controller(c)
	if err == nil {
		k.Reset()
	}
	return none{}, err
}

type plantState struct {
	Handle handle  `json:"plant"`
	X      floats  `json:"x"`
	Time   float64 `json:"t"`
}

func newPlant(c *call, p *modelParams) (*plantState, error) {
	s, err := p.session(c)
	if err != nil {
		return nil, err
	}
	plant, err := mpc.NewPlant(s.problem)
	if err != nil {
		return nil, err
	}
	return &plantState{c.objects.add(plant), plant.State(), plant.Time()}, nil
}

type advanceParams struct {
	Plant handle `json:"plant"`
	// X, if given, replaces the state first.
	X        floats  `json:"x"`
	U        floats  `json:"u"`
	Duration float64 `json:"duration"`
}

func advance(c *call, p *advanceParams) (*plantState, error) {
	plant, err := find[mpc.Plant](c, "plant", p.Plant)
	if err != nil {
		return nil, err
	}
	if p.X != nil && len(p.X) != len(plant.State()) {
		return nil, fmt.Errorf("x has the length %d, but needs %d", len(p.X), len(plant.State()))
	}
	copy(plant.State(), p.X)
	err = plant.Advance(p.U, p.Duration)
	return &plantState{p.Plant, plant.State(), plant.Time()}, err
}
