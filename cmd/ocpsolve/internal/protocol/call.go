package protocol

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
)

// handler carries out a method. Its result is for encoding/json.
type handler func(c *call, params json.RawMessage) (any, error)

var methods = map[string]handler{
	"hello":   method(hello),
	"cancel":  method(func(*call, *cancelParams) (none, error) { return none{}, nil }), // admit has done it
	"release": method(release),

	"list":      method(list),
	"load":      method(load),
	"describe":  method(describeModel),
	"set":       method(set),
	"set_data":  method(setData),
	"set_table": method(setTable),

	"solve":    method(solve),
	"simulate": method(simulate),
	"verify":   method(verify),
	"starts":   method(starts),
	"sweep":    method(sweep),

	"read":     method(read),
	"evaluate": method(evaluate),
	"figure":   method(figure),

	"controller":     method(newController),
	"step":           method(step),
	"prepare":        method(prepare),
	"forecast":       method(forecast),
	"set_last_input": method(setLastInput),
	"plan":           method(plan),
	"reset":          method(reset),
	"plant":          method(newPlant),
	"advance":        method(advance),
	"estimator":      method(newEstimator),
	"estimate":       method(estimate),
	"run":            method(run),
	"rates":          method(rates),
	"linearize":      method(linearize),
	"gains":          method(gains),
}

// none is the params or the result of a method that has none.
type none struct{}

type cancelParams struct {
	ID json.RawMessage `json:"id"`
}

// method makes a handler, which refuses params that P does not have.
func method[P, R any](do func(*call, *P) (R, error)) handler {
	return func(c *call, text json.RawMessage) (any, error) {
		params := new(P)
		d := json.NewDecoder(bytes.NewReader(text))
		d.DisallowUnknownFields()
		if err := d.Decode(params); err != nil && len(text) > 0 {
			return nil, coded{codeParams, wrongParams(err)}
		}
		return do(c, params)
	}
}

// wrongParams says what is wrong without the names of Go's types.
func wrongParams(err error) error {
	if wrong := (*json.UnmarshalTypeError)(nil); errors.As(err, &wrong) {
		name := wrong.Field[strings.LastIndex(wrong.Field, ".")+1:]
		if name == "" {
			name = "the params"
		}
		return fmt.Errorf("a JSON %s is out of place in %s", wrong.Value, name)
	}
	return errors.New(strings.Replace(err.Error(), "json: unknown field", "there is no param", 1))
}

// call is a request under way.
type call struct {
	*server
	ctx context.Context
	id  json.RawMessage
	due time.Time // of the next word of progress
}

// progress tells the client how far the call is, ten times a second at most.
func (c *call) progress(state map[string]float) {
	const period = 100 * time.Millisecond
	if time.Now().Before(c.due) {
		return
	}
	c.due = time.Now().Add(period)
	_ = c.send(message{Method: "progress", Params: struct { // the answer will fail too
		ID    json.RawMessage  `json:"id"`
		State map[string]float `json:"state"`
	}{c.id, state}})
}

// logger sends each write to the client.
type logger struct{ *server }

var _ io.Writer = logger{}

func (l logger) Write(text []byte) (int, error) {
	return len(text), l.send(message{Method: "log", Params: map[string]string{"text": string(text)}})
}

// within returns a context that also ends after so many seconds, unless that is zero.
func (c *call) within(seconds float64) (context.Context, context.CancelFunc, error) {
	limit, err := duration("time_limit", seconds)
	if limit == 0 {
		return c.ctx, func() {}, err
	}
	ctx, cancel := context.WithTimeout(c.ctx, limit)
	return ctx, cancel, nil
}

func duration(name string, seconds float64) (time.Duration, error) {
	const longest = 1e9 // seconds: decades, and within a Duration
	switch {
	case seconds < 0:
		return 0, fmt.Errorf("%s is %g; it must be a positive number of seconds", name, seconds)
	case seconds == 0:
		return 0, nil
	}
	return max(1, time.Duration(min(seconds, longest)*float64(time.Second))), nil
}

type greeting struct {
	Protocol int    `json:"protocol"`
	Version  string `json:"version"`
}

func hello(c *call, _ *none) (greeting, error) { return greeting{revision, c.Version}, nil }
