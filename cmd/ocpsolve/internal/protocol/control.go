package protocol

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/ocp"
)

type controller struct {
	*mpc.Controller
	u      []float64
	warned []string
}

// news returns the warnings that the client has not had.
func (k *controller) news() []string {
	news := slices.DeleteFunc(k.Warnings(), func(text string) bool { return slices.Contains(k.warned, text) })
	k.warned = append(k.warned, news...)
	return news
}

type controllerParams struct {
	modelParams
	Steps         int      `json:"steps"`
	Substeps      int      `json:"substeps"`
	Implicit      bool     `json:"implicit"`
	RealTime      bool     `json:"real_time"`
	MovingEnd     bool     `json:"moving_end"`
	Forecasts     []string `json:"forecasts"`
	SampledCost   bool     `json:"sampled_cost"`
	Solver        string   `json:"solver"`
	Hessian       string   `json:"hessian"`
	Tol           float64  `json:"tol"`
	MaxIterations int      `json:"max_iterations"`
	TimeLimit     float64  `json:"time_limit"`
	Threads       int      `json:"threads"`
}

type madeController struct {
	Handle     handle   `json:"controller"`
	States     []string `json:"states"`
	Inputs     []string `json:"inputs"`
	SampleTime float64  `json:"sample_time"`
	Warnings   []string `json:"warnings,omitempty"`
}

func newController(c *call, p *controllerParams) (*madeController, error) {
	opts := mpc.Options{
		Steps: p.Steps, Substeps: p.Substeps, SampledCost: p.SampledCost, Hessian: mpc.Hessian(p.Hessian),
		Tol: p.Tol, MaxIterations: p.MaxIterations, Threads: p.Threads,
		Implicit: p.Implicit, RealTime: p.RealTime, MovingEnd: p.MovingEnd, Forecasts: p.Forecasts,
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
	k := &controller{Controller: made, u: make([]float64, len(made.Inputs()))}
	return &madeController{c.objects.add(k), k.States(), k.Inputs(), k.SampleTime(), k.news()}, nil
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

// outcome is an mpc.Result.
type outcome struct {
	Status     ocp.Status `json:"status"`
	Message    string     `json:"message"`
	Objective  float      `json:"objective"`
	Iterations int        `json:"iterations"`
}

func outcomeOf(r mpc.Result) outcome {
	return outcome{r.Status, r.Message, float(r.Objective), r.Iterations}
}

type stepped struct {
	outcome
	U        floats   `json:"u"`
	Seconds  float64  `json:"seconds"`
	Warnings []string `json:"warnings,omitempty"`
}

func step(c *call, p *stepParams) (*stepped, error) {
	k, err := p.controller(c)
	if err != nil {
		return nil, err
	}
	start := time.Now()
	r, err := k.Step(c.ctx, k.u, p.X)
	return &stepped{outcomeOf(r), k.u, time.Since(start).Seconds(), k.news()}, err
}

func prepare(c *call, p *controllerHandle) (none, error) {
	k, err := p.controller(c)
	if err == nil {
		err = k.Prepare()
	}
	return none{}, err
}

type forecastParams struct {
	controllerHandle
	Consts map[string]floats `json:"consts"`
}

func forecast(c *call, p *forecastParams) (none, error) {
	k, err := p.controller(c)
	for _, name := range slices.Sorted(maps.Keys(p.Consts)) {
		if err == nil {
			err = k.Forecast(name, p.Consts[name])
		}
	}
	return none{}, err
}

type inputParams struct {
	controllerHandle
	U floats `json:"u"`
}

func setLastInput(c *call, p *inputParams) (none, error) {
	k, err := p.controller(c)
	if err == nil {
		err = k.SetLastInput(p.U)
	}
	return none{}, err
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

// findPlant gives it the state x, unless that is nil.
func findPlant(c *call, h handle, x []float64) (*mpc.Plant, error) {
	plant, err := find[mpc.Plant](c, "plant", h)
	if err != nil {
		return nil, err
	}
	if x != nil && len(x) != len(plant.State()) {
		return nil, fmt.Errorf("x has the length %d, but needs %d", len(x), len(plant.State()))
	}
	copy(plant.State(), x)
	return plant, nil
}

func advance(c *call, p *advanceParams) (*plantState, error) {
	plant, err := findPlant(c, p.Plant, p.X)
	if err != nil {
		return nil, err
	}
	err = plant.Advance(p.U, p.Duration)
	return &plantState{p.Plant, plant.State(), plant.Time()}, err
}

type runParams struct {
	controllerHandle
	Plant     handle `json:"plant"`
	Estimator handle `json:"estimator"`
	// X, if given, replaces the plant's state first.
	X      floats `json:"x"`
	Cycles int    `json:"cycles"`
	Seed   uint64 `json:"seed"`
}

type ran struct {
	solved
	Summary json.RawMessage `json:"summary"`
	X       floats          `json:"x"`
	Time    float64         `json:"t"`
}

func run(c *call, p *runParams) (*ran, error) {
	k, noController := p.controller(c)
	plant, noPlant := findPlant(c, p.Plant, p.X)
	opts := mpc.LoopOptions{Cycles: p.Cycles, Seed: p.Seed}
	var noEstimator error
	if p.Estimator != 0 {
		opts.Estimator, noEstimator = find[mpc.Estimator](c, "estimator", p.Estimator)
	}
	if err := errors.Join(noController, noPlant, noEstimator); err != nil {
		return nil, err
	}
	loop, err := mpc.Run(c.ctx, k.Controller, plant, opts)
	if err != nil {
		return nil, err
	}
	var summary bytes.Buffer
	err = loop.WriteJSON(&summary)
	return &ran{c.keep(loop.Solution), summary.Bytes(), plant.State(), plant.Time()}, err
}
