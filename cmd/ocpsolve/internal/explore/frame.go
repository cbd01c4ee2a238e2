package explore

import (
	"encoding/json"
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
)

// result is the last solution, and the options with which it was drawn.
type result struct {
	solution *ocp.Solution
	took     time.Duration
	figure   plotting.Options
}

// frame is all that the page shows.
type frame struct {
	// ID is that of the last change that the frame takes in.
	ID   string `json:"id"`
	Name string `json:"name"`
	Text string `json:"text"`
	// Watched says that the model is a file, which may be edited.
	Watched bool `json:"watched"`
	// Progress is empty unless a solve is under way.
	Progress string    `json:"progress"`
	Mistakes []mistake `json:"mistakes"`
	Sliders  []slider  `json:"sliders"`

	Status  string   `json:"status"`
	Verdict string   `json:"verdict"`
	Facts   []fact   `json:"facts"`
	Notes   []string `json:"notes"`
	Pinned  bool     `json:"pinned"`

	Show string `json:"show"`
	// Unshown says why the picture is not what Show asks for.
	Unshown string  `json:"unshown"`
	Picture picture `json:"picture"`
}

// mistake has the line of the model that it is in, or 0.
type mistake struct {
	Line int    `json:"line"`
	Text string `json:"text"`
}

// fact is a number of the solution, and that of the pinned one.
type fact struct {
	Name   string `json:"name"`
	Value  string `json:"value"`
	Pinned string `json:"pinned"`
}

func (w *worker) publish(progress string) {
	f := frame{
		ID: w.done.id, Name: w.source.name, Text: w.source.text, Watched: !w.source.bundled, Progress: progress,
		Sliders: w.sliders, Pinned: w.done.pinned != nil, Show: w.done.show, Picture: w.picture,
	}
	if progress == "" {
		f.Mistakes = mistakesOf(w.mistake)
	}
	if w.unshown != nil {
		f.Unshown = w.unshown.Error()
	}
	if s := w.shown.solution; s != nil {
		f.Status, f.Verdict, f.Notes, f.Facts = s.Status.String(), verdict(s), s.Notes, facts(w.shown, w.done.pinned)
	}
	encoded, _ := json.Marshal(f) // it holds no number that is not finite
	w.frames.add(encoded, w.shown)
}

func mistakesOf(err error) (all []mistake) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, one := range joined.Unwrap() {
			all = append(all, mistakesOf(one)...)
		}
		return all
	}
	if err == nil {
		return nil
	}
	m := mistake{Text: err.Error()}
	if placed := (*ocp.Error)(nil); errors.As(err, &placed) {
		m.Line = placed.Line
	}
	return []mistake{m}
}

func verdict(s *ocp.Solution) string {
	switch {
	case s.Status != ocp.Optimal:
		return "not a verified optimum"
	case s.Tol > 0:
		return "a local optimum, verified to " + format(s.Tol, 3)
	}
	return "a local optimum on this mesh; the error is not enforced"
}

func format(x float64, digits int) string {
	if math.IsNaN(x) {
		return "–"
	}
	return strings.Replace(strconv.FormatFloat(x, 'g', digits, 64), "e-0", "e-", 1)
}

// facts lists the objective, the params and the work. Their number is the same while a
// slider is dragged, so the page does not shift under it.
func facts(r result, pinned *ocp.Solution) (all []fact) {
	const mostParams = 8
	s := r.solution
	add := func(name string, digits int, of func(*ocp.Solution) float64) {
		f := fact{Name: name, Value: format(of(s), digits)}
		if pinned != nil {
			f.Pinned = format(of(pinned), digits)
		}
		all = append(all, f)
	}
	add("objective", 8, func(s *ocp.Solution) float64 {
		if !accuracy.Converged(s) {
			return math.NaN() // that of a last point is no result
		}
		return s.Objective
	})
	for _, name := range slices.Sorted(maps.Keys(s.Params))[:min(len(s.Params), mostParams)] {
		add(name, 7, func(s *ocp.Solution) float64 {
			if value, ok := s.Params[name]; ok {
				return value
			}
			return math.NaN()
		})
	}
	add("error", 2, func(s *ocp.Solution) float64 { return s.ErrorEstimate })
	add("iterations", 9, func(s *ocp.Solution) float64 { return float64(s.Iterations) })
	return append(all, fact{Name: "solved in", Value: strconv.FormatFloat(1e3*r.took.Seconds(), 'f', 1, 64) + " ms"})
}

// frames holds the newest frame, for any goroutine.
type frames struct {
	mu   sync.Mutex
	last published
}

// published is a frame as it is sent, and what its files are made from.
type published struct {
	json   []byte // nil before the first
	result result
	// outdated is closed when there is a newer one.
	outdated chan struct{}
}

func newFrames() *frames { return &frames{last: published{outdated: make(chan struct{})}} }

func (f *frames) newest() published {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.last
}

func (f *frames) add(encoded []byte, r result) {
	f.mu.Lock()
	defer f.mu.Unlock()
	close(f.last.outdated)
	f.last = published{encoded, r, make(chan struct{})}
}
