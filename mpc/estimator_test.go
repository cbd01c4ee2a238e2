package mpc_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
)

const spring = `const load = 0.5, half = load / 2, wind = 0, idle = 1
time from 0 to 5
state x, v
control u
x' = v, v' = -4 * x - 0.3 * v + u + 2 * half + wind
x(0) = 1, v(0) = 0
minimize integral(x^2 + u^2)`

func newEstimator(t *testing.T, p *ocp.Problem, opts mpc.EstimatorOptions) *mpc.Estimator {
	t.Helper()
	e, err := mpc.NewEstimator(p, opts)
	require.NoError(t, err)
	return e
}

// The filter here is the textbook's, on the exactly sampled system of x, v and the load.
func TestTheEstimatorIsTheKalmanFilterOnALinearPlant(t *testing.T) {
	a, b, err := mpc.Sample(mat.NewDense(3, 3, []float64{0, 1, 0, -4, -0.3, 1, 0, 0, 0}), mat.NewDense(3, 1, []float64{0, 1, 0}), 0.1)
	require.NoError(t, err)
	rows, noise := [][]float64{{1, 0, 0}, {2, -1, 0}}, []float64{0.05, 0.2}
	for _, window := range []int{1, 4, 50} {
		p, random := parse(t, spring), rand.New(rand.NewPCG(1, 2))
		e := newEstimator(t, p, mpc.EstimatorOptions{
			Window:   window,
			Sensors:  []mpc.Sensor{{Formula: "x", Noise: noise[0]}, {Formula: "2 * x - v", Noise: noise[1]}},
			Unknowns: []mpc.Unknown{{Name: "x", Initial: 1, Drift: 0.01}, {Name: "v", Initial: 2, Drift: 0.03}, {Name: "load", Initial: 3, Drift: 0.1}},
		})
		mean, covariance := mat.NewVecDense(3, []float64{1, 0, 0.5}), mat.DenseCopyOf(mat.NewDiagDense(3, []float64{1, 4, 9}))
		x := make([]float64, 2)
		for k := range 30 {
			u, wind := random.NormFloat64(), random.NormFloat64()
			if k > 0 {
				mean.MulVec(a, mean)
				mean.AddScaledVec(mean, u+wind, b.ColView(0))
				covariance.Product(a, mat.DenseCopyOf(covariance), a.T())
				covariance.Add(covariance, mat.NewDiagDense(3, []float64{1e-4, 9e-4, 1e-2}))
			}
			y := []float64{random.NormFloat64(), random.NormFloat64()}
			if k%3 == 1 {
				y[k%2] = math.NaN()
			}
			for i, reading := range y {
				if math.IsNaN(reading) {
					continue
				}
				var gain mat.VecDense
				c := mat.NewVecDense(3, rows[i])
				gain.MulVec(covariance, c)
				variance := mat.Dot(c, &gain) + noise[i]*noise[i]
				mean.AddScaledVec(mean, (reading-mat.Dot(c, mean))/variance, &gain)
				covariance.RankOne(covariance, -1/variance, &gain, &gain)
			}
			require.NoError(t, p.Set("wind", wind))
			r, err := e.Step(t.Context(), x, y, []float64{u})
			require.NoError(t, err)
			require.Equal(t, nlp.Optimal, r.Status, r.Message)
			require.InDeltaSlice(t, mean.RawVector().Data, append(x, e.Consts()["load"]), 1e-5, "window %d, step %d", window, k)
		}
	}
}

func TestTheReactorSettlesWithNoOffsetFromItsTemperatureAlone(t *testing.T) {
	closeLoop := func(realTime bool, noise float64, seed uint64, unknowns ...mpc.Unknown) *mpc.Loop {
		p, fouled := load(t, "cstr-offset-free"), load(t, "cstr-offset-free")
		require.NoError(t, cmp.Or(fouled.Set("UA", 4.5e4), fouled.Set("Tf", 352)))
		c := newController(t, p, mpc.Options{Steps: 30, RealTime: realTime})
		e := newEstimator(t, p, mpc.EstimatorOptions{SampleTime: c.SampleTime(), Sensors: []mpc.Sensor{{Formula: "T", Noise: noise}}, Unknowns: unknowns})
		record, err := mpc.Run(t.Context(), c, newPlant(t, fouled), mpc.LoopOptions{Cycles: 150, Estimator: e, Seed: seed})
		require.NoError(t, err)
		require.Equal(t, ocp.Optimal, record.Status, record.Notes)
		require.NoError(t, record.Validate())
		return record
	}
	heat := mpc.Unknown{Name: "UA"}
	for _, realTime := range []bool{false, true} {
		assert.InDelta(t, 350, closeLoop(realTime, 0, 0, heat).FinalState["T"], 1e-4)
	}
	assert.Greater(t, math.Abs(closeLoop(false, 0, 0, mpc.Unknown{Name: "T", Drift: 1}).FinalState["T"]-350), 0.3, "a state alone leaves an offset")
	noisy := closeLoop(false, 0.05, 7, heat)
	assert.InDelta(t, 350, noisy.FinalState["T"], 0.2)
	assert.InDelta(t, noisy.FinalState["c"], noisy.Estimates["c"], 0.005)
	assert.Equal(t, noisy.FinalState, closeLoop(false, 0.05, 7, heat).FinalState)
	assert.NotEqual(t, noisy.FinalState, closeLoop(false, 0.05, 8, heat).FinalState)
}

