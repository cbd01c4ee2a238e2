package route

import (
	"embed"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/route/internal/course"
)

// Course is a sailing problem: the water, the weather, the boat, the start and
// the finish. It never changes once read.
type Course struct{ c *course.Course }

// Load reads a course file, and the polar and tables that lie beside it. A
// mistake in the file is an [ocp.Error] that names the field.
func Load(path string) (*Course, error) {
	text, err := textfile.Read(path, course.MaxSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

// Parse reads a course from text, as if from a file of the given name: errors
// cite that name, and other files are looked for in its directory.
func Parse(name, text string) (*Course, error) {
	c, err := course.Read(name, textfile.Clean(text), lang.InDir(filepath.Dir(name)))
	if err != nil {
		return nil, err
	}
	return &Course{c}, nil
}

// WithPolar returns the same course for another boat: the path of a polar
// file, or "boat1" or "boat2" for those of Buchanan (2007).
func (c *Course) WithPolar(name string) (*Course, error) {
	if c == nil || c.c == nil {
		return nil, errNoCourse
	}
	polar, err := course.LoadPolar(name, lang.InDir("."))
	if err != nil {
		return nil, err
	}
	other, err := c.c.WithPolar(polar)
	if err != nil {
		return nil, err
	}
	return &Course{other}, nil
}

//go:embed courses
var bundled embed.FS

// Names returns those of the bundled courses, sorted.
func Names() (names []string) {
	entries, _ := bundled.ReadDir("courses") // it is embedded
	for _, entry := range entries {
		names = append(names, strings.TrimSuffix(entry.Name(), ".json"))
	}
	return names
}

// Source returns the text of a bundled course, for [Parse] or to copy and edit.
func Source(name string) (string, error) {
	text, err := bundled.ReadFile("courses/" + name + ".json")
	if err != nil {
		return "", fmt.Errorf("there is no bundled course %q, only %s%s", name, strings.Join(Names(), ", "), spell.Suggest(name, Names()))
	}
	return textfile.Clean(string(text)), nil // a checkout may have changed the line ends
}
