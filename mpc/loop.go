package mpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/fileio/jsonform"
	"github.com/ocpsolve/ocpsolve/internal/mesh/solution"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// LoopOptions control Run. The zero value is a good default.
type LoopOptions struct {
	// Cycles is the number of samples to run for. Zero means as many as two
	// horizons have.
	Cycles int
	// Estimator, if not nil, stands between the plant and the controller. It reads the plant
	// through its sensors, with Gaussian noise of the deviation that each gives, drawn from Seed.
	Estimator *Estimator
	Seed      uint64
	// Progress, if not nil, is called in each cycle, after the plant has moved. It
	// may disturb the plant, and set consts.
	Progress func(cycle int, r Result)
}

// Loop is the record of a closed loop.
type Loop struct {
	// Solution holds the course of the plant, for figures and CSV files. Its Status
	// is Failed if the plant broke down, Limit if the loop was cut short, and else
	// that of the first cycle to fail, or to fall short of Optimal. Its Objective is
	// the integral part of the plant's, over the whole loop.
	*ocp.Solution
	FinalState map[string]float64
	// Estimates holds the last that an estimator gave, of the states and its consts.
	Estimates map[string]float64
	// Cycles counts those that ran. Of them, FailedCycles found no plan that meets
	// the limits, and LimitedCycles had the status Limit or Inaccurate.
	Cycles, FailedCycles, LimitedCycles int
	// Median, P99 and Worst are of the times that the controller and any estimator took.
	Median, P99, Worst time.Duration
	// Feedback is the median time from a measurement to its input, which leaves out any preparation.
	Feedback time.Duration
	// LateCycles counts those after the first that took longer than the sample time, read as seconds.
	LateCycles int
	// Substeps and Implicit are the controller's, at the end.
	Substeps int
	Implicit bool
}

// Run closes the loop: at each cycle the controller measures the plant, which then
// holds the input for a sample. The error is for bad input, such as a plant whose
// states and controls are not the controller's.
func Run(ctx context.Context, c *Controller, p *Plant, opts LoopOptions) (*Loop, error) {
	const mostCycles = 1_000_000
	f, cycles := c.horizon.Form, cmp.Or(opts.Cycles, 2*c.opts.Steps)
	switch {
	case cycles < 0 || cycles > mostCycles:
		return nil, fmt.Errorf("the number of cycles is %d; it must be from 1 to %d", cycles, mostCycles)
	case !slices.Equal(f.StateNames, p.form.StateNames) || !slices.Equal(f.InputNames, p.form.InputNames):
		return nil, errors.New("the plant must have the states and the controls of the controller, in the same order")
	}
	sensing, err := newSensing(c, p, &opts)
	if err != nil {
		return nil, err
	}
	record, intentions := newRecord(p), newIntentions(c, cycles)
	loop := &Loop{Solution: record.solution}
	u, times := make([]float64, len(f.InputNames)), make([]time.Duration, 0, cycles)
	delays := make([]time.Duration, 0, cycles)
	for loop.Cycles < cycles {
		if err := sensing.read(c.SampleTime()); err != nil {
			return nil, err
		}
		start := time.Now()
		if c.opts.RealTime {
			_ = c.Prepare() // the step has the same error
		}
		measured := time.Now()
		r, err := sensing.step(ctx, c, u)
		took, delay := time.Since(start), time.Since(measured)
		if err != nil {
			return nil, err
		}
		if ctx.Err() != nil {
			loop.end(nlp.Limit, "The loop ends after %d of %d cycles: %s.", loop.Cycles, cycles, stopped(ctx))
			break
		}
		times, delays = append(times, took), append(delays, delay)
		loop.count(r, p.Time())
		if err := record.advance(u, c.SampleTime()); errors.Is(err, ErrBreakdown) {
			loop.end(nlp.Failed, "The loop ends near t = %.6g: %v.", p.Time(), err)
			break
		} else if err != nil {
			return nil, err
		}
		intentions.note(loop.Cycles-1, record.phase.Time[len(record.phase.Time)-len(simpson):])
		sensing.note(len(simpson))
		if opts.Progress != nil {
			opts.Progress(loop.Cycles, r)
		}
	}
	loop.FinalState = record.finish()
	intentions.addTo(loop.Solution)
	sensing.addTo(loop)
	solution.Finish(loop.Solution, p.form.Stated.Source)
	loop.Substeps, loop.Implicit = c.Substeps()
	loop.Notes = append(c.Warnings(), loop.Notes...)
	loop.noteTimes(times, delays, c.SampleTime())
	return loop, nil
}

