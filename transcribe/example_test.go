package transcribe_test

import (
	"context"
	"fmt"
	"math"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/transcribe"
)

// Halving the steps divides the error in the objective by 2 for Euler, and by 4
// for the trapezoid rule and for RK4, whose control is constant in each step.
func Example() {
	p, _ := ocp.Parse("regulator", `
		time from 0 to 1
		state x
		control u
		x' = u, x(0) = 1
		minimize integral(x^2 + u^2)`)
	for _, scheme := range []transcribe.Scheme{transcribe.Euler, transcribe.Trapezoid, transcribe.RK4} {
		var errors []float64
		for _, steps := range []int{20, 40} {
			program, _ := transcribe.New(p, transcribe.Options{Scheme: scheme, Steps: steps})
			result, _ := ipm.Solve(context.Background(), program, nlp.Options{})
			solution, _ := program.Solution(result.Point)
			errors = append(errors, math.Abs(solution.Objective-math.Tanh(1)))
		}
		fmt.Printf("%-9s error %.0e, order %.1f\n", scheme, errors[1], math.Log2(errors[0]/errors[1]))
	}
	// Output:
	// euler     error 7e-03, order 1.0
	// trapezoid error 1e-04, order 2.0
	// rk4       error 3e-05, order 2.0
}

func ExampleProgram_Variable() {
	p, _ := problems.Load("brachistochrone")
	uneven := transcribe.Mesh{Breaks: []float64{0, 0.1, 0.5, 1}, Degrees: []int{3, 5, 5}}
	program, _ := transcribe.New(p, transcribe.Options{Meshes: []transcribe.Mesh{uneven}})
	result, _ := ipm.Solve(context.Background(), program, nlp.Options{})
	tf, _ := program.Variable("tf", 0, 0)
	fmt.Printf("%d nodes, tf = %.4f\n", len(program.Nodes(0)), tf.Origin+tf.Scale*result.X[tf.Index])
	// Output: 14 nodes, tf = 0.8243
}
