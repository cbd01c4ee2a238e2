package course

import (
	"cmp"
	"math"
	"regexp"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/fileio/sheet"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// rounding is the share by which two speeds for one point may differ. Rating
// offices print speeds, and the VMGs that some are derived from, to as little as
// 0.1 knot: that is 2% of 5 knots.
const rounding = 0.02

// polarFile gathers the curves of a file, by wind speed.
type polarFile struct {
	curves map[float64]curve
	errorf func(row int, format string, args ...any) error
}

var (
	// An ORC certificate gives the best beat and run as an angle and a VMG each.
	beatAngles = regexp.MustCompile(`(?i)^(beat|upwind)[\pZ_]*angles?\b`)
	beatVMG    = regexp.MustCompile(`(?i)^(beat|upwind)[\pZ_]*vmg\b`)
	runAngles  = regexp.MustCompile(`(?i)^(gybe|jibe|run|downwind)[\pZ_]*angles?\b`)
	runVMG     = regexp.MustCompile(`(?i)^(run|downwind)[\pZ_]*vmg\b`)

	windsDown = regexp.MustCompile(`(?i)^tws *[\\/] *twa`)

	polarForm = sheet.MatrixForm{
		Corner:   regexp.MustCompile(`(?i)^(tw[as]|wind|angle|true wind)`),
		Label:    regexp.MustCompile(beatAngles.String() + "|" + beatVMG.String() + "|" + runAngles.String() + "|" + runVMG.String()),
		Prefix:   regexp.MustCompile(`(?i)^(tws|wind)[ =:_]*`),
		Footer:   regexp.MustCompile(`(?i)^selected courses`),
		Headless: func(first []float64) bool { return first[0] != 0 || isPairs(first) },
	}
)

// readCurves reads a polar file: wind speeds across and true wind angles down; a
// row for each wind speed with pairs of an angle and a boat speed; or a row for
// each point.
func readCurves(name, text string) (map[float64]curve, error) {
	p := &polarFile{curves: map[float64]curve{}}
	if s, speed := parsePoints(name, text); s != nil {
		p.errorf = s.Errorf
		return p.curves, p.readPoints(s, speed)
	}
	m, err := sheet.ParseMatrix(name, text, polarForm)
	if err != nil {
		return nil, err
	}
	p.errorf = m.Errorf
	if first := m.Rows[0]; !math.IsNaN(first[0]) && polarForm.Headless(first) {
		return p.curves, p.readPairs(m.Rows)
	}
	return p.curves, p.readMatrix(m)
}

func (p *polarFile) add(row int, tws, twa, speed float64) error {
	old := p.curves[tws][180-twa]
	switch {
	case math.IsNaN(speed) || old > 0 && speed == 0:
		return nil
	case !(tws >= 0):
		return p.errorf(row, "the boat speed %g has no wind speed, or a negative one", speed)
	case !(0 <= twa && twa <= 180):
		return p.errorf(row, "the true wind angle must be from 0 to 180, not %g", twa)
	case speed < 0 || speed > largest:
		return p.errorf(row, "%g is no boat speed", speed)
	case old > 0 && math.Abs(speed-old) > rounding*old:
		return p.errorf(row, "the speed at %g degrees in a wind of %g is given as both %g and %g", twa, tws, old, speed)
	}
	if p.curves[tws] == nil {
		p.curves[tws] = curve{}
	}
	p.curves[tws][180-twa] = cmp.Or(old, speed)
	return nil
}

var boatSpeeds = []string{"bsp", "stw", "boat speed", "bs", "speed", "v"}

// parsePoints returns a file with the columns twa and tws, and the name of its
// column of boat speeds, or nil.
func parsePoints(name, text string) (*sheet.Sheet, string) {
	s, err := sheet.Parse(name, text, "twa", "tws")
	if err != nil {
		return nil, ""
	}
	speed := slices.IndexFunc(boatSpeeds, s.Has)
	// The header of a file of pairs names the angle more than once.
	if _, err := s.Map("twa", func(string) (float64, error) { return 0, nil }); err != nil || speed < 0 {
		return nil, ""
	}
	return s, boatSpeeds[speed]
}

func (p *polarFile) readPoints(s *sheet.Sheet, speed string) error {
	winds, errWinds := readSpeeds(s, "tws")
	angles, errAngles := s.Numbers("twa")
	speeds, errSpeeds := readSpeeds(s, speed)
	if err := cmp.Or(errWinds, errAngles, errSpeeds); err != nil {
		return err
	}
	for i := range speeds {
		if err := p.add(i, winds[i], angles[i], speeds[i]); err != nil {
			return err
		}
	}
	return nil
}

func (p *polarFile) readPairs(rows [][]float64) error {
	for i, row := range rows {
		if !isPairs(row) {
			return p.errorf(i, `expected the wind speeds, as in "TWA\TWS 6 8 10", or one wind speed and then pairs of an angle and a boat speed`)
		}
		for j := 1; j < len(row); j += 2 {
			if err := p.add(i, row[0], row[j], row[j+1]); err != nil {
				return err
			}
		}
	}
	return nil
}

// isPairs reports whether a row could be a wind speed and then pairs. Some angle
// of a curve lies beyond a beam reach, and so far above any boat speed.
func isPairs(row []float64) bool {
	for j := 1; j < len(row) && len(row)%2 == 1; j += 2 {
		if row[j] >= 90 && row[j+1] < row[j] {
			return true
		}
	}
	return false
}

func (p *polarFile) readMatrix(m *sheet.Matrix) error {
	header := m.Rows[0]
	abaft := func(x float64) bool { return x >= 90 } // likelier an angle than a wind speed
	transposed := slices.ContainsFunc(header, abaft) && !slices.ContainsFunc(m.Rows, func(row []float64) bool { return abaft(row[0]) })
	switch {
	case transposed && !windsDown.MatchString(m.Labels[0]):
		return p.errorf(0, `the angles must run down the first column, and the wind speeds across, unless the corner says TWS\TWA`)
	case polarForm.Label.MatchString(m.Labels[0]):
		return p.errorf(0, "the wind speeds must come first")
	}
	toSpeed := speedRule(m)
	for i, row := range m.Rows {
		if len(row) > len(header) {
			return p.errorf(i, "the row has %d boat speeds, but there are %d wind speeds; decimal commas need semicolons or tabs between the cells", len(row)-1, len(header)-1)
		}
		if i == 0 || m.Labels[i] != "" {
			continue
		}
		for j := 1; j < len(row); j++ {
			tws, twa := header[j], row[0]
			if transposed {
				tws, twa = twa, tws
			}
			if err := p.add(i, tws, twa, toSpeed(row[j])); err != nil {
				return err
			}
		}
	}
	return cmp.Or(p.readOptimum(m, beatAngles, beatVMG, toSpeed), p.readOptimum(m, runAngles, runVMG, toSpeed))
}

// speedRule returns what turns an entry into a speed. A certificate may give time
// allowances, in seconds for a mile, which are over 100 for any boat below 36 knots.
func speedRule(m *sheet.Matrix) func(entry float64) float64 {
	const leastAllowance = 100
	vmg := slices.IndexFunc(m.Labels, beatVMG.MatchString)
	if vmg >= 0 && len(m.Rows[vmg]) > 1 && m.Rows[vmg][1] > leastAllowance {
		return func(allowance float64) float64 { return secondsPerHour / allowance }
	}
	return func(speed float64) float64 { return speed }
}

// readOptimum adds a certificate's best beat or run, where no row has its angle.
func (p *polarFile) readOptimum(m *sheet.Matrix, angleLabel, vmgLabel *regexp.Regexp, toSpeed func(float64) float64) error {
	a, v := slices.IndexFunc(m.Labels, angleLabel.MatchString), slices.IndexFunc(m.Labels, vmgLabel.MatchString)
	if a < 0 && v < 0 {
		return nil
	}
	if a < 0 || v < 0 || len(m.Rows[a]) != len(m.Rows[v]) {
		return p.errorf(max(a, v), "a best beat or run needs both an angle and a VMG for each wind speed")
	}
	for j := 1; j < len(m.Rows[a]); j++ {
		tws, twa := m.Rows[0][j], m.Rows[a][j]
		if p.curves[tws][180-twa] > 0 {
			continue
		}
		if err := p.add(a, tws, twa, toSpeed(math.Abs(m.Rows[v][j]))/math.Abs(math.Cos(twa*geom.Degree))); err != nil {
			return err
		}
	}
	return nil
}
