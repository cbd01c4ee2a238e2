package explore

import (
	"context"
	"maps"
	"strings"
	"sync"

	"github.com/ocpsolve/ocpsolve/ocp"
)

// change is what the page posts. What it leaves out stays as it is.
type change struct {
	// ID comes back in the frames that take this change in.
	ID string `json:"id"`
	// Consts holds new values. Null gives a const back its formula.
	Consts map[string]*float64 `json:"consts"`
	Show   *string             `json:"show"`
	// Pin keeps the result on the page for comparison or, if it is false, lets that go.
	Pin *bool `json:"pin"`
	// Cold asks for a solve from the model's guess.
	Cold bool `json:"cold"`
	// Width is that of the figure, in points.
	Width float64 `json:"width"`
}

// wish is what the page should show.
type wish struct {
	id     string
	consts map[string]float64
	show   string
	pinned *ocp.Solution
	width  float64
	// These count the saves of the model, and the requests for a cold start.
	saves, coldStarts int
}

// wishes holds the newest wish, for any goroutine.
type wishes struct {
	mu     sync.Mutex
	now    wish
	cancel context.CancelFunc // ends the work on an older one
	// waiting has an item when the worker has not yet taken the newest.
	waiting chan struct{}
}

func newWishes(opts Options) *wishes {
	w := &wishes{cancel: func() {}, waiting: make(chan struct{}, 1)}
	w.edit(false, func(now *wish) {
		now.consts, now.show = map[string]float64{}, strings.Join(opts.Figure.Show, ", ")
		maps.Copy(now.consts, opts.Consts)
	})
	return w
}

// edit changes the wish. If that outdates the solve under way, it is cancelled.
func (w *wishes) edit(outdates bool, edit func(*wish)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	edit(&w.now)
	if outdates {
		w.cancel()
	}
	select {
	case w.waiting <- struct{}{}:
	default:
	}
}

// apply takes in a change, made while a solution was on the page.
func (w *wishes) apply(c change, shown *ocp.Solution) {
	w.edit(len(c.Consts) > 0 || c.Cold, func(now *wish) {
		now.id = c.ID
		for name, value := range c.Consts {
			delete(now.consts, name)
			if value != nil {
				now.consts[name] = *value
			}
		}
		if c.Show != nil {
			now.show = *c.Show
		}
		if c.Pin != nil {
			now.pinned = nil
		}
		if c.Pin != nil && *c.Pin {
			now.pinned = shown
		}
		if c.Cold {
			now.coldStarts++
		}
		if c.Width > 0 {
			now.width = c.Width
		}
	})
}

// reread says that the model or its data have been saved.
func (w *wishes) reread() { w.edit(true, func(now *wish) { now.saves++ }) }

// forget gives a const back its formula, with no call for new work.
func (w *wishes) forget(name string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.now.consts, name)
}

// take returns the newest wish, and a context that ends when its solve is outdated.
func (w *wishes) take(ctx context.Context) (wish, context.Context) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.cancel()
	ctx, w.cancel = context.WithCancel(ctx)
	now := w.now
	now.consts = maps.Clone(now.consts)
	return now, ctx
}
