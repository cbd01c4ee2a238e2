package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"
	"syscall"
)

// console is all that a command has of the world: where results go, where
// progress and messages go, and its files.
type console struct {
	out, log io.Writer
	files    *files
	result   *result
}

// finish leaves the result of a command's work, to be delivered with its files.
func (con console) finish(r result) { *con.result = r }

// errNoReader says that the far end of a pipe has closed, as head does.
var errNoReader = errors.New("the output has no reader")

// stream is standard output or standard error. It keeps its first failure, so
// that those who print need not.
type stream struct {
	w      io.Writer
	hangUp context.CancelCauseFunc

	mu  sync.Mutex
	err error
}

func (s *stream) Write(b []byte) (int, error) {
	if err := s.failure(); err != nil {
		return 0, err
	}
	n, err := s.w.Write(b)
	if errors.Is(err, syscall.EPIPE) {
		s.hangUp(errNoReader)
	}
	if onPath := (*fs.PathError)(nil); errors.As(err, &onPath) {
		err = onPath.Err
	}
	if err != nil {
		s.fail(fmt.Errorf("standard output: %w", err)) // that of standard error cannot be told
	}
	return n, err
}

// fail refuses all further writes.
func (s *stream) fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err == nil {
		s.err = err
	}
}

func (s *stream) failure() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}
