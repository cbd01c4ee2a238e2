package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/ocpsolve/ocpsolve/ocp"
)

// A command runs in three stages: its work, the writing of its files, and the
// printing of its result. The solvers heed the context, and return their best.
// Much else cannot, such as reading a model, one factorisation, or a write to a
// full pipe. So each stage has a goroutine, which the command stops waiting for
// once it has overrun. That goroutine ends with the process.

// grace is how long a stage may go on after the time limit or an interrupt:
// time for a solver to hand over its best, and for ordinary files to be written.
const grace = time.Second

// errStopped is the outcome of a stage that has overrun.
var errStopped = errors.New("stopped")

// result is what a command prints, and how it exits.
type result struct {
	status    ocp.Status
	writeJSON func(io.Writer) error
	summarise func(io.Writer)
}

// job is one run of the program.
type job struct {
	program        string // the name under which it was run
	stdout, stderr io.Writer
	files          files
	hangUp         context.CancelCauseFunc
}

// work is the first stage of a command.
type work struct {
	do     func(context.Context, console) error
	asJSON bool
	// unfinished gives the JSON of work that has overrun. Nil means that of a solution.
	unfinished func(*ocp.Solution) func(io.Writer) error
}

// carryOut runs the stages of a command.
func (j *job) carryOut(ctx context.Context, w work) error {
	defer j.files.discard()
	if w.asJSON {
		_ = j.files.pipe(func(io.Writer) error { return nil }) // the first to ask gets it
	}
	var r result
	err := j.stage(ctx, func(out, log io.Writer) error { return w.do(ctx, console{out, log, &j.files, &r}) })
	switch {
	case errors.Is(err, errStopped):
		j.files.discard()
		return j.print(ctx, w.asJSON, nil, w.stopped(ctx))
	case err != nil:
		return err
	}
	written := j.stage(ctx, func(_, _ io.Writer) error { return j.files.commit() })
	if errors.Is(written, errStopped) {
		j.warn(ctx, "%s before these were written: %s\n", cause(ctx), strings.Join(j.files.discard(), ", "))
		written = errUnsolved
	} else if written != nil && w.asJSON {
		return written
	}
	// A summary is printed even if a file fails, so that the work is not all lost.
	printed := j.print(ctx, w.asJSON, j.files.piped, r)
	if errors.Is(written, errUnsolved) {
		return cmp.Or(printed, written)
	}
	return cmp.Or(written, printed)
}

// print prints a result, if there is one. The summary gives way to a piped output.
func (j *job) print(ctx context.Context, asJSON bool, piped func(io.Writer) error, r result) error {
	err := j.stage(ctx, func(out, log io.Writer) error {
		switch {
		case asJSON && r.writeJSON != nil:
			return r.writeJSON(out)
		case piped != nil:
			if r.summarise != nil {
				defer r.summarise(log)
			}
			return piped(out)
		case r.summarise != nil:
			r.summarise(out)
		}
		return nil
	})
	if errors.Is(err, errStopped) {
		j.warn(ctx, "%s while the result was being printed, so it is cut short.\n", cause(ctx))
		return errUnsolved
	}
	if err == nil && r.summarise != nil && r.status != ocp.Optimal {
		return errUnsolved
	}
	return err
}

// warn is a stage too, since standard error may be the pipe that is full.
func (j *job) warn(ctx context.Context, format string, args ...any) {
	_ = j.stage(ctx, func(_, log io.Writer) error {
		_, err := fmt.Fprintf(log, format, args...)
		return err
	})
}

// stage calls do, and waits until it returns or overruns. From then on it can print nothing.
func (j *job) stage(ctx context.Context, do func(out, log io.Writer) error) error {
	out, log := &stream{w: j.stdout, hangUp: j.hangUp}, &stream{w: j.stderr, hangUp: j.hangUp}
	defer out.fail(errStopped)
	defer log.fail(errStopped)
	done := make(chan error, 1)
	go func() { done <- do(out, log) }()
	err := await(ctx, done)
	if errors.Is(context.Cause(ctx), errNoReader) {
		return errNoReader
	}
	return cmp.Or(out.failure(), err)
}

func await(ctx context.Context, done <-chan error) error {
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
	}
	select {
	case err := <-done:
		return err
	case <-time.After(grace):
		return errStopped
	}
}

// cause begins a sentence with why ctx has ended.
func cause(ctx context.Context) string {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return "The time limit was reached"
	}
	return "The run was interrupted"
}

// stopped returns the result of work that has overrun.
func (w work) stopped(ctx context.Context) result {
	nan := math.NaN()
	s := &ocp.Solution{Status: ocp.Limit, Objective: nan, FinalTime: nan, ErrorEstimate: nan}
	s.Notes = []string{cause(ctx) + " in a step that cannot hand over a result, such as reading or compiling. No file was written."}
	r := result{status: s.Status, writeJSON: s.WriteJSON, summarise: func(w io.Writer) {
		fmt.Fprintf(w, "status  %v\n", s.Status)
		printNotes(w, s.Notes)
	}}
	if w.unfinished != nil {
		r.writeJSON = w.unfinished(s)
	}
	return r
}
