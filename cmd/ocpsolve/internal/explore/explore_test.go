package explore

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
)

// push has the objective reach^2, and twice follows reach.
const push = `const reach = 2, twice = 2 * reach
time from 0 to 1
state x
control u
x' = u
x(0) = 0, x(1) = twice / 2
minimize integral(u^2)
reach < 50
plot u + x against x
`

func serve(t testing.TB, opts Options) *Server {
	t.Helper()
	s, err := Listen(opts)
	require.NoError(t, err)
	ctx, stop := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- s.Serve(ctx) }()
	t.Cleanup(func() {
		stop()
		assert.NoError(t, <-ended)
	})
	return s
}

// save writes a file as editors do, by way of another.
func save(t testing.TB, path, text string) string {
	t.Helper()
	require.NoError(t, os.WriteFile(path+"~", []byte(text), 0o600))
	require.NoError(t, os.Rename(path+"~", path))
	return path
}

// client stands in for the page.
type client struct {
	t      testing.TB
	url    string
	stream *bufio.Reader
	sent   int
}

func connect(t testing.TB, s *Server) *client {
	r, err := http.Get(s.URL() + "frames")
	require.NoError(t, err)
	t.Cleanup(func() { _ = r.Body.Close() })
	return &client{t: t, url: s.URL(), stream: bufio.NewReader(r.Body)}
}

func (c *client) until(wanted func(frame) bool) frame {
	for {
		line, err := c.stream.ReadString('\n')
		require.NoError(c.t, err)
		if data, ok := strings.CutPrefix(line, "data: "); ok {
			var f frame
			require.NoError(c.t, json.Unmarshal([]byte(data), &f))
			if wanted(f) {
				return f
			}
		}
	}
}

func (c *client) post(members string) (id string) {
	c.sent++
	id = strconv.Itoa(c.sent)
	r, err := http.Post(c.url+"change", "text/plain", strings.NewReader(`{"id": "`+id+`", `+members+"}"))
	require.NoError(c.t, err)
	require.NoError(c.t, r.Body.Close())
	require.Equal(c.t, http.StatusAccepted, r.StatusCode)
	return id
}

func (c *client) change(members string) frame {
	id := c.post(members)
	return c.until(func(f frame) bool { return f.ID == id && f.Progress == "" })
}

func (c *client) get(path string) (status int, body string) {
	r, err := http.Get(c.url + path)
	require.NoError(c.t, err)
	content, err := io.ReadAll(r.Body)
	require.NoError(c.t, err)
	require.NoError(c.t, r.Body.Close())
	return r.StatusCode, string(content)
}

func (f frame) objective() (now, pinned float64) {
	if i := slices.IndexFunc(f.Facts, func(f fact) bool { return f.Name == "objective" }); i >= 0 {
		now, _ = strconv.ParseFloat(f.Facts[i].Value, 64)
		pinned, _ = strconv.ParseFloat(f.Facts[i].Pinned, 64)
	}
	return now, pinned
}

func objectiveIs(want float64) func(frame) bool {
	return func(f frame) bool {
		now, _ := f.objective()
		return len(f.Mistakes) == 0 && now > want-1e-5 && now < want+1e-5
	}
}

func TestOnlyThePagesOwnRequestsAreServed(t *testing.T) {
	s := serve(t, Options{Model: "golf-line", Bundled: true})
	require.True(t, strings.HasPrefix(s.URL(), "http://127.0.0.1:"))
	assert.NotEqual(t, s.token, serve(t, Options{Model: "golf-line", Bundled: true}).token)
	host, home, handler := s.listener.Addr().String(), "/"+s.token+"/", s.guard(s.routes())
	for _, c := range []struct {
		method, path, host, origin string
		want                       int
	}{
		{"GET", home, host, "", http.StatusOK},
		{"GET", home + "main.js", strings.Replace(host, "127.0.0.1", "localhost", 1), "", http.StatusOK},
		{"GET", "/" + s.token, host, "", http.StatusFound},
		{"POST", home + "change", host, "http://" + host, http.StatusAccepted},
		{"GET", "/", host, "", http.StatusForbidden},
		{"GET", "/frames", host, "", http.StatusForbidden},
		{"POST", "/change", host, "", http.StatusForbidden},
		{"GET", home[:len(home)-2] + "/", host, "", http.StatusForbidden},
		{"GET", home, strings.Replace(host, "127.0.0.1", "other.test", 1), "", http.StatusForbidden},
		{"GET", home, "127.0.0.1", "", http.StatusForbidden},
		{"POST", home + "change", host, "http://other.test", http.StatusForbidden},
		{"POST", home + "change", host, "null", http.StatusForbidden},
		{"GET", home + "change", host, "", http.StatusMethodNotAllowed},
		{"GET", home + "explore.go", host, "", http.StatusNotFound},
		{"GET", home + "save/go", host, "", http.StatusNotFound},
	} {
		r, w := httptest.NewRequest(c.method, c.path, strings.NewReader("{}")), httptest.NewRecorder()
		r.Host = c.host
		r.Header.Set("Origin", c.origin)
		handler.ServeHTTP(w, r)
		assert.Equal(t, c.want, w.Code, c)
	}
	r, err := http.Get("http://" + host + "/frames")
	require.NoError(t, err)
	require.NoError(t, r.Body.Close())
	assert.Equal(t, http.StatusForbidden, r.StatusCode, "the guard stands before the port")
}

