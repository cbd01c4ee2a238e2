package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
)

// standardOutput is the name that stands for it in place of a file's.
const standardOutput = "-"

// files are all that a run reads and writes. A command names each input to
// protect and each output to add, in any order, and no output may replace an
// input or another output. Outputs are checked before the work, so that a bad
// path costs no time, and nothing is replaced until commit.
type files struct {
	mu      sync.Mutex
	inputs  []string
	outputs []*output
	// piped writes the output that takes the place of the summary, if there is one.
	piped     func(io.Writer) error
	discarded bool
}

type output struct {
	path  string
	file  *textfile.Pending
	write func(io.Writer) error
	done  bool
}

// protect names files that the run reads.
func (f *files) protect(paths ...string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, path := range paths {
		// A terminal or a pipe holds nothing that could be lost.
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			f.inputs = append(f.inputs, path)
		}
	}
	for _, o := range f.outputs {
		if err := f.spareInputs(o.path); err != nil {
			return err
		}
	}
	return nil
}

func (f *files) spareInputs(path string) error {
	if slices.ContainsFunc(f.inputs, func(input string) bool { return textfile.Same(input, path) }) {
		return fmt.Errorf("%s is an input of this run; give the output another name", path)
	}
	return nil
}

// add names a file to write once the work is done, unless the path is empty.
func (f *files) add(path string, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	if path == standardOutput {
		return f.pipe(write)
	}
	file, err := textfile.Create(path) // outside the lock, since a named pipe waits for its reader
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case f.discarded:
		err = errStopped
	case slices.ContainsFunc(f.outputs, func(o *output) bool { return textfile.Same(o.path, path) }):
		err = fmt.Errorf("%s is named for two outputs", path)
	case err == nil:
		err = f.spareInputs(path)
	}
	if err != nil {
		file.Discard()
		return err
	}
	f.outputs = append(f.outputs, &output{path: path, file: file, write: write})
	return nil
}

func (f *files) pipe(write func(io.Writer) error) error {
	if f.piped != nil {
		return errors.New("only one output can go to standard output; give the other a file")
	}
	f.piped = write
	return nil
}

// commit writes every file that it can.
func (f *files) commit() (err error) {
	for _, o := range f.outputs {
		failure := o.file.Commit(o.write)
		err = errors.Join(err, failure)
		f.mu.Lock()
		o.done = failure == nil
		f.mu.Unlock()
	}
	return err
}

// discard abandons the files that are not yet in place, and returns their paths.
// It may be called from any goroutine, at any time.
func (f *files) discard() (unwritten []string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.discarded = true
	for _, o := range f.outputs {
		o.file.Discard()
		if !o.done {
			unwritten = append(unwritten, o.path)
		}
	}
	return unwritten
}
