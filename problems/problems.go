// Package problems holds example problems as model files. Each teaches a part
// of the model language, and states its known optimum in a comment.
//
// All functions are safe to call from several goroutines.
package problems

import (
	"embed"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ocp"
)

//go:embed models
var files embed.FS

const (
	dir       = "models"
	extension = ".ocp"
)

// Entry describes a problem.
type Entry struct {
	Name    string
	Summary string   // one line
	Tables  []string // the names of the files that its tables and data read
}

var tableFile = regexp.MustCompile(`(?m)^(?:table|data) [^"#\n]*"([^"]+)"`)

// List returns the problems, sorted by name.
func List() []Entry {
	var list []Entry
	for _, name := range names() {
		text, _ := read(name + extension) // it was just listed
		first, _, _ := strings.Cut(text, "\n")
		e := Entry{Name: name, Summary: strings.TrimLeft(first, "# ")}
		for _, match := range tableFile.FindAllStringSubmatch(text, -1) {
			if !slices.Contains(e.Tables, match[1]) {
				e.Tables = append(e.Tables, match[1])
			}
		}
		list = append(list, e)
	}
	return list
}

// Source returns the model file of a problem or, given a name among the Tables
// of an [Entry], that CSV file.
func Source(name string) (string, error) {
	if strings.HasSuffix(name, ".csv") {
		if text, err := read(name); err == nil {
			return text, nil
		}
	}
	return modelText(name)
}

// Load returns a new copy of a problem.
func Load(name string) (*ocp.Problem, error) {
	text, err := modelText(name)
	if err != nil {
		return nil, err
	}
	m, err := lang.Read(lang.Source{At: model.Pos{File: name}, Text: text, Open: func(file string) (string, string, error) {
		table, err := read(file)
		return file, table, err
	}})
	if err != nil {
		return nil, err
	}
	return (*ocp.Problem)(model.Wrap(m)), nil
}

func modelText(name string) (string, error) {
	text, err := read(name + extension)
	if err != nil {
		return "", unknownError(fmt.Sprintf("there is no bundled problem %q%s", name, spell.Suggest(name, names())))
	}
	return text, nil
}

// unknownError matches fs.ErrNotExist.
type unknownError string

func (e unknownError) Error() string      { return string(e) }
func (unknownError) Is(target error) bool { return target == fs.ErrNotExist }

func read(file string) (string, error) {
	data, err := files.ReadFile(dir + "/" + file)
	return textfile.Clean(string(data)), err // a checkout may have changed the line ends
}

func names() (all []string) {
	entries, _ := files.ReadDir(dir) // it is embedded
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), extension); ok {
			all = append(all, name)
		}
	}
	slices.Sort(all)
	return all
}
