//go:build unix

package explore

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/browsertest"
)

const (
	objective = `Number([...document.querySelectorAll("#facts tbody tr")].find(r => r.cells[0].textContent == "objective")?.cells[1].textContent)`
	reach     = `Number(document.getElementById("const reach").value)`
	drawing   = `document.querySelector("#figure svg").outerHTML`
)

func textOf(selector string) string {
	return fmt.Sprintf("document.querySelector(%q).textContent", selector)
}

func TestThePageInABrowser(t *testing.T) {
	const markup = "<img src=a.png><script>b()</script>"
	text := "# " + markup + "\n" + push + `label x = "` + markup + `"` + "\n"
	path := save(t, filepath.Join(t.TempDir(), "<img src=c.png>.ocp"), text)
	s, b := serve(t, Options{Model: path}), browsertest.Start(t)
	awaitObjective := func(want string) { b.Await("Math.abs(" + objective + " - " + want + ") < 1e-5") }
	b.Resize(1200, 900, 1)
	b.Open(s.URL())
	awaitObjective("4")
	assert.Equal(t, `"optimal"`, b.Evaluate(textOf("#status")))

	first := b.Evaluate(drawing)
	b.Click("#pin")
	b.Await(textOf("#figure") + `.includes("pinned")`)
	b.Drag(`input[aria-label="reach"]`, 0.5, 0.85)
	b.Await(reach + " > 3.3")
	awaitObjective(reach + "**2")
	assert.NotEqual(t, first, b.Evaluate(drawing))
	b.Type(`[id="const reach"]`, "10")
	awaitObjective("100")

	// The plan view is u + x = 10 + 10 t against x = 10 t.
	b.Hover("#cursor", 0.6, 0.2)
	b.Await(`document.querySelectorAll("#cursor circle").length == 3`)
	b.Await(`Math.abs(` + textOf("#cursor text + text") + `.match(/u \+ x = (.*)/)[1] - 10 - 10 * ` + textOf("#now") + `.slice(4)) < 0.02`)
	b.Drag("#time", 0.5, 1)
	b.Await(textOf("#cursor text") + ` == "x = 10" && ` + textOf("#cursor text + text") + ` == "u + x = 20"`)

	save(t, path, strings.Replace(text, "u^2", "3 * u^2", 1))
	awaitObjective("300")
	good := b.Evaluate(drawing)
	save(t, path, strings.Replace(text, "x' = u", "x' = uu # "+markup, 1))
	b.Await(textOf("#mistakes") + `.includes(":6:6: uu is not declared")`)
	assert.Contains(t, b.Evaluate(textOf("#text .wrong")), "x' = uu")
	assert.Equal(t, good, b.Evaluate(drawing), "the last good result stays")
	awaitObjective("300")
	for _, selector := range []string{"#mistakes", "#text", "#figure"} {
		assert.Equal(t, "true", b.Evaluate(textOf(selector)+fmt.Sprintf(".includes(%q)", markup[:15])), selector)
	}
	assert.Equal(t, "0", b.Evaluate(`document.querySelectorAll("body script, img").length`))
	save(t, path, text)
	awaitObjective("100")
	assert.Equal(t, "true", b.Evaluate(`document.getElementById("mistakes").hidden`))

	b.Click(".slider.set button")
	awaitObjective("4")
	b.Type("#show", "costates")
	b.Await(textOf("#figure") + `.includes("Hamiltonian")`)
	b.Resize(380, 800, 1)
	b.Await(`document.querySelector("#figure svg").viewBox.baseVal.width < 300 && document.documentElement.scrollWidth <= innerWidth`)

	require.NotEmpty(t, b.Requests)
	assert.Empty(t, slices.DeleteFunc(b.Requests, func(url string) bool { return strings.HasPrefix(url, s.URL()) && !strings.HasSuffix(url, ".png") }))
	assert.Empty(t, b.Complaints)
}

func openGolf(t testing.TB, density float64) *browsertest.Browser {
	s, b := serve(t, Options{Model: "golf-bowl", Bundled: true}), browsertest.Start(t)
	b.IgnoreRequests()
	b.Resize(1200, 830, density)
	b.Open(s.URL())
	b.Await(`document.querySelector("#figure svg")?.viewBox.baseVal.width > 500`)
	return b
}

// move moves the hole, and gives the milliseconds until the browser has painted the new
// figure: a task that is posted from an animation frame runs after that frame's painting.
const move = `new Promise(done => {
	const slider = document.querySelector('input[aria-label="yhole"]'), start = performance.now();
	const painted = () => requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));
	document.addEventListener("frame", painted, {once: true});
	slider.value = %g;
	slider.dispatchEvent(new Event("input"));
})`

// BenchmarkSliderToFigure times the whole way from a slider's move to the redrawn golf-bowl.
func BenchmarkSliderToFigure(b *testing.B) {
	browser := openGolf(b, 1)
	var times []float64
	for b.Loop() {
		step := len(times)%80 + 1
		ms, err := strconv.ParseFloat(browser.Evaluate(fmt.Sprintf(move, 0.1*float64(min(step, 80-step)))), 64)
		require.NoError(b, err)
		times = append(times, ms)
	}
	require.Equal(b, `"optimal"`, browser.Evaluate(textOf("#status")))
	slices.Sort(times)
	b.ReportMetric(times[len(times)/2], "ms-median")
	b.ReportMetric(times[len(times)*95/100], "ms-p95")
}

var screenshot = flag.String("screenshot", "", "save the picture of the page for the README in this `file`")

func TestScreenshot(t *testing.T) {
	if *screenshot == "" {
		t.Skip("docs/gallery.sh asks for it")
	}
	b := openGolf(t, 1.5)
	b.Click("#pin")
	b.Type(`[id="const yhole"]`, "3")
	b.Await(textOf("#figure") + `.includes("yhole")`)
	b.Hover("#cursor", 0.55, 0.35)
	b.Await(`document.querySelector("#cursor circle")`)
	require.NoError(t, os.WriteFile(*screenshot, b.Screenshot(), 0o600))
}
