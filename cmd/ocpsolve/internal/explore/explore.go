// Package explore serves a live page for a model: its figure, its verdict and a slider
// for each const.
//
// The page posts each change, and listens to a stream of frames. One goroutine, the
// worker, owns the problem and its solver. Changes and saves of the model only alter what
// it should do next, and cancel what it is doing, so it never falls behind.
package explore

import (
	"context"
	"crypto/rand"
	"errors"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/ocpsolve/ocpsolve/plotting"
	"github.com/ocpsolve/ocpsolve/refine"
)

// Options say what to explore, and how.
type Options struct {
	// Model is a file or, if Bundled is set, the name of a bundled problem.
	Model   string
	Bundled bool
	// Consts holds the first values of some sliders.
	Consts map[string]float64
	Solve  refine.Options
	Figure plotting.Options
	// Port is on the loopback address. Zero means any that is free.
	Port int
}

// Server serves one model.
type Server struct {
	listener net.Listener
	token    string
	worker   *worker
	wishes   *wishes
	frames   *frames
}

// Listen reads the model and opens the port. A mistake in the model is no error, since
// the page will show it; a file that cannot be read is, and so is a bad option.
func Listen(opts Options) (*Server, error) {
	s := &Server{token: rand.Text(), wishes: newWishes(opts), frames: newFrames()}
	var err error
	if s.worker, err = newWorker(opts, s.wishes, s.frames); err != nil {
		return nil, err
	}
	s.listener, err = net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(opts.Port)))
	return s, err
}

// URL returns the address of the page, which holds the token that every request needs.
func (s *Server) URL() string { return "http://" + s.listener.Addr().String() + "/" + s.token + "/" }

// Serve solves and answers until ctx ends.
func (s *Server) Serve(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	server := &http.Server{Handler: s.guard(s.routes()), ReadHeaderTimeout: 10 * time.Second}
	var running sync.WaitGroup
	running.Go(func() { s.worker.run(ctx) })
	running.Go(func() { s.worker.source.watch(ctx, s.wishes.reread) })
	running.Go(func() {
		<-ctx.Done()
		_ = server.Close() // which ends the streams too
	})
	err := server.Serve(s.listener)
	stop()
	running.Wait()
	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return err
}
