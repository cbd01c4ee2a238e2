package ocp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

type vector [3]expr.Expr

// states declares the three components of a vector, and fixes their first values.
func states(p *ocp.Problem, prefix string, i int, start [3]float64) (v vector) {
	for k, axis := range "xyz" {
		v[k] = p.State(fmt.Sprintf("%s%c%d", prefix, axis, i))
		p.Constrain(v[k].At(expr.Num(0)).Eq(expr.Num(start[k])))
	}
	return v
}

func (a vector) minus(b vector) vector { return vector{a[0].Sub(b[0]), a[1].Sub(b[1]), a[2].Sub(b[2])} }

func (a vector) squared() expr.Expr { return expr.Sum(a[0].Square(), a[1].Square(), a[2].Square()) }

// springs returns a chain of n masses that hangs between the origin and a hand,
// whose velocity is the control. The hand must bring it to rest, clear of a wall.
func springs(n int) *ocp.Problem {
	p := ocp.New("springs")
	p.Text(`
		const mass = 0.033, stiffness = 1, rest = 0.033, g = 9.81
		time from 0 to 4
		control ux in [-1, 1], uy in [-1, 1], uz in [-1, 1]`)
	u := vector{p.Formula("ux"), p.Formula("uy"), p.Formula("uz")}

	position, velocity := make([]vector, n+2), make([]vector, n+2) // from the origin, 0, to the hand, n+1
	for i := 1; i <= n; i++ {
		s := float64(i) / float64(n+1)
		position[i] = states(p, "", i, [3]float64{s, s / 2, 0.8*math.Abs(s-0.5) - 0.6})
		velocity[i] = states(p, "v", i, [3]float64{})
		p.Bound(position[i][1], expr.Num(-0.05), expr.Num(math.Inf(1)))
	}
	position[n+1], velocity[n+1] = states(p, "", n+1, [3]float64{1, 0.5, 0}), u

	// pull is the force of the spring before point i, per unit mass. Equal
	// formulas are shared, so it costs nothing to write it twice.
	pull := func(i, k int) expr.Expr {
		d := position[i].minus(position[i-1])
		strain := expr.Num(1).Sub(p.Formula("rest").Div(expr.Sqrt(d.squared())))
		return p.Formula("stiffness / mass").Mul(strain).Mul(d[k])
	}
	gravity, target := vector{2: p.Formula("-g")}, vector{0: expr.Num(0.8)}
	cost := position[n+1].minus(target).squared().Scale(25).Add(u.squared().Scale(0.1))
	for k := range 3 {
		for i := 1; i <= n; i++ {
			p.Rate(position[i][k], velocity[i][k])
			p.Rate(velocity[i][k], pull(i+1, k).Sub(pull(i, k)).Add(gravity[k]))
			cost = cost.Add(velocity[i][k].Square())
		}
		p.Rate(position[n+1][k], u[k])
	}
	p.Minimize(p.Integral(cost))
	return p
}

// A model of any size, built by loops.
func Example_springs() {
	s, err := refine.Solve(context.Background(), springs(3), refine.Options{Scheme: refine.RK4, Steps: 100})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v, at a cost of %.4f\n", s.Status, s.Objective)
	// Output: optimal, at a cost of 3.0240
}
