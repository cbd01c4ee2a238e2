package ampl

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"os"
)

// output is where the log of a run goes: to the standard output, and maybe to a file.
type output struct {
	sinks   []sink
	version string
	silent  bool // the standard output gets no outcome

	file   *os.File
	buffer *bufio.Writer
}

type sink struct {
	w         io.Writer
	level     int
	likeIpopt bool
}

// spareInput refuses to write over the problem.
func spareInput(path, stub string) error {
	_, input := stubOf(stub)
	a, errA := os.Stat(path)
	b, errB := os.Stat(input)
	if errA == nil && errB == nil && os.SameFile(a, b) {
		return fmt.Errorf("cannot write %s: it holds the problem", path)
	}
	return nil
}

// openOutput opens the file, if there is one. That is always like Ipopt's, whose option names it.
func (c *Command) openOutput(s *settings, stub string) (*output, error) {
	out := &output{sinks: []sink{{c.Stdout, s.printLevel, c.AsIpopt}}, version: cmp.Or(c.Version, "ocpsolve")}
	if s.outputFile == "" {
		return out, nil
	}
	if err := spareInput(s.outputFile, stub); err != nil {
		return nil, err
	}
	mode := os.O_TRUNC
	if s.appendOutput {
		mode = os.O_APPEND
	}
	file, err := os.OpenFile(s.outputFile, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if err != nil {
		return nil, fmt.Errorf("option output_file: %w", err)
	}
	out.file, out.buffer = file, bufio.NewWriter(file)
	out.sinks = append(out.sinks, sink{out.buffer, s.filePrintLevel, true})
	return out, nil
}

func (o *output) begin(p *Problem) {
	for _, s := range o.sinks {
		if s.likeIpopt && s.level >= printSummary {
			p.printIpoptHead(s.w, o.version)
		}
	}
}

// iterations returns the writer for a line on each iteration, or nil.
func (o *output) iterations() io.Writer {
	var writers []io.Writer
	for _, s := range o.sinks {
		if s.level >= printIterations {
			writers = append(writers, s.w)
		}
	}
	switch len(writers) {
	case 0:
		return nil
	case 1:
		return writers[0]
	}
	return io.MultiWriter(writers...)
}

// end prints the outcome, and closes the file.
func (o *output) end(e *ending) error {
	for i, s := range o.sinks {
		if s.likeIpopt && s.level >= printSummary {
			e.printIpoptSummary(s.w)
		}
		if s.level >= printOutcome && (i > 0 || !o.silent) {
			fmt.Fprint(s.w, e.problem.message(e.result))
		}
	}
	if o.file == nil {
		return nil
	}
	if err := cmp.Or(o.buffer.Flush(), o.file.Close()); err != nil {
		return fmt.Errorf("option output_file: %w", err)
	}
	return nil
}
