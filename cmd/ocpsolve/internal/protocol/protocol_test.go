package protocol

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
)

var config = Config{Version: "test", NewSolver: func(string) (nlp.Solver, error) { return new(ipm.Solver), nil }}

type answer struct {
	ID     json.RawMessage
	Result json.RawMessage
	Error  *failure
	Method string
}

func converse(t *testing.T, requests string) (answers []answer) {
	var out bytes.Buffer
	require.NoError(t, Serve(t.Context(), strings.NewReader(requests), &out, config))
	for line := range strings.Lines(out.String()) {
		var a answer
		require.NoError(t, json.Unmarshal([]byte(line), &a), line)
		answers = append(answers, a)
	}
	return answers
}

func ask(method, params string) string {
	return fmt.Sprintf(`{"id": %q, "method": %[1]q, "params": %s}`+"\n", method, params)
}

func TestTheManual(t *testing.T) {
	page, err := os.ReadFile("../../../../docs/protocol.md")
	require.NoError(t, err)
	for name := range methods {
		assert.Contains(t, string(page), "| `"+name+"` |")
	}
	answers := converse(t, regexp.MustCompile("(?s)```jsonl(.*?)```").FindStringSubmatch(string(page))[1])
	require.Len(t, answers, 4)
	require.Nil(t, answers[3].Error)
	var quantities []quantity
	require.NoError(t, json.Unmarshal(answers[3].Result, &quantities))
	assert.Greater(t, quantities[0].Values[0][2], 1.9)
	for i, drop := range quantities[0].Values[0] {
		assert.InDelta(t, 1.62*drop, quantities[1].Values[0][i], 1e-5, "energy is kept")
	}
}

func TestBadRequestsDoNotEndTheServer(t *testing.T) {
	for request, code := range map[string]int{
		"{\n":                        codeParse,
		"\xff\x00\n":                 codeParse,
		"[]\n":                       codeRequest,
		`{"id": 1}` + "\n":           codeRequest,
		ask("slove", "{}"):           codeMethod,
		ask("solve", "{}"):           codeParams,
		ask("solve", "[1]"):          codeParams,
		ask("solve", `{"model": 7}`): codeParams,
		ask("step", `{"controller": 1, "x": [0]}`):                   codeParams,
		ask("set", `{"model": 1, "consts": {"g": [[1], []]}}`):       codeParams,
		ask("set", `{"model": 1, "consts": {"g": []}}`):              codeInput,
		ask("set", `{"model": 1, "consts": {"g": [[]]}}`):            codeInput,
		ask("set", `{"model": 1, "consts": {"g": null}}`):            codeInput,
		ask("load", `{"text": "state x", "bundled": "goddard"}`):     codeInput,
		ask("load", `{"text": "state x x"}`):                         codeModel,
		ask("read", `{"content": {"format": 9, "status": "limit"}}`): codeParams,
		ask("figure", "{}"): codeInput,
	} {
		answers := converse(t, ask("load", `{"bundled": "brachistochrone"}`)+request+ask("hello", "null"))
		require.Len(t, answers, 3, request)
		require.NotNil(t, answers[1].Error, request)
		assert.Equal(t, code, answers[1].Error.Code, "%s%s", request, answers[1].Error.Message)
		assert.JSONEq(t, `{"protocol": 1, "version": "test"}`, string(answers[2].Result))
	}
}

// endless starts a sweep that would take minutes, and returns once it is under way.
func endless(t *testing.T, config Config) (requests io.WriteCloser, answers *bufio.Scanner, ended <-chan error) {
	in, requests := io.Pipe()
	answered, out := io.Pipe()
	done := make(chan error, 1)
	go func() {
		done <- Serve(t.Context(), in, out, config)
		_ = out.Close()
	}()
	go func() {
		rows := strings.Repeat("[0.07],", 20_000) + "[0.07]"
		fmt.Fprint(requests, `{"method": "load", "params": {"bundled": "golf-bowl"}}`+"\n",
			ask("sweep", `{"model": 1, "progress": true, "cold": true, "consts": ["mu"], "rows": [`+rows+`]}`))
	}()
	answers = bufio.NewScanner(answered)
	answers.Buffer(nil, 1<<24)
	require.True(t, answers.Scan())
	require.Contains(t, answers.Text(), `"method":"progress"`)
	return requests, answers, done
}

func TestCancelActsAtOnce(t *testing.T) {
	requests, answers, ended := endless(t, config)
	fmt.Fprintln(requests, `{"method": "cancel", "params": {"id": "sweep"}}`)
	require.NoError(t, requests.Close())
	var last string
	for answers.Scan() {
		last = answers.Text()
	}
	assert.Greater(t, strings.Count(last, `"limit"`), 10_000)
	require.NoError(t, <-ended)
}

func TestATetheredServerEndsWithItsInputAtOnce(t *testing.T) {
	tethered := config
	tethered.Tethered = true
	requests, answers, ended := endless(t, tethered)
	require.NoError(t, requests.Close())
	var solved int
	for answers.Scan() {
		solved += strings.Count(answers.Text(), `"optimal"`)
	}
	assert.Less(t, solved, 10_000)
	require.NoError(t, <-ended)
}
