package mpc_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// A pump fills a leaking tank, and halfway the target moves. The plant stands in
// for the sensor and the pump.
func Example() {
	p, err := ocp.Parse("tank.ocp", `
		const target = 4
		time from 0 to 5   # the horizon
		state level
		control inflow in [0, 3]
		level' = inflow - sqrt(level)
		level(0) = 1
		minimize integral((level - target)^2 + 0.1 * (inflow - sqrt(target))^2)`)
	if err != nil {
		log.Fatal(err)
	}
	controller, err := mpc.New(p, mpc.Options{Steps: 25})
	if err != nil {
		log.Fatal(err)
	}
	plant, err := mpc.NewPlant(p)
	if err != nil {
		log.Fatal(err)
	}
	u := make([]float64, 1)
	for _, target := range []float64{4, 2.25} {
		if err := p.Set("target", target); err != nil {
			log.Fatal(err)
		}
		for range 50 {
			r, err := controller.Step(context.Background(), u, plant.State())
			if err != nil {
				log.Fatal(err)
			}
			if r.Status != ocp.Optimal {
				log.Print(r.Message) // u is still within its bounds
			}
			if err := plant.Advance(u, controller.SampleTime()); err != nil {
				log.Fatal(err)
			}
		}
		fmt.Printf("t = %.0f: level %.3f, inflow %.3f\n", plant.Time(), plant.State()[0], u[0])
	}
	// Output:
	// t = 10: level 4.000, inflow 2.000
	// t = 20: level 2.250, inflow 1.500
}

// A trolley is to move 8 m, with limits on its force and that force's rate, and a
// soft limit on its speed.
func ExampleLinearController() {
	A, B, err := mpc.Sample(mat.NewDense(2, 2, []float64{0, 1, 0, 0}), mat.NewDense(2, 1, []float64{0, 1}), 0.5)
	if err != nil {
		log.Fatal(err)
	}
	controller, err := mpc.NewLinear(&mpc.Linear{Steps: 20, Stages: []mpc.Stage{{
		A: A, B: B, Q: mat.NewDiagDense(2, []float64{1, 1}), R: mat.NewDiagDense(1, []float64{0.1}),
		Inputs: mpc.Bounds{Lower: []float64{-0.8}, Upper: []float64{0.8}},
		Rates:  mpc.Bounds{Lower: []float64{-0.4}, Upper: []float64{0.4}},
		Limits: []mpc.Limit{{X: []float64{0, 1}, Lower: math.Inf(-1), Upper: 1, Penalty: 100}},
	}}}, mpc.LinearOptions{})
	if err != nil {
		log.Fatal(err)
	}
	if err := controller.Track([][]float64{{8, 0}}, nil); err != nil {
		log.Fatal(err)
	}
	u := make([]float64, 1)
	r, err := controller.Step(context.Background(), u, []float64{0, 0})
	if err != nil {
		log.Fatal(err)
	}
	x, _ := controller.Plan()
	fmt.Printf("%s: force %.2f now, speed %.2f in 3 s\n", r.Status, u[0], x[6][1])
	// Output: optimal: force 0.40 now, speed 1.00 in 3 s
}

// The weight of a unit integrator is the golden ratio.
func ExampleLQR() {
	one := mat.NewDense(1, 1, []float64{1})
	P, K, err := mpc.LQR(mpc.Stage{A: one, B: one, Q: one, R: one})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f %.6f\n", P.At(0, 0), K.At(0, 0))
	// Output: 1.618034 -0.618034
}

// An input that can only be lowered lies on its bound at the setpoint, so no finite
// horizon is exact.
func ExampleChooseHorizon() {
	stage := mpc.Stage{
		A: mat.NewDense(2, 2, []float64{0.8, 0.4, -0.4, 0.8}), B: mat.NewDense(2, 1, []float64{0, 1}),
		Q: mat.NewDiagDense(2, []float64{1, 1}), R: mat.NewDiagDense(1, []float64{1}),
		Inputs: mpc.Bounds{Lower: []float64{-1}, Upper: []float64{0}},
	}
	h, err := mpc.ChooseHorizon(context.Background(), stage, []float64{3, 3}, mpc.HorizonOptions{MinSteps: 5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %d steps cost %.5f, within %.0e\n", h.Status, h.Problem.Steps, h.Upper, h.Gap)
	// Output: optimal: 20 steps cost 38.43224, within 9e-06
}