// noteTimes sums up those of the cycles. A loop is too slow if more than one cycle in a hundred is
// late, since any system may hold up a few. The first is cold, and can be run before the start.
func (l *Loop) noteTimes(times, delays []time.Duration, sample float64) {
	for i, took := range times {
		l.Seconds.Solve += took.Seconds()
		if i > 0 && took.Seconds() > sample {
			l.LateCycles++
		}
	}
	slices.Sort(times)
	slices.Sort(delays)
	if n := len(times); n > 0 {
		l.Median, l.P99, l.Worst, l.Feedback = times[n/2], times[(99*n-1)/100], times[n-1], delays[n/2]
	}
	if 100*l.LateCycles > len(times) {
		l.Notes = append(l.Notes, fmt.Sprintf("If t is in seconds, the loop is too slow for its sample time of %.3g ms: %d of %d cycles took longer, and the median took %.3g ms. "+
			"Take fewer steps, set a deadline, or use real-time iteration.", 1e3*sample, l.LateCycles, len(times), 1e3*l.Median.Seconds()))
	}
}

// count accounts for a cycle, and notes the first of each kind that falls short.
func (l *Loop) count(r Result, now float64) {
	l.Cycles++
	l.Iterations += r.Iterations
	kind := &l.FailedCycles
	switch r.Status {
	case nlp.Optimal:
		return
	case nlp.Limit, nlp.Inaccurate:
		kind = &l.LimitedCycles
	}
	*kind++
	if *kind > 1 {
		return
	}
	l.Notes = append(l.Notes, fmt.Sprintf("Cycle %d, at t = %.6g, is the first with the status %s: %s.", l.Cycles, now, r.Status, r.Message))
	if kind == &l.FailedCycles || l.FailedCycles == 0 {
		l.Status = r.Status
	}
}

func (l *Loop) end(status nlp.Status, format string, args ...any) {
	l.Status, l.Notes = status, append(l.Notes, fmt.Sprintf(format, args...))
}

// WriteJSON writes the outcome of the loop, without its course.
func (l *Loop) WriteJSON(w io.Writer) error {
	format, median, p99, worst, feedback := 1, l.Median.Seconds(), l.P99.Seconds(), l.Worst.Seconds(), l.Feedback.Seconds()
	if l.Cycles == 0 {
		median, p99, worst, feedback = math.NaN(), math.NaN(), math.NaN(), math.NaN()
	}
	return jsonform.Write(w, jsonform.Object(
		jsonform.Key("format", jsonform.Int(&format)),
		jsonform.Key("status", jsonform.Plain(&l.Status)),
		jsonform.Key("objective", jsonform.Number(&l.Objective)),
		jsonform.Key("final_time", jsonform.Number(&l.FinalTime)),
		jsonform.Key("final_state", jsonform.Map(&l.FinalState, jsonform.Number)),
		jsonform.Key("estimates", jsonform.Map(&l.Estimates, jsonform.Number)).If(l.Estimates != nil),
		jsonform.Key("cycles", jsonform.Int(&l.Cycles)),
		jsonform.Key("failed_cycles", jsonform.Int(&l.FailedCycles)),
		jsonform.Key("limited_cycles", jsonform.Int(&l.LimitedCycles)),
		jsonform.Key("late_cycles", jsonform.Int(&l.LateCycles)),
		jsonform.Key("iterations", jsonform.Int(&l.Iterations)),
		jsonform.Key("substeps", jsonform.Int(&l.Substeps)),
		jsonform.Key("implicit", jsonform.Plain(&l.Implicit)),
		jsonform.Key("cycle_seconds", jsonform.Object(
			jsonform.Key("median", jsonform.Number(&median)), jsonform.Key("p99", jsonform.Number(&p99)), jsonform.Key("worst", jsonform.Number(&worst)),
			jsonform.Key("feedback", jsonform.Number(&feedback)),
		)),
		jsonform.Key("notes", jsonform.List(&l.Notes, jsonform.Plain[string])),
	))
}
