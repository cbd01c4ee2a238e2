// Bench times ocpsolve's interior-point method against Ipopt, which gets the same
// nonlinear programs and the same evaluator.
//
//	go run . [-steps 100,1000] [-scheme rk4] [-runs 5] [-chart FILE.svg] [MODEL ...]
//
// A model is one of those in the folder models, springsN, or a file.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/bench/ipopt"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// entrants are the ways to solve. The last is the one to beat.
var entrants = []struct {
	name string
	opts refine.Options
}{
	{"ocpsolve", refine.Options{}},
	{"cold, one thread", refine.Options{Cold: true, Threads: 1}},
	{"Ipopt", refine.Options{Cold: true, Threads: 1, Solver: ipopt.Solver{}}},
}

// race is one model on one mesh, with the fastest solution of each entrant.
type race struct {
	model     string
	steps     int
	solutions []*ocp.Solution
}

func (r *race) run(scheme refine.Scheme, runs int) error {
	p, err := load(r.model)
	if err != nil {
		return err
	}
	r.solutions = make([]*ocp.Solution, len(entrants))
	for range runs {
		for i, e := range entrants {
			e.opts.Scheme, e.opts.Steps = scheme, r.steps
			s, err := refine.Solve(context.Background(), p, e.opts)
			if err != nil {
				return err
			}
			if s.Status != ocp.Optimal {
				return fmt.Errorf("%s, by %s: %v %v", r.model, e.name, s.Status, s.Notes)
			}
			if r.solutions[i] == nil || s.Seconds.Solve < r.solutions[i].Seconds.Solve {
				r.solutions[i] = s
			}
		}
	}
	return nil
}

func (r *race) peer() *ocp.Solution { return r.solutions[len(r.solutions)-1] }

func (r *race) speedup(entrant int) float64 {
	return r.peer().Seconds.Solve / r.solutions[entrant].Seconds.Solve
}

// disagreement is the relative difference of an entrant's objective from Ipopt's.
func (r *race) disagreement(entrant int) float64 {
	return math.Abs(r.solutions[entrant].Objective/r.peer().Objective - 1)
}

func main() {
	log.SetFlags(0)
	steps := flag.String("steps", "100,1000", "the numbers of intervals")
	scheme := flag.String("scheme", "rk4", "the scheme")
	runs := flag.Int("runs", 5, "take the best of so many solves")
	chart := flag.String("chart", "", "draw the speed-ups in this file")
	flag.Parse()
	models := flag.Args()
	if len(models) == 0 {
		models = raced
	}
	fmt.Println("Times are in ms. Cold is from the guess, on one thread, as Ipopt is.")
	fmt.Printf("%-10s %6s %9s %9s %9s %8s %8s %11s\n", "model", "steps", "ocpsolve", "cold", "Ipopt", "x Ipopt", "cold x", "objectives")
	var races []race
	for count := range strings.SplitSeq(*steps, ",") {
		n, err := strconv.Atoi(count)
		if err != nil || n < 1 || *runs < 1 {
			log.Fatal("steps and runs must be positive whole numbers")
		}
		for _, model := range models {
			r := race{model: model, steps: n}
			if err := r.run(refine.Scheme(*scheme), *runs); err != nil {
				log.Fatal(err)
			}
			fmt.Printf("%-10s %6d %9.2f %9.2f %9.2f %8.1f %8.1f %11.0e\n", model, n,
				1e3*r.solutions[0].Seconds.Solve, 1e3*r.solutions[1].Seconds.Solve, 1e3*r.peer().Seconds.Solve, r.speedup(0), r.speedup(1), r.disagreement(0))
			races = append(races, r)
		}
	}
	if *chart != "" {
		if err := drawChart(*chart, races); err != nil {
			log.Fatal(err)
		}
	}
}
