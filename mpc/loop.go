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
	// Cycles counts those that ran. Of them, FailedCycles found no plan that meets
	// the limits, and LimitedCycles had the status Limit or Inaccurate.
	Cycles, FailedCycles, LimitedCycles int
	// Median and Worst are of the times that the controller took.
	Median, Worst time.Duration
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
	record, intentions := newRecord(p), newIntentions(c, cycles)
	loop := &Loop{Solution: record.solution}
	u, times := make([]float64, len(f.InputNames)), make([]time.Duration, 0, cycles)
	for loop.Cycles < cycles {
		start := time.Now()
		r, err := c.Step(ctx, u, p.State())
		took := time.Since(start)
		if err != nil {
			return nil, err
		}
		if ctx.Err() != nil {
			loop.end(nlp.Limit, "The loop ends after %d of %d cycles: %s.", loop.Cycles, cycles, stopped(ctx))
			break
		}
		times = append(times, took)
		loop.count(r, p.Time())
		if err := record.advance(u, c.SampleTime()); errors.Is(err, ErrBreakdown) {
			loop.end(nlp.Failed, "The loop ends near t = %.6g: %v.", p.Time(), err)
			break
		} else if err != nil {
			return nil, err
		}
		intentions.note(loop.Cycles-1, record.phase.Time[len(record.phase.Time)-len(simpson):])
		if opts.Progress != nil {
			opts.Progress(loop.Cycles, r)
		}
	}
	loop.FinalState = record.finish()
	intentions.addTo(loop.Solution)
	solution.Finish(loop.Solution, p.form.Model)
	slices.Sort(times)
	if len(times) > 0 {
		loop.Median, loop.Worst = times[len(times)/2], times[len(times)-1]
	}
	for _, took := range times {
		loop.Seconds.Solve += took.Seconds()
	}
	return loop, nil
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
	format, median, worst := 1, l.Median.Seconds(), l.Worst.Seconds()
	if l.Cycles == 0 {
		median, worst = math.NaN(), math.NaN()
	}
	return jsonform.Write(w, jsonform.Object(
		jsonform.Key("format", jsonform.Int(&format)),
		jsonform.Key("status", jsonform.Plain(&l.Status)),
		jsonform.Key("objective", jsonform.Number(&l.Objective)),
		jsonform.Key("final_time", jsonform.Number(&l.FinalTime)),
		jsonform.Key("final_state", jsonform.Map(&l.FinalState, jsonform.Number)),
		jsonform.Key("cycles", jsonform.Int(&l.Cycles)),
		jsonform.Key("failed_cycles", jsonform.Int(&l.FailedCycles)),
		jsonform.Key("limited_cycles", jsonform.Int(&l.LimitedCycles)),
		jsonform.Key("iterations", jsonform.Int(&l.Iterations)),
		jsonform.Key("cycle_seconds", jsonform.Object(jsonform.Key("median", jsonform.Number(&median)), jsonform.Key("worst", jsonform.Number(&worst)))),
		jsonform.Key("notes", jsonform.List(&l.Notes, jsonform.Plain[string])),
	))
}