func TestBoundsHoldAnEstimate(t *testing.T) {
	e := newEstimator(t, parse(t, spring), mpc.EstimatorOptions{
		Sensors: []mpc.Sensor{{Formula: "x"}}, Unknowns: []mpc.Unknown{{Name: "load", Initial: 10, Lower: 0, Upper: 2}},
	})
	x := make([]float64, 2)
	for range 20 { // x = 1 would take a load of 4
		r, err := e.Step(t.Context(), x, []float64{1}, []float64{0})
		require.NoError(t, err)
		require.Equal(t, nlp.Optimal, r.Status, r.Message)
	}
	assert.InDelta(t, 2, e.Consts()["load"], 1e-6)
}

func TestEstimatesDoNotAllocate(t *testing.T) {
	p := load(t, "cstr")
	e := newEstimator(t, p, mpc.EstimatorOptions{Sensors: []mpc.Sensor{{Formula: "rate"}, {Formula: "[T, c * Tc]"}}, Unknowns: []mpc.Unknown{{Name: "k0"}}})
	assert.Equal(t, []string{"rate", "T", "[T, c * Tc][2]"}, e.Sensors())
	x, y, u := make([]float64, 2), []float64{0.5, 350, 150}, []float64{300}
	var err error
	assert.Zero(t, testing.AllocsPerRun(20, func() { _, err = e.Step(t.Context(), x, y, u) }))
	require.NoError(t, err)
	assert.InDelta(t, 0.5, x[0], 1e-2)
}

func TestMistakesInEstimators(t *testing.T) {
	x := []mpc.Sensor{{Formula: "x"}}
	p := parse(t, spring)
	for want, opts := range map[string]mpc.EstimatorOptions{
		"needs a sensor":           {},
		"z is not declared":        {Sensors: []mpc.Sensor{{Formula: "z"}}},
		"x(0) cannot be measured":  {Sensors: []mpc.Sensor{{Formula: "x(0)"}}},
		"v' cannot be measured":    {Sensors: []mpc.Sensor{{Formula: "v'"}}},
		"has no value or no slope": {Sensors: []mpc.Sensor{{Formula: "log(v)"}}},
		"the noise of x is -1":     {Sensors: []mpc.Sensor{{Formula: "x", Noise: -1}}},
		`no const "lode"`:          {Sensors: x, Unknowns: []mpc.Unknown{{Name: "lode"}}},
		"not the control u":        {Sensors: x, Unknowns: []mpc.Unknown{{Name: "u"}}},
		"idle cannot be estimated": {Sensors: x, Unknowns: []mpc.Unknown{{Name: "idle"}}},
		"load is named twice":      {Sensors: x, Unknowns: []mpc.Unknown{{Name: "load"}, {Name: "load"}}},
		"the window is -1":         {Sensors: x, Window: -1},
	} {
		_, err := mpc.NewEstimator(p, opts)
		require.ErrorContains(t, err, want)
	}
	require.NoError(t, p.Err(), "the problem is none the worse")
	e := newEstimator(t, p, mpc.EstimatorOptions{Sensors: x, Unknowns: []mpc.Unknown{{Name: "load"}}})
	_, err := e.Step(t.Context(), make([]float64, 2), nil, nil)
	require.ErrorContains(t, err, "must be 2 and 1")
	_, err = mpc.Run(t.Context(), newController(t, p, mpc.Options{}), newPlant(t, p), mpc.LoopOptions{Estimator: e})
	require.ErrorContains(t, err, "would set the consts of the plant")
}
