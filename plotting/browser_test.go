//go:build unix

package plotting

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/browsertest"
	"github.com/ocpsolve/ocpsolve/refine"
)

// open loads a page from a file.
func open(t *testing.T, b *browsertest.Browser, page string) {
	path := filepath.Join(t.TempDir(), "page.html")
	require.NoError(t, os.WriteFile(path, []byte(page), 0o600))
	b.Open((&url.URL{Scheme: "file", Path: path}).String())
}

func TestReportInABrowser(t *testing.T) {
	b := browsertest.Start(t)
	open(t, b, `<img src="absent.png"><script>undefinedFunction()</script>`)
	require.NotEmpty(t, b.Requests, "the test can see a request")
	require.NotEmpty(t, b.Complaints, "the test can see an error")

	const name, comment = "<script>a().ocp", "</pre><script>b()</script><img src=c.png>"
	var page strings.Builder
	s := solveText(t, name, "# "+comment+"\n"+bangBang+"plot ω against θ over θ * ω", refine.Options{Steps: 8})
	require.NoError(t, WriteReport(&page, s, Options{Labels: map[string]string{"θ": "<script>d()"}}))
	open(t, b, page.String())

	assert.Equal(t, "0", b.Evaluate(`document.querySelectorAll("script, img").length`))
	for selector, text := range map[string]string{"h1": name, "pre": comment, "svg": "<script>d()"} {
		assert.Equal(t, "true", b.Evaluate(fmt.Sprintf("document.querySelector(%q).textContent.includes(%q)", selector, text)), selector)
	}
	for _, width := range []int{1200, 360} {
		b.Resize(width, 800, 1)
		const shown = `[...document.querySelectorAll("svg")].filter(s => s.getBoundingClientRect().height > 50)`
		assert.Equal(t, "3", b.Evaluate(shown+".length"), "figures at %d pixels", width)
		assert.Equal(t, "true", b.Evaluate(shown+".every(s => 8 * s.getScreenCTM().a >= 10)"), "their text is legible at %d pixels", width)
		assert.Equal(t, "true", b.Evaluate("document.documentElement.scrollWidth <= innerWidth"), "the page fits %d pixels", width)
	}
	assert.Empty(t, b.Requests)
	assert.Empty(t, b.Complaints)
}
