package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/ocpsolve/ocpsolve/ocp"
)

// fileKinds says, by extension, what a file holds and where it is of use.
var fileKinds = map[string]struct{ content, use string }{
	".ocp":  {"a model", `"ocpsolve solve" takes it`},
	".json": {"a solution saved from --json", `--warm and "ocpsolve plot" take it`},
	".csv":  {"a CSV table", "--guess takes it"},
}

// misplaced returns the error from reading a file as the wanted kind or, if its
// name shows it to be of another, an error that says where that kind belongs.
func misplaced(err error, path, wanted string) error {
	extension := strings.ToLower(filepath.Ext(path))
	kind, known := fileKinds[extension]
	if err == nil || !known || extension == wanted || errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return fmt.Errorf("%s is not %s; if it is %s, %s", path, fileKinds[wanted].content, kind.content, kind.use)
}

// loadGuess returns nil if the path is empty.
func (f *files) loadGuess(path string) (*ocp.Guess, error) {
	if path == "" {
		return nil, nil
	}
	g, err := ocp.LoadGuess(path)
	return g, cmp.Or(misplaced(err, path, ".csv"), f.protect(path))
}

func (f *files) loadSolution(path string) (*ocp.Solution, error) {
	s, err := ocp.LoadSolution(path)
	return s, cmp.Or(misplaced(err, path, ".json"), f.protect(path))
}
