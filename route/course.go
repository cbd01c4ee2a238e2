package route

import (
	"embed"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/route/internal/course"
)

// Course is a sailing problem: the water, the weather, the boat, the start and
// the finish. It never changes once read.
type Course struct {
	c     *course.Course
	files []string
}

// Load reads a course file, and the polar and tables that lie beside it. A
// mistake in the file is an [ocp.Error] that names the field.
func Load(path string) (*Course, error) {
	text, err := textfile.Read(path, course.MaxSize)
	if err != nil {
		return nil, err
	}
	c, err := Parse(path, text)
	if err != nil {
		return nil, err
	}
	c.files = slices.Insert(c.files, 0, path)
	return c, nil
}

// Parse reads a course from text, as if from a file of the given name: errors
// cite that name, and other files are looked for in its directory.
func Parse(name, text string) (*Course, error) {
	var files []string
	c, err := course.Read(name, textfile.Clean(text), opener(filepath.Dir(name), &files))
	if err != nil {
		return nil, err
	}
	return &Course{c, files}, nil
}

// opener reads files from a directory, and adds their paths to a list.
func opener(dir string, paths *[]string) course.Opener {
	return func(file string) (path, text string, err error) {
		path, text, err = lang.InDir(dir)(file)
		*paths = append(*paths, path)
		return path, text, err
	}
}

// Files returns the paths of all the files that were read to make the course.
func (c *Course) Files() []string { return slices.Clone(c.files) }

// WithPolar returns the same course for another boat: the path of a polar
// file, or "boat1" or "boat2" for those of Buchanan (2007).
func (c *Course) WithPolar(name string) (*Course, error) {
	if c == nil || c.c == nil {
		return nil, errNoCourse
	}
	files := c.Files()
	polar, err := course.LoadPolar(name, opener(".", &files))
	if err != nil {
		return nil, err
	}
	other, err := c.c.WithPolar(polar)
	if err != nil {
		return nil, err
	}
	return &Course{other, files}, nil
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
