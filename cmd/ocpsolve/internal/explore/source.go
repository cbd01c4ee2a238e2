package explore

import (
	"context"
	"maps"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
)

// source is where the model comes from. It is all that reads files, and it reads only the
// model and those that the model names.
type source struct {
	name    string
	bundled bool
	text    string

	mu     sync.Mutex
	stamps map[string]stamp // of each file, just before it was read
}

// stamp tells one state of a file from another. That of a missing file is zero.
type stamp struct{ size, modified int64 }

func stampOf(path string) stamp {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return stamp{}
	}
	return stamp{info.Size(), info.ModTime().UnixNano()}
}

func (s *source) note(path string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stamps[path] = stampOf(path)
}

// read takes in the text of the model.
func (s *source) read() (err error) {
	if s.bundled {
		s.text, err = problems.Source(s.name)
		return err
	}
	s.mu.Lock()
	s.stamps = map[string]stamp{s.name: stampOf(s.name)}
	s.mu.Unlock()
	text, err := textfile.Read(s.name, lang.MaxSize)
	if err == nil {
		s.text = text
	}
	return err
}

// parse returns a new problem from the text.
func (s *source) parse() (*ocp.Problem, error) {
	if s.bundled {
		return problems.Load(s.name)
	}
	dir := filepath.Dir(s.name)
	m, err := lang.Read(lang.Source{At: model.Pos{File: s.name}, Text: s.text, Open: func(file string) (string, string, error) {
		s.note(lang.PathIn(dir, file)) // even if it is missing, so that to make it mends the model
		return lang.InDir(dir)(file)
	}})
	if err != nil {
		return nil, err
	}
	return (*ocp.Problem)(model.Wrap(m)), nil
}

// watch calls saved whenever a file has changed and then rested, until ctx ends. To poll
// works on every system and file system, and through an editor's renaming of files.
func (s *source) watch(ctx context.Context, saved func()) {
	const interval = 40 * time.Millisecond
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	var before map[string]stamp
	for !s.bundled {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		s.mu.Lock()
		now := maps.Clone(s.stamps)
		for path := range now {
			now[path] = stampOf(path)
		}
		if !maps.Equal(now, s.stamps) && maps.Equal(now, before) {
			s.stamps = maps.Clone(now)
			saved()
		}
		s.mu.Unlock()
		before = now
	}
}
