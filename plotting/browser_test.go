//go:build unix

package plotting

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/refine"
)

// browser is one tab of Chromium, driven by the DevTools protocol over pipes.
type browser struct {
	t       *testing.T
	in      *os.File
	out     *bufio.Reader
	session string
	calls   int

	loaded               bool
	requests, complaints []string
}

// startBrowser skips the test where there is no browser, except in CI.
func startBrowser(t *testing.T) *browser {
	t.Helper()
	path, err := exec.LookPath("chromium")
	if err != nil && os.Getenv("CI") == "" {
		t.Skip("there is no chromium on the PATH")
	}
	require.NoError(t, err)
	args := []string{"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--remote-debugging-pipe", "--user-data-dir=" + t.TempDir()}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium does not start as root without it
	}
	commands, in, err := os.Pipe()
	require.NoError(t, err)
	out, replies, err := os.Pipe()
	require.NoError(t, err)
	require.NoError(t, out.SetDeadline(time.Now().Add(time.Minute)))
	ctx, cancel := context.WithCancel(context.Background())
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.ExtraFiles, cmd.SysProcAttr = []*os.File{commands, replies}, &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	t.Cleanup(func() {
		cancel()
		_, _, _ = cmd.Wait(), in.Close(), out.Close()
	})
	require.NoError(t, cmd.Start())
	_, _ = commands.Close(), replies.Close()

	b := &browser{t: t, in: in, out: bufio.NewReader(out)}
	target := b.call("Target.createTarget", `{"url": "about:blank"}`).TargetID
	b.session = b.call("Target.attachToTarget", fmt.Sprintf(`{"targetId": %q, "flatten": true}`, target)).SessionID
	for _, domain := range []string{"Page", "Network", "Log", "Runtime"} {
		b.call(domain+".enable", "{}")
	}
	return b
}

type reply struct {
	TargetID, SessionID string
	Result              struct{ Value json.RawMessage }
}

// receive reads one message, and records it if it is an event.
func (b *browser) receive() (id int, r reply) {
	text, err := b.out.ReadString(0)
	require.NoError(b.t, err)
	var m struct {
		ID     int
		Method string
		Params struct{ Request struct{ URL string } }
		Result reply
		Error  json.RawMessage
	}
	require.NoError(b.t, json.Unmarshal([]byte(text[:len(text)-1]), &m))
	require.Empty(b.t, string(m.Error))
	switch m.Method {
	case "Page.loadEventFired":
		b.loaded = true
	case "Network.requestWillBeSent":
		b.requests = append(b.requests, m.Params.Request.URL)
	case "Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled":
		b.complaints = append(b.complaints, text)
	}
	return m.ID, m.Result
}

func (b *browser) call(method, params string) reply {
	b.calls++
	session := ""
	if b.session != "" {
		session = fmt.Sprintf(`, "sessionId": %q`, b.session)
	}
	fmt.Fprintf(b.in, "{\"id\": %d, \"method\": %q, \"params\": %s%s}\x00", b.calls, method, params, session)
	for {
		if id, r := b.receive(); id == b.calls {
			return r
		}
	}
}

// open loads a page, and keeps the requests for anything else.
func (b *browser) open(page string) {
	path := filepath.Join(b.t.TempDir(), "page.html")
	require.NoError(b.t, os.WriteFile(path, []byte(page), 0o600))
	address := (&url.URL{Scheme: "file", Path: path}).String()
	b.loaded, b.requests, b.complaints = false, nil, nil
	b.call("Page.navigate", fmt.Sprintf(`{"url": %q}`, address))
	for !b.loaded || b.evaluate("location.href + document.readyState") != fmt.Sprintf("%q", address+"complete") {
		b.receive()
	}
	b.requests = slices.DeleteFunc(b.requests, func(r string) bool { return r == address || strings.HasPrefix(r, "data:") })
}

// evaluate returns the value of JavaScript, as JSON.
func (b *browser) evaluate(script string) string {
	return string(b.call("Runtime.evaluate", fmt.Sprintf(`{"expression": %q, "returnByValue": true}`, script)).Result.Value)
}

func TestReportInABrowser(t *testing.T) {
	b := startBrowser(t)
	b.open(`<img src="absent.png"><script>undefinedFunction()</script>`)
	require.NotEmpty(t, b.requests, "the test can see a request")
	require.NotEmpty(t, b.complaints, "the test can see an error")

	const name, comment = "<script>a().ocp", "</pre><script>b()</script><img src=c.png>"
	var page strings.Builder
	s := solveText(t, name, "# "+comment+"\n"+bangBang+"plot ω against θ over θ * ω", refine.Options{Steps: 8})
	require.NoError(t, WriteReport(&page, s, Options{Labels: map[string]string{"θ": "<script>d()"}}))
	b.open(page.String())

	assert.Equal(t, "0", b.evaluate(`document.querySelectorAll("script, img").length`))
	for selector, text := range map[string]string{"h1": name, "pre": comment, "svg": "<script>d()"} {
		assert.Equal(t, "true", b.evaluate(fmt.Sprintf("document.querySelector(%q).textContent.includes(%q)", selector, text)), selector)
	}
	for _, width := range []int{1200, 360} {
		b.call("Emulation.setDeviceMetricsOverride", fmt.Sprintf(`{"width": %d, "height": 800, "deviceScaleFactor": 1, "mobile": false}`, width))
		const shown = `[...document.querySelectorAll("svg")].filter(s => s.getBoundingClientRect().height > 50)`
		assert.Equal(t, "3", b.evaluate(shown+".length"), "figures at %d pixels", width)
		assert.Equal(t, "true", b.evaluate(shown+".every(s => 8 * s.getScreenCTM().a >= 10)"), "their text is legible at %d pixels", width)
		assert.Equal(t, "true", b.evaluate("document.documentElement.scrollWidth <= innerWidth"), "the page fits %d pixels", width)
	}
	assert.Empty(t, b.requests)
	assert.Empty(t, b.complaints)
}
