package course

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/fileio/sheet"
)

// timeKind is a way to write a time. Times of two kinds cannot be compared.
type timeKind string

const (
	plainTime timeKind = "a number"
	clockTime timeKind = "a time of day"
	localTime timeKind = "a date with no time zone"
	zonedTime timeKind = "a date with a time zone"
)

// moment is a time as a forecast gives it.
type moment struct {
	kind  timeKind
	value float64 // seconds from 1970 or from midnight, unless it is plain
	text  string
}

const secondsPerHour = 3600

// dateOrder is how to read a date such as 01/06/2026.
type dateOrder []string

var (
	dayFirst   = dateOrder{"2/1/2006", "2/1/06", "2-1-2006"}
	monthFirst = dateOrder{"1/2/2006", "1/2/06", "1-2-2006"}

	clearDates = []string{
		"2006-1-2", "2006/1/2", "2006.1.2", "20060102", "2.1.2006", "2.1.06",
		"2 Jan 2006", "2 January 2006", "2-Jan-2006", "2-Jan-06", "Jan 2 2006", "January 2 2006",
	}
	weekday = regexp.MustCompile(`^(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.? `)
	// clock matches the time of day at the end of a text: 9:00, 09:00:30.5 PM, 09Z or 09:00+02:00.
	clock = regexp.MustCompile(`(?i)(?:^|[ T_])(\d+)(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)? ?([AP]M)? ?(Z|UTC|GMT)? ?(?:([-+])(\d\d):?(\d\d)?)?$`)
)

// parseMoment reads a date, a time of day, or both.
func parseMoment(text string, order dateOrder) (moment, error) {
	m := moment{kind: localTime, text: text}
	date := strings.Join(strings.Fields(strings.ReplaceAll(text, ",", " ")), " ")
	date = weekday.ReplaceAllString(date, "")
	if parts := clock.FindStringSubmatch(date); parts != nil && parts[2]+parts[4]+parts[5] != "" {
		var zoned bool
		m.value, zoned = secondsOfDay(parts)
		date = strings.TrimSuffix(date, parts[0])
		if date == "" {
			m.kind = clockTime
			return m, nil
		}
		if zoned {
			m.kind = zonedTime
		}
	}
	for _, layout := range slices.Concat(clearDates, order) {
		if day, err := time.Parse(layout, date); err == nil {
			m.value += float64(day.Unix())
			return m, nil
		}
	}
	return m, fmt.Errorf("%q is no number, and no date or time such as 2026-06-01 09:00", text)
}

// secondsOfDay returns the time that clock has matched, in UTC if it has a zone.
func secondsOfDay(parts []string) (seconds float64, zoned bool) {
	number := func(i int) float64 {
		x, _ := strconv.ParseFloat(parts[i], 64) // a part that is absent is 0
		return x
	}
	hours, half := number(1), strings.ToUpper(parts[4])
	if half != "" {
		hours = math.Mod(hours, 12)
	}
	if half == "PM" {
		hours += 12
	}
	ahead := 60*number(7) + number(8)
	if parts[6] == "-" {
		ahead = -ahead
	}
	return 60*(60*hours+number(2)-ahead) + number(3), parts[5]+parts[6] != ""
}

// times is a forecast's column of times.
type times struct {
	values []float64
	first  moment // the earliest, whose kind they all have
}

// timeNames are what a column of times is called, besides t.
var timeNames = []string{"time", "date time", "date/time", "timestamp", "valid time", "utc", "hour", "hours", "date"}

// readTimes reads a column of numbers, dates or times of day. The last may have
// their dates in a column of their own.
func readTimes(s *sheet.Sheet, name string) (times, error) {
	t, err := readMoments(s, name)
	hourly := t.first.kind == plainTime && name == "hour"
	if err != nil || name == "date" || t.first.kind != clockTime && !hourly {
		return t, err
	}
	if !s.Has("date") {
		if hourly {
			return t, nil
		}
		return t, checkOneDay(s, t.values)
	}
	days, err := readMoments(s, "date")
	if err != nil {
		return t, err
	}
	if days.first.kind == plainTime {
		return t, s.Errorf(0, "write the column date as in 2026-06-01")
	}
	t.first = moment{kind: days.first.kind, value: math.Inf(1)}
	for i, x := range t.values {
		if hourly {
			x *= secondsPerHour
		}
		t.values[i] = days.values[i] + x
		if t.values[i] < t.first.value {
			t.first.value = t.values[i]
		}
	}
	t.first.text = time.Unix(int64(t.first.value), 0).UTC().Format("2006-01-02 15:04")
	if t.first.kind == clockTime {
		_, t.first.text, _ = strings.Cut(t.first.text, " ")
	}
	return t, nil
}

