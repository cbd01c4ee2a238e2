//go:build unix

package browsertest

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Browser is one tab of Chromium, driven by the DevTools protocol over pipes.
type Browser struct {
	t       testing.TB
	in      *os.File
	pipe    *os.File
	out     *bufio.Reader
	session string
	address string
	calls   int

	loaded bool
	// Requests holds the address of all that the page has asked for besides itself, and
	// Complaints all that has reached its console.
	Requests, Complaints []string
}

// Start skips the test where there is no browser, except in CI.
func Start(t testing.TB) *Browser {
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

	b := &Browser{t: t, in: in, pipe: out, out: bufio.NewReader(out)}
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
	ExceptionDetails    json.RawMessage
	Data                []byte
}

// receive reads one message, and records it if it is an event.
func (b *Browser) receive() (id int, r reply) {
	require.NoError(b.t, b.pipe.SetDeadline(time.Now().Add(time.Minute)))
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
		if url := m.Params.Request.URL; url != b.address && !strings.HasPrefix(url, "data:") {
			b.Requests = append(b.Requests, url)
		}
	case "Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled":
		b.Complaints = append(b.Complaints, text)
	}
	return m.ID, m.Result
}

func (b *Browser) call(method, params string) reply {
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

// IgnoreRequests stops the recording of Requests, which slows a page.
func (b *Browser) IgnoreRequests() { b.call("Network.disable", "{}") }

// Open loads a page.
func (b *Browser) Open(address string) {
	b.address, b.loaded, b.Requests, b.Complaints = address, false, nil, nil
	b.call("Page.navigate", fmt.Sprintf(`{"url": %q}`, address))
	for !b.loaded {
		b.receive()
	}
	b.Await(fmt.Sprintf(`location.href == %q && document.readyState == "complete"`, address))
}

// Evaluate returns the value of JavaScript, as JSON. It waits for a promise.
func (b *Browser) Evaluate(script string) string {
	quoted, _ := json.Marshal(script)
	r := b.call("Runtime.evaluate", fmt.Sprintf(`{"expression": %s, "returnByValue": true, "awaitPromise": true}`, quoted))
	require.Empty(b.t, string(r.ExceptionDetails), script)
	return string(r.Result.Value)
}

// Await returns once a condition in JavaScript holds.
func (b *Browser) Await(condition string) {
	b.t.Helper()
	for start := time.Now(); b.Evaluate("Boolean("+condition+")") != "true"; time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > 30*time.Second {
			require.FailNow(b.t, "never came to hold", "%s\n%s\n%s", condition, b.Complaints, b.Evaluate("document.body.innerText"))
		}
	}
}

// Resize sets the size of the window, and the dots to each of its pixels.
func (b *Browser) Resize(width, height int, density float64) {
	b.call("Emulation.setDeviceMetricsOverride", fmt.Sprintf(`{"width": %d, "height": %d, "deviceScaleFactor": %g, "mobile": false}`, width, height, density))
}

// Hover moves the mouse to a point of an element, given as shares from its upper left corner.
func (b *Browser) Hover(selector string, x, y float64) { b.mouse("mouseMoved", "none", selector, x, y) }

// Drag presses the mouse at one share of an element's width, and lets go at another.
func (b *Browser) Drag(selector string, from, to float64) {
	const steps = 8
	b.mouse("mousePressed", "left", selector, from, 0.5)
	for i := 1.0; i <= steps && from != to; i++ {
		b.mouse("mouseMoved", "left", selector, from+(to-from)*i/steps, 0.5)
	}
	b.mouse("mouseReleased", "left", selector, to, 0.5)
}

// Click clicks the middle of an element.
func (b *Browser) Click(selector string) { b.Drag(selector, 0.5, 0.5) }

// Type replaces the text of a box, and leaves it.
func (b *Browser) Type(selector, text string) {
	quoted, _ := json.Marshal(text)
	b.Click(selector)
	b.Evaluate("document.activeElement.select()")
	b.call("Input.insertText", fmt.Sprintf(`{"text": %s}`, quoted))
	b.Evaluate("document.activeElement.blur()")
}

func (b *Browser) mouse(event, button, selector string, x, y float64) {
	const locate = `(e => (e.scrollIntoView({block: "nearest"}), e.getBoundingClientRect().toJSON()))(document.querySelector(%q))`
	var box struct{ Left, Top, Width, Height float64 }
	require.NoError(b.t, json.Unmarshal([]byte(b.Evaluate(fmt.Sprintf(locate, selector))), &box))
	b.call("Input.dispatchMouseEvent", fmt.Sprintf(`{"type": %q, "button": %q, "clickCount": 1, "x": %g, "y": %g}`,
		event, button, box.Left+x*box.Width, box.Top+y*box.Height))
}

// Screenshot returns the window as a PNG.
func (b *Browser) Screenshot() []byte { return b.call("Page.captureScreenshot", "{}").Data }
