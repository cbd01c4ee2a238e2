// Package protocol serves the toolkit to other languages, as JSON-RPC 2.0 with one
// message on each line. docs/protocol.md describes the methods.
//
// Requests are carried out one at a time, in order. A second goroutine reads ahead, so
// that a request can be cancelled while it runs.
package protocol

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// revision rises only if a method changes so that a client would break.
const revision = 1

// Config is what a server takes from the command.
type Config struct {
	Version string
	// NewSolver returns the solver of a name, or the default for "".
	NewSolver func(name string) (nlp.Solver, error)
	// Tethered makes the end of the input cancel all requests. Otherwise they are answered first.
	Tethered bool
}

type server struct {
	Config
	objects objects

	outMu sync.Mutex
	out   *json.Encoder

	openMu sync.Mutex
	open   map[string]context.CancelFunc // by id, the requests that are not yet answered
}

// request is a line of the input. One with no ID is a notification, which gets no answer.
type request struct {
	ID     json.RawMessage `json:"id"`
	Method string          `json:"method"`
	Params json.RawMessage `json:"params"`

	ctx    context.Context
	cancel context.CancelFunc
	broken error // why the line is no request
}

// message is a line of the output. Its contents differ by method, and only encoding/json reads them.
type message struct {
	Version string          `json:"jsonrpc"`
	ID      json.RawMessage `json:"id,omitempty"`
	Result  any             `json:"result,omitempty"`
	Error   *failure        `json:"error,omitempty"`
	Method  string          `json:"method,omitempty"`
	Params  any             `json:"params,omitempty"`
}

// Serve answers the requests of in until it ends, or ctx does.
func Serve(ctx context.Context, in io.Reader, out io.Writer, config Config) error {
	const readAhead = 1024
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	s := &server{Config: config, out: json.NewEncoder(out), open: map[string]context.CancelFunc{}}
	s.out.SetEscapeHTML(false)
	requests, ended := make(chan *request, readAhead), make(chan error, 1)
	go func() {
		ended <- s.read(ctx, in, requests)
		close(requests)
		if s.Tethered {
			stop()
		}
	}()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case r, more := <-requests:
			if !more {
				return <-ended
			}
			if err := s.answer(r); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *server) read(ctx context.Context, in io.Reader, requests chan<- *request) error {
	const longest = 1<<31 - 1
	lines := bufio.NewScanner(in)
	lines.Buffer(make([]byte, 1<<16), longest)
	for lines.Scan() {
		line := bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff")))
		if len(line) == 0 {
			continue
		}
		r := parse(line)
		r.ctx, r.cancel = context.WithCancel(ctx)
		s.admit(r)
		select {
		case requests <- r:
		case <-ctx.Done():
			return nil
		}
	}
	return lines.Err()
}

func parse(line []byte) *request {
	r := new(request)
	var syntax *json.SyntaxError
	switch err := json.Unmarshal(line, r); {
	case errors.As(err, &syntax):
		r.broken = coded{codeParse, fmt.Errorf("the line is not valid JSON: %w", err)}
	case err != nil || r.Method == "":
		r.broken = coded{codeRequest, errors.New(`a request is an object with a "method", and perhaps "id" and "params"`)}
	}
	if r.broken != nil && r.ID == nil {
		r.ID = json.RawMessage("null")
	}
	return r
}

// admit lets a request be cancelled or, if it is "cancel", carries it out at once.
func (s *server) admit(r *request) {
	s.openMu.Lock()
	defer s.openMu.Unlock()
	var target cancelParams
	if r.Method == "cancel" && json.Unmarshal(r.Params, &target) == nil && s.open[string(target.ID)] != nil {
		s.open[string(target.ID)]()
	}
	if r.ID != nil {
		s.open[string(r.ID)] = r.cancel
	}
}

func (s *server) answer(r *request) error {
	result, err := s.carryOut(r)
	r.cancel()
	s.openMu.Lock()
	delete(s.open, string(r.ID))
	s.openMu.Unlock()
	switch {
	case r.ID == nil:
		return nil
	case err != nil:
		return s.send(message{ID: r.ID, Error: describe(err)})
	}
	return s.send(message{ID: r.ID, Result: result})
}

func (s *server) carryOut(r *request) (result any, err error) {
	defer func() { // a bug in one request must not cost the client all its objects
		if cause := recover(); cause != nil {
			err = coded{codeInternal, fmt.Errorf("a bug in ocpsolve: %v\n%s", cause, debug.Stack())}
		}
	}()
	if r.broken != nil {
		return nil, r.broken
	}
	handle, ok := methods[r.Method]
	if !ok {
		return nil, coded{codeMethod, fmt.Errorf("there is no method %q%s", r.Method, spell.Suggest(r.Method, slices.Sorted(maps.Keys(methods))))}
	}
	return handle(&call{server: s, ctx: r.ctx, id: r.ID}, r.Params)
}

func (s *server) send(m message) error {
	s.outMu.Lock()
	defer s.outMu.Unlock()
	m.Version = "2.0"
	return s.out.Encode(m)
}
