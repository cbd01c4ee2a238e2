package route

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/ocpsolve/ocpsolve/internal/fileio/jsonform"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
	"github.com/ocpsolve/ocpsolve/route/internal/search"
)

// Solution is the outcome of a solve. NaN stands for a number that is not known.
type Solution struct {
	Name, Title string // of the course

	// Status is Optimal if a route was found, Infeasible if no boat was left, and
	// Limit if the horizon or the end of the context came first. On a grid the
	// route is the best there is. Otherwise it is the best that the thinning kept.
	Status ocp.Status
	// Notes holds causes of failure and warnings, as sentences.
	Notes []string

	// Time is that of the route or, in a random wind, the least expected time.
	Time float64
	// Route runs from the start to the finish, and is empty if none was found. In
	// a random wind it is what the policy does if chance leaves the wind alone.
	Route []Point
	Tacks int

	// Step is the time of a stage, or 0 on a grid.
	Step float64
	// SearchTime is the time before the polish, and Polished says whether that was kept.
	SearchTime float64
	Polished   bool

	// Policy holds the best move in every state of a grid with a random wind,
	// once its timetable has run out.
	Policy []Decision

	course   *course.Course
	arrivals *search.Arrivals
}

// Side is that over which the wind comes.
type Side string

// The sides. A boat on a grid is on Either until it first sails other than dead downwind.
const (
	Either    Side = "either"
	Port      Side = "port"
	Starboard Side = "starboard"
)

func sideOf(port bool) Side {
	if port {
		return Port
	}
	return Starboard
}

// Point is a place on a route, and how the boat sails from there to the next.
type Point struct {
	Time, X, Y float64
	// Heading is the bearing through the water, and TWA the true wind angle, from
	// 0 for dead upwind to 180. Both are NaN if the boat only drifts, and at the finish.
	Heading, TWA float64
	Side         Side
	// Tack says that the boat changes to that side here, by a tack or a gybe.
	Tack bool
}

// Decision is the best move from a point of a grid.
type Decision struct {
	X, Y    int
	Side    Side
	Wind    float64 // the bearing that it comes from
	Heading float64
	Time    float64 // expected, from here to the finish
}

func (s *Solution) note(format string, args ...any) {
	s.Notes = append(s.Notes, fmt.Sprintf(format, args...))
}

// add extends the route, and counts its tacks.
func (s *Solution) add(p Point) {
	if p.Tack {
		s.Tacks++
	}
	s.Route = append(s.Route, p)
}

func (s *Solution) setRoute(fixes []course.Fix) {
	sampler := s.course.NewSampler()
	for i, fix := range fixes {
		p := Point{Time: fix.Time, X: fix.At.X, Y: fix.At.Y, Heading: math.NaN(), TWA: math.NaN(), Side: sideOf(fix.Port)}
		p.Tack = fix.Tacking > 0
		if i > 0 {
			p.Tack = fix.Port != fixes[i-1].Port
		}
		if fix.Sailing {
			at, t := fix.At, fix.Time
			if s.Polished { // its offset is that halfway to the next fix
				at, t = at.Towards(fixes[i+1].At, 0.5), (t+fixes[i+1].Time)/2
			}
			w, _ := sampler.Weather(at, t)
			p.Heading, p.TWA = fix.Heading(w.Downwind).Bearing(), geom.Tidy(180-fix.Offset/geom.Degree)
		}
		s.add(p)
	}
	s.Time = fixes[len(fixes)-1].Time
}

// WriteJSON writes the solution. Null stands for a number that is not known.
func (s *Solution) WriteJSON(w io.Writer) error {
	format, key, number := 1, jsonform.Key, jsonform.Number
	return jsonform.Write(w, jsonform.Object(
		key("format", jsonform.Plain(&format)),
		key("name", jsonform.Plain(&s.Name)),
		key("title", jsonform.Plain(&s.Title)),
		key("status", jsonform.Plain(&s.Status)),
		key("notes", jsonform.List(&s.Notes, jsonform.Plain)),
		key("time", number(&s.Time)),
		key("tacks", jsonform.Plain(&s.Tacks)),
		key("step", number(&s.Step)),
		key("search_time", number(&s.SearchTime)),
		key("polished", jsonform.Plain(&s.Polished)),
		key("route", jsonform.List(&s.Route, func(p *Point) jsonform.Form {
			return jsonform.Object(key("t", number(&p.Time)), key("x", number(&p.X)), key("y", number(&p.Y)),
				key("heading", number(&p.Heading)), key("twa", number(&p.TWA)), key("side", jsonform.Plain(&p.Side)), key("tack", jsonform.Plain(&p.Tack)))
		})),
		key("policy", jsonform.List(&s.Policy, func(d *Decision) jsonform.Form {
			return jsonform.Object(key("x", jsonform.Plain(&d.X)), key("y", jsonform.Plain(&d.Y)), key("side", jsonform.Plain(&d.Side)),
				key("wind", number(&d.Wind)), key("heading", number(&d.Heading)), key("time", number(&d.Time)))
		})).If(s.Policy != nil),
	))
}

// MarshalJSON gives encoding/json the form of [Solution.WriteJSON].
func (s Solution) MarshalJSON() ([]byte, error) {
	var b bytes.Buffer
	err := s.WriteJSON(&b)
	return b.Bytes(), err
}

// WriteCSV writes a row for each point of the route, with the columns t, x, y,
// heading, twa, side and tack. A number that is not known is an empty cell.
func (s *Solution) WriteCSV(w io.Writer) error {
	rows := [][]string{{"t", "x", "y", "heading", "twa", "side", "tack"}}
	for _, p := range s.Route {
		row := make([]string, 5, 7)
		for i, x := range [...]float64{p.Time, p.X, p.Y, p.Heading, p.TWA} {
			if !math.IsNaN(x) {
				row[i] = strconv.FormatFloat(x, 'g', -1, 64)
			}
		}
		rows = append(rows, append(row, string(p.Side), strconv.FormatBool(p.Tack)))
	}
	return csv.NewWriter(w).WriteAll(rows)
}
