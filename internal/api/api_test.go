// Package api holds the module to the exported surface that api.txt records.
package api

import (
	"cmp"
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "add what is new to api.txt")

const root = "../.."

func TestTheSurfaceIsAsRecorded(t *testing.T) {
	var surface []string
	require.NoError(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || slices.Contains([]string{"internal", "cmd", "bench", "testdata", ".git"}, entry.Name()) && entry.IsDir() {
			return cmp.Or(err, fs.SkipDir)
		}
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err == nil && file.Name.Name != "main" {
			for _, line := range exported(file) {
				surface = append(surface, strings.TrimPrefix(filepath.ToSlash(filepath.Dir(path)), root+"/")+": "+line)
			}
		}
		return err
	}))
	text, err := os.ReadFile(root + "/api.txt")
	require.NoError(t, err)
	recorded := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	require.Empty(t, without(recorded, surface), "these were promised, and must stay")
	slices.Sort(surface)
	if *update {
		require.NoError(t, os.WriteFile(root+"/api.txt", []byte(strings.Join(surface, "\n")+"\n"), 0o600))
		return
	}
	assert.Empty(t, without(surface, recorded), "these are new; to promise them, run go test ./internal/api -update")
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}

// exported returns a line for each name that a file offers.
func exported(file *ast.File) (lines []string) {
	for _, decl := range file.Decls {
		switch d := decl.(type) {
		case *ast.FuncDecl:
			receiver := fieldTypes(d.Recv)
			if d.Name.IsExported() && (receiver == "" || ast.IsExported(strings.TrimPrefix(receiver, "*"))) {
				lines = append(lines, strings.Replace("func ("+receiver+") ", "() ", "", 1)+d.Name.Name+signature(d.Type))
			}
		case *ast.GenDecl:
			for i, spec := range d.Specs {
				switch s := spec.(type) {
				case *ast.TypeSpec:
					lines = append(lines, ofType(s)...)
				case *ast.ValueSpec:
					lines = append(lines, ofValues(d.Tok, s, i)...)
				}
			}
		}
	}
	return lines
}

func ofValues(kind token.Token, s *ast.ValueSpec, position int) (lines []string) {
	for i, name := range s.Names {
		value := "iota"
		if i < len(s.Values) {
			value = types.ExprString(s.Values[i])
		}
		if name.IsExported() && kind == token.VAR {
			lines = append(lines, "var "+name.Name)
		} else if name.IsExported() {
			lines = append(lines, "const "+name.Name+" = "+strings.ReplaceAll(value, "iota", strconv.Itoa(position)))
		}
	}
	return lines
}

func ofType(s *ast.TypeSpec) []string {
	if !s.Name.IsExported() {
		return nil
	}
	head := "type " + s.Name.Name + " "
	switch t := s.Type.(type) {
	case *ast.StructType:
		lines := []string{head + "struct"}
		for _, field := range t.Fields.List {
			kind := types.ExprString(field.Type)
			if len(field.Names) == 0 && kind != strings.ToLower(kind) {
				lines = append(lines, head+"struct, embeds "+kind)
			}
			for _, name := range field.Names {
				if name.IsExported() {
					lines = append(lines, head+"struct, "+name.Name+" "+kind)
				}
			}
		}
		return lines
	case *ast.InterfaceType: // on one line, since a new method breaks its implementations
		var methods []string
		for _, method := range t.Methods.List {
			if f, ok := method.Type.(*ast.FuncType); ok {
				methods = append(methods, method.Names[0].Name+signature(f))
			} else {
				methods = append(methods, types.ExprString(method.Type))
			}
		}
		return []string{head + "interface { " + strings.Join(methods, "; ") + " }"}
	}
	if s.Assign.IsValid() {
		head += "= "
	} else if _, opaque := s.Type.(*ast.SelectorExpr); opaque {
		return []string{head + "opaque"}
	}
	return []string{head + types.ExprString(s.Type)}
}

// signature leaves out the names of the parameters, which are free to change.
func signature(f *ast.FuncType) string {
	return strings.TrimSuffix("("+fieldTypes(f.Params)+") ("+fieldTypes(f.Results)+")", " ()")
}

func fieldTypes(fields *ast.FieldList) string {
	var all []string
	for i := 0; fields != nil && i < len(fields.List); i++ {
		field := fields.List[i]
		all = append(all, slices.Repeat([]string{types.ExprString(field.Type)}, max(len(field.Names), 1))...)
	}
	return strings.Join(all, ", ")
}
