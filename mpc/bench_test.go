package mpc_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/stretchr/testify/require"
)

// stopwatch times steps one by one.
type stopwatch struct {
	times      []time.Duration
	iterations int
}

func (w *stopwatch) step(b *testing.B, c controller, u, x []float64) {
	start := time.Now()
	r, err := c.Step(b.Context(), u, x)
	w.times, w.iterations = append(w.times, time.Since(start)), w.iterations+r.Iterations
	if err != nil || r.Status != nlp.Optimal {
		b.Fatal(err, r)
	}
}

func (w *stopwatch) report(b *testing.B) {
	var sum time.Duration
	for _, took := range w.times {
		sum += took
	}
	n := len(w.times)
	slices.Sort(w.times)
	b.ReportMetric(float64(sum)/float64(n), "ns/op")
	b.ReportMetric(float64(w.times[0]), "best-ns")
	b.ReportMetric(float64(w.times[n/2]), "median-ns")
	b.ReportMetric(float64(w.times[n*99/100]), "p99-ns")
	b.ReportMetric(float64(w.iterations)/float64(n), "iterations/op")
}

func BenchmarkMassesCold(b *testing.B) {
	for _, steps := range []int{30, 300, 3000} {
		for _, reach := range []float64{4, 1.5} {
			b.Run(fmt.Sprintf("steps=%d/reach=%g", steps, reach), func(b *testing.B) {
				var w stopwatch
				c, u, x := newLinear(b, masses(b, reach, steps)), make([]float64, 3), massesStart()
				for b.Loop() {
					c.Reset()
					w.step(b, c, u, x)
				}
				w.report(b)
			})
		}
	}
}

// The shaken loop never settles. The calm one starts afresh once it has.
func BenchmarkMassesLoop(b *testing.B) {
	b.Run("shaken", func(b *testing.B) {
		var w stopwatch
		loop, rng := newLinearLoop(b, masses(b, 4, 30), massesStart()), rand.New(rand.NewPCG(1, 2))
		for b.Loop() {
			if slices.ContainsFunc(loop.x[:6], func(p float64) bool { return p > 3 || p < -3 }) {
				clear(loop.x) // or else a long run would at last be infeasible
			}
			w.step(b, loop, loop.u, loop.x)
			loop.move()
			loop.shake(rng)
		}
		w.report(b)
	})
	b.Run("calm", func(b *testing.B) {
		const cycles = 20
		var w stopwatch
		loop := newLinearLoop(b, masses(b, 1.5, 30), massesStart())
		for b.Loop() {
			if len(w.times)%cycles == 0 {
				loop.Reset()
				copy(loop.x, massesStart())
				_, loop.u = step(b, loop, loop.x, nlp.Optimal)
			}
			loop.move()
			w.step(b, loop, loop.u, loop.x)
		}
		w.report(b)
	})
}

// With -benchtime 100000x this is also the test of endurance.
func BenchmarkReactorLoop(b *testing.B) {
	variants := map[string]mpc.Options{"1-substep": {Steps: 60, Substeps: 1}, "10-substeps": cstrOptions, "ipm": {Steps: 60, Substeps: 1, Solver: new(ipm.Solver)}}
	for _, name := range []string{"1-substep", "10-substeps", "ipm"} {
		b.Run(name, func(b *testing.B) {
			l, rng := newLoop(b, load(b, "cstr"), variants[name]), rand.New(rand.NewPCG(1, 2))
			w := stopwatch{times: make([]time.Duration, 0, 200_000)}
			l.run(b, 1)
			before := heap()
			for b.Loop() {
				upset(l.plant.State(), rng)
				w.step(b, l, l.u, l.plant.State())
				if err := l.plant.Advance(l.u, l.SampleTime()); err != nil || l.plant.State()[1] > 360 {
					b.Fatal(err, l.plant.State())
				}
			}
			b.ReportMetric(heap()-before, "heap-growth-B")
			runtime.KeepAlive(l)
			w.report(b)
		})
	}
}

func heap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// Each pass is a flight of 400 cycles. A cycle counts with its least time over the passes, which
// leaves out what other programs add.
func BenchmarkQuadrotorLoop(b *testing.B) {
	const cycles = 400
	for _, name := range []string{"default", "real-time"} {
		b.Run(name, func(b *testing.B) {
			least := stopwatch{times: slices.Repeat([]time.Duration{time.Hour}, cycles)}
			for b.Loop() {
				p, err := ocp.Load("testdata/quadrotor.ocp")
				require.NoError(b, err)
				l := newLoop(b, p, mpc.Options{RealTime: name == "real-time"})
				var w stopwatch
				for k := range cycles {
					w.step(b, l, l.u, l.plant.State())
					require.NoError(b, l.plant.Advance(l.u, l.SampleTime()))
					least.times[k] = min(least.times[k], w.times[k])
				}
				least.iterations = w.iterations
			}
			least.report(b)
		})
	}
}
