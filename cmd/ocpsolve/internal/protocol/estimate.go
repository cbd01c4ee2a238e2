package protocol

import (
	"github.com/ocpsolve/ocpsolve/mpc"
)

type estimatorParams struct {
	modelParams
	Sensors []struct {
		Formula string  `json:"formula"`
		Noise   float64 `json:"noise"`
	} `json:"sensors"`
	Unknowns []struct {
		Name    string  `json:"name"`
		Initial float64 `json:"initial"`
		Drift   float64 `json:"drift"`
		Lower   float   `json:"lower"`
		Upper   float   `json:"upper"`
	} `json:"unknowns"`
	SampleTime    float64 `json:"sample_time"`
	Window        int     `json:"window"`
	Tol           float64 `json:"tol"`
	MaxIterations int     `json:"max_iterations"`
}

type madeEstimator struct {
	Handle  handle   `json:"estimator"`
	States  []string `json:"states"`
	Sensors []string `json:"sensors"`
}

func newEstimator(c *call, p *estimatorParams) (*madeEstimator, error) {
	s, err := p.session(c)
	if err != nil {
		return nil, err
	}
	opts := mpc.EstimatorOptions{SampleTime: p.SampleTime, Window: p.Window, Tol: p.Tol, MaxIterations: p.MaxIterations}
	for _, sensor := range p.Sensors {
		opts.Sensors = append(opts.Sensors, mpc.Sensor(sensor))
	}
	for _, u := range p.Unknowns {
		opts.Unknowns = append(opts.Unknowns, mpc.Unknown{Name: u.Name, Initial: u.Initial, Drift: u.Drift, Lower: float64(u.Lower), Upper: float64(u.Upper)})
	}
	e, err := mpc.NewEstimator(s.problem, opts)
	if err != nil {
		return nil, err
	}
	return &madeEstimator{c.objects.add(e), e.States(), e.Sensors()}, nil
}

type estimateParams struct {
	Estimator handle `json:"estimator"`
	Y         floats `json:"y"`
	U         floats `json:"u"`
}

type estimated struct {
	outcome
	X      floats           `json:"x"`
	Consts map[string]float `json:"consts"`
}

func estimate(c *call, p *estimateParams) (*estimated, error) {
	e, err := find[mpc.Estimator](c, "estimator", p.Estimator)
	if err != nil {
		return nil, err
	}
	x := make([]float64, len(e.States()))
	r, err := e.Step(c.ctx, x, p.Y, p.U)
	return &estimated{outcomeOf(r), x, numbersOf(e.Consts())}, err
}

func numbersOf(values map[string]float64) map[string]float {
	all := make(map[string]float, len(values))
	for name, x := range values {
		all[name] = float(x)
	}
	return all
}