// checkOneDay refuses times of day that may run past midnight.
func checkOneDay(s *sheet.Sheet, seconds []float64) error {
	seen, latest := map[float64]bool{}, math.Inf(-1)
	for i, x := range seconds {
		if x < latest && !seen[x] {
			return s.Errorf(i, "the time of day goes back, so its day is not clear; give dates, as in 2026-06-01 09:00")
		}
		if x > latest {
			seen[x], latest = true, x
		}
	}
	return nil
}

// readMoments reads one column, whose dates must settle whether the day comes first.
func readMoments(s *sheet.Sheet, name string) (times, error) {
	byDay, errDay := readInOrder(s, name, dayFirst)
	if errDay == nil && byDay.first.kind == plainTime {
		return byDay, nil
	}
	byMonth, errMonth := readInOrder(s, name, monthFirst)
	switch {
	case errDay != nil && errMonth == nil:
		return byMonth, nil
	case errDay != nil || errMonth != nil:
		return byDay, errDay
	}
	// If all are on one day, it matters little which.
	shift := byDay.first.value - byMonth.first.value
	for i, x := range byDay.values {
		if math.Abs(x-byMonth.values[i]-shift) > 1 {
			return byDay, s.Errorf(i, "in column %s, the day or the month may come first; write dates as in 2026-06-01", name)
		}
	}
	if shift == 0 {
		return byDay, nil
	}
	const day = 24 * secondsPerHour
	midnight := day * math.Floor(byDay.first.value/day)
	floats.AddConst(-midnight, byDay.values)
	byDay.first.kind, byDay.first.value = clockTime, byDay.first.value-midnight
	return byDay, nil
}

func readInOrder(s *sheet.Sheet, name string, order dateOrder) (t times, err error) {
	known := map[string]float64{} // a grid has each date many times
	t.values, err = s.Map(name, func(cell string) (float64, error) {
		if x, ok := known[cell]; ok {
			return x, nil
		}
		m, err := readMoment(s, cell, order)
		switch {
		case err != nil:
			return 0, err
		case t.first.kind != "" && m.kind != t.first.kind:
			return 0, fmt.Errorf("%q is %s, but %q is %s", cell, m.kind, t.first.text, t.first.kind)
		case t.first.kind == "" || m.value < t.first.value:
			t.first = m
		}
		if m.kind != plainTime {
			known[cell] = m.value
		}
		return m.value, nil
	})
	return t, err
}

func readMoment(s *sheet.Sheet, cell string, order dateOrder) (moment, error) {
	number := cell
	if hours, unit := sheet.Quantity(cell); unit == "h" {
		number = hours
	}
	x, err := s.Number(number)
	if err == nil {
		return moment{plainTime, x, cell}, nil
	}
	if strings.Trim(cell, "0123456789.,") == "" && strings.Count(cell, ".") < 2 { // a number, but a doubtful one
		return moment{}, err
	}
	return parseMoment(cell, order)
}

// readDeparture reads the time of the forecasts at which the passage starts.
func readDeparture(v *value) moment {
	const what = `a number, a date such as "2026-06-01 09:00", or a time of day`
	if !v.isText() {
		x := v.numberThat(func(float64) bool { return true }, what)
		return moment{plainTime, x, fmt.Sprint(x)}
	}
	m, err := parseMoment(v.string(), nil)
	v.want(err == nil, what)
	return m
}

// sinceDeparture makes times those of the course. With no departure given, the
// first dates that are read set it.
func (r *reader) sinceDeparture(t times) error {
	if r.departure.kind == "" && t.first.kind != plainTime {
		r.departure = t.first
		r.note(`The forecast's times were read as hours since its first, %s. Give the course a "departure" to start at another.`, t.first.text)
	}
	switch {
	case t.first.kind == plainTime && r.departure.kind != plainTime: // they count from the departure
		return nil
	case t.first.kind != r.departure.kind:
		return fmt.Errorf("its time %q is read as %s, but the departure, %q, as %s; write them alike, as in 2026-06-01 09:00",
			t.first.text, t.first.kind, r.departure.text, r.departure.kind)
	}
	for i := range t.values {
		t.values[i] -= r.departure.value
		if t.first.kind != plainTime {
			t.values[i] /= secondsPerHour
		}
	}
	return nil
}