func TestChangesAndSavesConcurrently(t *testing.T) {
	path := save(t, filepath.Join(t.TempDir(), "push.ocp"), push)
	c := connect(t, serve(t, Options{Model: path, Consts: map[string]float64{"reach": 3}}))
	f := c.until(objectiveIs(9))
	assert.Equal(t, []slider{{"reach", "3", true, 0, 4, false}, {"twice", "6", false, 0, 8, false}}, f.Sliders)

	c.change(`"pin": true`)
	now, pinned := c.change(`"consts": {"twice": 10}`).objective()
	assert.InDeltaSlice(t, []float64{25, 9}, []float64{now, pinned}, 1e-5)
	assert.True(t, objectiveIs(9)(c.change(`"consts": {"twice": null}`)), "it follows its formula again")

	for _, members := range []string{`"consts": {"reach": 60}`, `"consts": {"reach": 3, "absent": 1}`} {
		f = c.change(members)
		now, _ = f.objective()
		assert.Len(t, f.Mistakes, 1, members)
		assert.InDelta(t, 9, now, 1e-5, "the last good result stays")
	}
	c.change(`"consts": {"absent": null}, "show": "x * 7"`)
	f = c.change(`"show": "y"`)
	assert.Contains(t, f.Unshown, `no "y"`)
	assert.Contains(t, f.Picture.SVG, "x * 7")

	save(t, path, strings.Replace(push, "u^2", "2 * u^2", 1))
	c.until(objectiveIs(18)) // the slider holds
	save(t, path, strings.Replace(push, "reach = 2", "reach = 4", 1))
	c.until(objectiveIs(16)) // unless the text gives its const a new value
	save(t, path, "param p\nminimize (p - 1)^2 + 5")
	c.until(objectiveIs(5)) // which the last solution cannot start
	require.NoError(t, os.Remove(path))
	c.until(func(f frame) bool { return len(f.Mistakes) > 0 })

	save(t, path, "table goal(x) = \"goal.csv\"\n"+strings.Replace(push, "twice / 2", "goal(0)", 1))
	c.until(func(f frame) bool { return len(f.Mistakes) > 0 && f.Mistakes[0].Line == 1 })
	save(t, filepath.Join(filepath.Dir(path), "goal.csv"), "x,goal\n0,6\n1,6\n")
	c.until(objectiveIs(36))
}

func TestAResultCanBeSaved(t *testing.T) {
	c := connect(t, serve(t, Options{Model: save(t, filepath.Join(t.TempDir(), "push.ocp"), push)}))
	c.change(`"consts": {"reach": 3}, "show": "7 * x"`)
	for format, start := range map[string]string{"svg": "<svg", "png": "\x89PNG", "pdf": "%PDF", "html": "<!DOCTYPE", "csv": "t,x,u,costate_x,hamiltonian,7 * x\n"} {
		status, body := c.get("save/" + format)
		require.Equal(t, http.StatusOK, status)
		assert.True(t, strings.HasPrefix(body, start), format)
	}
	_, body := c.get("save/json")
	s, err := ocp.ReadSolution(strings.NewReader(body))
	require.NoError(t, err)
	assert.InDelta(t, 9, s.Objective, 1e-6)
}

// gate is a log that holds a solve at its first line.
type gate struct{ reached, open chan struct{} }

func (g gate) Write(b []byte) (int, error) {
	select {
	case g.reached <- struct{}{}:
		<-g.open
	case <-g.open:
	}
	return len(b), nil
}

func TestANewerRequestCancelsTheOlderSolve(t *testing.T) {
	g := gate{make(chan struct{}), make(chan struct{})}
	opts := Options{Model: save(t, filepath.Join(t.TempDir(), "push.ocp"), push)}
	opts.Solve.Log = g
	c := connect(t, serve(t, opts))
	<-g.reached
	c.post(`"consts": {"reach": 3}`)
	id := c.post(`"consts": {"reach": 4}`)
	close(g.open)
	first := c.until(func(f frame) bool { return f.Status != "" })
	assert.Equal(t, id, first.ID)
	assert.True(t, objectiveIs(16)(first), "no older solve reached the page")

	w := newWishes(Options{})
	_, solving := w.take(t.Context())
	w.apply(change{Width: 300}, nil)
	require.NoError(t, solving.Err(), "a new size needs no new solve")
	w.apply(change{Cold: true}, nil)
	require.Error(t, solving.Err())
}

func TestBadOptionsAreErrorsButAMistakeIsShown(t *testing.T) {
	path := filepath.Join(t.TempDir(), "push.ocp")
	_, err := Listen(Options{Model: path})
	require.ErrorContains(t, err, "push.ocp")
	_, err = Listen(Options{Model: save(t, path, push), Consts: map[string]float64{"reech": 1}})
	require.ErrorContains(t, err, `did you mean "reach"`)

	c := connect(t, serve(t, Options{Model: save(t, path, push+"x' = 1")}))
	assert.Equal(t, 10, c.change(`"pin": true`).Mistakes[0].Line)
	status, _ := c.get("save/csv")
	assert.Equal(t, http.StatusNotFound, status)
}
