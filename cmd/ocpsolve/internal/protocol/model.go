package protocol

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
)

// source is all that a model is read from, with no need of a file.
type source struct {
	Name  string            `json:"name"`
	Text  string            `json:"text"`
	Files map[string]string `json:"files"`
}

// recipe is a source and all that has been set since.
type recipe struct {
	source
	Consts map[string]array             `json:"consts"`
	Data   map[string]map[string]floats `json:"data"`
	Tables map[string]floats            `json:"tables"`
}

// session is a model that the client holds.
type session struct {
	problem *ocp.Problem
	recipe  recipe // but for the consts, which the problem knows
	solving
	linearizing
}

type entry struct {
	Name    string `json:"name"`
	Summary string `json:"summary"`
}

func list(*call, *none) (entries []entry, _ error) {
	for _, e := range problems.List() {
		entries = append(entries, entry{e.Name, e.Summary})
	}
	return entries, nil
}

type loadParams struct {
	recipe
	Path    string `json:"path"`
	Bundled string `json:"bundled"`
	// Directory is where the files of a Text lie, other than its Files.
	Directory string `json:"directory"`
}

type loaded struct {
	Model  handle `json:"model"`
	Source source `json:"source"`
}

// opener is a lang.Source.Open.
type opener = func(file string) (name, text string, err error)

func load(c *call, p *loadParams) (_ loaded, err error) {
	r, open := p.recipe, lang.InDir(p.Directory)
	switch {
	case p.Path != "" && p.Bundled != "" || p.Text != "" && p.Path+p.Bundled != "":
		err = errors.New("give only one of text, path and bundled")
	case p.Path != "":
		r.Text, err = textfile.Read(p.Path, lang.MaxSize)
		open = lang.InDir(filepath.Dir(p.Path))
	case p.Bundled != "":
		r.Text, err = problems.Source(p.Bundled)
		open = func(file string) (string, string, error) {
			text, err := problems.Source(file)
			return file, text, err
		}
	}
	if err != nil {
		return loaded{}, err
	}
	r.Name = cmp.Or(r.Name, p.Path, p.Bundled, "model")
	r.Files, r.Data, r.Tables = orEmpty(r.Files), orEmpty(r.Data), orEmpty(r.Tables)
	problem, err := r.make(open)
	if err != nil {
		return loaded{}, err
	}
	r.Consts = nil
	return loaded{c.objects.add(&session{problem: problem, recipe: r}), r.source}, nil
}

func orEmpty[V any](m map[string]V) map[string]V {
	if m == nil {
		return map[string]V{}
	}
	return m
}

// make reads the model. The Files gain those that had to be opened.
func (r *recipe) make(open opener) (*ocp.Problem, error) {
	p, at := ocp.New(r.Name), model.Pos{File: r.Name}
	m := model.From(p)
	var replaced []string
	for _, name := range slices.Sorted(maps.Keys(r.Data)) {
		if r.declaresData(name) {
			replaced = append(replaced, name)
		} else if err := declareData(m, name, r.Data[name]); err != nil {
			return nil, err
		}
	}
	lang.Statements(m, lang.Source{At: at, Text: r.Text, Open: func(file string) (string, string, error) {
		if text, ok := r.Files[file]; ok {
			return file, textfile.Clean(text), nil
		}
		name, text, err := open(file)
		if err == nil {
			r.Files[file] = text
		}
		return name, text, err
	}})
	p.Enter("")
	err := p.Err()
	for i := 0; i < len(replaced) && err == nil; i++ {
		err = p.SetData(replaced[i], plain(r.Data[replaced[i]]))
	}
	if err == nil {
		err = setConsts(m, r.Consts)
	}
	for _, name := range slices.Sorted(maps.Keys(r.Tables)) {
		if err == nil {
			err = p.SetTable(name, r.Tables[name])
		}
	}
	return p, err
}

func (r *recipe) declaresData(name string) bool {
	return regexp.MustCompile(`(?m)^\s*data\s+` + regexp.QuoteMeta(name) + `\s*=`).MatchString(r.Text)
}

// declareData is ocp.Problem.Data, with no place in Go source for messages to cite.
func declareData(m *model.Model, name string, columns map[string]floats) error {
	names := slices.Sorted(maps.Keys(columns))
	set := model.NewData(name, func(column string) ([]float64, error) {
		return nil, fmt.Errorf("there is no column %q among %q", column, names)
	})
	for _, column := range names {
		if err := set.Add(column, slices.Clone(columns[column])); err != nil {
			return fmt.Errorf("data %s: %w", name, err)
		}
	}
	m.Record(func() { m.DefineData(model.Pos{File: m.Name}, name, set) })
	return nil
}

// copy is the study.Loader of the model as it stands.
func (s *session) copy() (*ocp.Problem, error) {
	r := s.recipe
	r.Consts = map[string]array{}
	for _, symbol := range model.From(s.problem).Symbols {
		if symbol.Overridden {
			r.Consts[symbol.Name] = array{values: []float64{symbol.Value}}
		}
	}
	return r.make(lang.InDir("."))
}

type modelParams struct {
	Model handle `json:"model"`
}

func (p modelParams) session(c *call) (*session, error) { return find[session](c, "model", p.Model) }

type description struct {
	Consts     map[string]array `json:"consts"`
	Params     []string         `json:"params"`
	States     []string         `json:"states"`
	Controls   []string         `json:"controls"`
	Algebraics []string         `json:"algebraics"`
}

func describeModel(c *call, p *modelParams) (*description, error) {
	s, err := p.session(c)
	if err != nil {
		return nil, err
	}
	m := model.From(s.problem)
	names := func(kind model.Kind) []string { return append([]string{}, m.Declared(kind)...) }
	d := &description{map[string]array{}, names(model.Param), names(model.State), names(model.Control), names(model.Algebraic)}
	for _, name := range m.Names() {
		if m.CheckConst(name) == nil {
			d.Consts[name] = valueOf(m, name)
		}
	}
	return d, nil
}

type dataParams struct {
	modelParams
	Name    string            `json:"name"`
	Columns map[string]floats `json:"columns"`
}

func setData(c *call, p *dataParams) (none, error) {
	s, err := p.session(c)
	if err == nil {
		err = s.problem.SetData(p.Name, plain(p.Columns))
	}
	if err == nil {
		s.recipe.Data[p.Name] = orEmpty(s.recipe.Data[p.Name])
		maps.Copy(s.recipe.Data[p.Name], p.Columns)
	}
	return none{}, err
}

type tableParams struct {
	modelParams
	Name   string `json:"name"`
	Values floats `json:"values"`
}

func setTable(c *call, p *tableParams) (none, error) {
	s, err := p.session(c)
	if err == nil {
		err = s.problem.SetTable(p.Name, p.Values)
	}
	if err == nil {
		s.recipe.Tables[p.Name] = p.Values
	}
	return none{}, err
}
