package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	fenced = regexp.MustCompile("(?ms)^```(\\w+)(?: title=\"([^\"]+)\")?\n(.*?)^```")
	word   = regexp.MustCompile(`"[^"]*"|'[^']*'|\S+`)
	link   = regexp.MustCompile(`\]\(([^):#]+)[)#]`)
)

func pages(t *testing.T) []string {
	manual, err := filepath.Glob("../../docs/*.md")
	require.NoError(t, err)
	return append(manual, "../../README.md", "../../CONTRIBUTING.md")
}

// TestTheDocsRun follows each page in an empty directory. A block with a title is
// saved under it, one marked ocp with no title must solve, and each command in
// one marked sh must succeed, or exit with 1 if it ends in a comment that says so.
func TestTheDocsRun(t *testing.T) {
	for _, page := range pages(t) {
		text := strings.ReplaceAll(contentOf(t, page), "\r\n", "\n")
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Chdir(t.TempDir())
			for _, block := range fenced.FindAllStringSubmatch(text, -1) {
				kind, title, body := block[1], block[2], block[3]
				switch {
				case title != "":
					saveAs(t, title, body)
				case kind == "ocp":
					saveAs(t, "untitled.ocp", body)
					expect(t, 0, "solve untitled.ocp")
				case kind == "sh":
					for line := range strings.Lines(strings.ReplaceAll(body, "\\\n", "")) {
						runDocumented(t, line)
					}
				}
			}
		})
	}
}

func runDocumented(t *testing.T, line string) {
	line, comment, _ := strings.Cut(strings.Replace(line, "go run ./cmd/ocpsolve", "ocpsolve", 1), " #")
	line, ours := strings.CutPrefix(line, "ocpsolve ")
	if !ours {
		return
	}
	line, output, redirected := strings.Cut(line, " > ")
	args := word.FindAllString(line, -1)
	for i, arg := range args {
		args[i] = strings.Trim(arg, `"'`)
	}
	printed, _ := expect(t, strings.Count(comment, "exits with 1"), "", args...)
	if redirected {
		saveAs(t, strings.TrimSpace(output), printed)
	}
}

func TestTheDocsLinkToWhatExists(t *testing.T) {
	for _, page := range pages(t) {
		for _, target := range link.FindAllStringSubmatch(contentOf(t, page), -1) {
			_, err := os.Stat(filepath.Join(filepath.Dir(page), target[1]))
			assert.NoError(t, err, page)
		}
	}
}
