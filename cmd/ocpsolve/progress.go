package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/ocpsolve/ocpsolve/refine"
)

// statusLine is one line of a terminal that is rewritten as work goes on. Work
// that takes only a moment shows nothing.
type statusLine struct {
	w     io.Writer
	due   time.Time
	width int // of what stands there now
}

// newStatusLine returns nil unless w is a terminal. A nil line shows nothing.
func newStatusLine(w io.Writer) *statusLine {
	const moment = 300 * time.Millisecond
	under := w
	if s, ok := w.(*stream); ok {
		under = s.w
	}
	if file, ok := under.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
			return &statusLine{w: w, due: time.Now().Add(moment)}
		}
	}
	return nil
}

// show replaces the line, if that is due.
func (l *statusLine) show(text func() string) {
	const period = 100 * time.Millisecond
	if l == nil || time.Now().Before(l.due) {
		return
	}
	line := text()
	fmt.Fprintf(l.w, "\r%-*s", l.width, line)
	l.due, l.width = time.Now().Add(period), len(line)
}

func (l *statusLine) clear() {
	if l != nil && l.width > 0 {
		fmt.Fprint(l.w, "\r", strings.Repeat(" ", l.width), "\r")
		l.width = 0
	}
}

func (l *statusLine) refinement(p refine.Progress) {
	l.show(func() string {
		return fmt.Sprintf("mesh %d (%d intervals), iteration %d, objective %s, error %s",
			p.Mesh, p.Intervals, p.Iterations, number(p.Objective, 'g', 7), number(p.ErrorEstimate, 'e', 1))
	})
}
