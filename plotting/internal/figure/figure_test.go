package figure

import (
	"bytes"
	"encoding/xml"
	"image"
	"image/color"
	"image/png"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/recorder"
)

func sheetOf(columns int, panels ...*Panel) *Sheet {
	return &Sheet{Grids: []Grid{{Panels: panels, Columns: columns}}, DPI: 72}
}

func written(t *testing.T, s *Sheet, format string) []byte {
	t.Helper()
	var b bytes.Buffer
	require.NoError(t, s.Write(&b, format))
	return b.Bytes()
}

// texts parses SVG strictly, and returns what its text elements hold.
func texts(t *testing.T, svg []byte) []string {
	t.Helper()
	var parsed struct {
		Texts []string `xml:"text"`
	}
	require.NoError(t, xml.Unmarshal(svg, &parsed))
	return parsed.Texts
}

// spy is a plotter that records its frame.
type spy struct{ frame vg.Rectangle }

func (s *spy) Plot(c draw.Canvas, _ *plot.Plot) { s.frame = c.Rectangle }

func spied(label string, x0, x1, y0, y1 float64) (*Panel, *spy) {
	p, s := NewPanel("x", label), new(spy)
	p.Add(s)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = x0, x1, y0, y1
	return p, s
}

func TestTicksAreRoundAndSayWhatTheyAre(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		lo := random.NormFloat64() * math.Pow(10, 40*random.Float64()-20)
		hi := lo + math.Abs(lo)*math.Pow(10, 10*random.Float64()-8)
		ticks := Round{}.Ticks(lo, hi)
		require.GreaterOrEqual(t, len(ticks), 2, "%g to %g", lo, hi)
		require.LessOrEqual(t, len(ticks), usualTicks+1)
		stride := ticks[1].Value - ticks[0].Value
		require.Contains(t, "125", strconv.FormatFloat(stride, 'e', 3, 64)[:1])
		for _, tick := range ticks {
			plain := strings.NewReplacer("−", "-", "×10"+string(beginSup), "e", string(endScript), "").Replace(tick.Label)
			value, err := strconv.ParseFloat(plain, 64)
			require.NoError(t, err)
			require.InDelta(t, tick.Value, value, 1e-5*stride, tick.Label)
			require.InDelta(t, (lo+hi)/2, value, (hi-lo)*0.50001)
		}
	}
}

func TestTickLabels(t *testing.T) {
	for want, ticks := range map[string][]plot.Tick{
		"−0.2 0.0 0.2 0.4 0.6 0.8":            Round{}.Ticks(-0.3, 0.9),
		"1 2":                                 Round{Unit: 1}.Ticks(0.5, 2.5),
		"0.0 0.4 0.8 1.2 1.6 2.0":             Round{Unit: 0.2}.Ticks(0, 2),
		"6378000 6378050 6378100 6378150":     Round{}.Ticks(6378000, 6378160),
		"10 20 50 100":                        decades{}.Ticks(9, 110),
		powerOfTen(-8) + " " + powerOfTen(-6): decades{}.Ticks(1e-9, 1e-2)[:4],
	} {
		var labels []string
		for _, tick := range ticks {
			labels = append(labels, tick.Label)
		}
		assert.Equal(t, want, strings.Join(strings.Fields(strings.Join(labels, " ")), " "))
	}
}

func TestFramesLineUp(t *testing.T) {
	a, first := spied("a", 0, 1, 0, 1)
	b, second := spied("b", 0, 1, 0, 1)
	c, third := spied("a label so long that it needs to be set in two lines", 0, 1, -12345.5, -12345)
	written(t, sheetOf(2, a, b, c), "svg")
	assert.InDelta(t, first.frame.Min.X.Points(), third.frame.Min.X.Points(), 1e-9)
	assert.InDelta(t, first.frame.Min.Y.Points(), second.frame.Min.Y.Points(), 1e-9)
	assert.InDelta(t, first.frame.Size().X.Points(), second.frame.Size().X.Points(), 1e-9)
	assert.Less(t, first.frame.Max.X, second.frame.Min.X)
	assert.Less(t, third.frame.Max.Y, first.frame.Min.Y)
}

func TestEqualAxesAtAnySize(t *testing.T) {
	for _, size := range [][2]vg.Length{{0, 0}, {200, 600}, {600, 150}} {
		p, s := spied("y", -1, 7, 2, 5)
		p.Equal, p.Bar = true, Bands("z", Ground, 0, 1, 10)
		sheet := sheetOf(1, p)
		sheet.Width, sheet.Height = size[0], size[1]
		written(t, sheet, "svg")
		assert.InDelta(t, 3.0/8, float64(s.frame.Size().Y/s.frame.Size().X), 1e-9)
		width, height := sheet.Size()
		assert.True(t, s.frame.Min.X > 0 && s.frame.Min.Y > 0 && s.frame.Max.X < width && s.frame.Max.Y < height, "%v", s.frame)
	}
}

func TestAnyRangeCanBeDrawn(t *testing.T) {
	odd := []float64{math.NaN(), math.Inf(-1), -math.MaxFloat64, 0, 5e-324, 1, 1 + 1e-15, math.MaxFloat64, math.Inf(1)}
	for _, lo := range odd {
		for _, hi := range odd {
			p, _ := spied("y", lo, hi, lo, hi)
			Log(&p.Y)
			p.Add(Line{Points{[]float64{lo, hi, 1}, []float64{hi, lo, 1}}, Series(0), true})
			p.Fit(0.1, 0.1)
			p.Bar = Bands("", Ground, lo, hi, 10)
			svg := string(written(t, sheetOf(1, p), "svg"))
			require.NotRegexp(t, "NaN|Inf", svg, "%g to %g", lo, hi)
		}
	}
}

func area(loops []Points) (sum float64) {
	for _, l := range loops {
		for i := range l.X[1:] {
			sum += (l.X[i]*l.Y[i+1] - l.X[i+1]*l.Y[i]) / 2
		}
	}
	return sum
}

func sampled(f func(x, y float64) float64) Field {
	field := Field{X: floats.Span(make([]float64, 81), -2, 2), Y: floats.Span(make([]float64, 61), -2, 2)}
	for _, y := range field.Y {
		for _, x := range field.X {
			field.Z = append(field.Z, f(x, y))
		}
	}
	return field
}

func TestContoursEncloseTheRightArea(t *testing.T) {
	assert.InDelta(t, 16-math.Pi, area(sampled(math.Hypot).Above(1)), 0.005, "a square with a hole")
	assert.InDelta(t, 4.5, area(sampled(func(x, y float64) float64 { return x + y }).Above(1)), 1e-9, "a corner")
	saddle := sampled(func(x, y float64) float64 { return x * y }).Above(1)
	assert.Len(t, saddle, 2)
	assert.InDelta(t, 2*(3-math.Log(4)), area(saddle), 0.005)
	assert.InDelta(t, 8, area(sampled(func(x, _ float64) float64 { return math.Sqrt(x + 1e-9) }).Above(-1)), 1e-9, "half without a value")
}

func TestSimplifyKeepsEverySpike(t *testing.T) {
	const n = 200_000
	line := make([]vg.Point, n)
	for i := range line {
		line[i] = vg.Point{X: 400 * vg.Length(i) / n, Y: vg.Length(50 * math.Sin(10*float64(i)/n))}
	}
	line[777].Y, line[150_001].Y = 90, -90
	spikes := []vg.Point{line[0], line[777], line[150_001], line[n-1]}
	kept := simplify(line)
	assert.Less(t, len(kept), 400)
	assert.Subset(t, kept, spikes)
	for i := range kept[1:] {
		if middle := kept[i].Add(kept[i+1]).Scale(0.5); kept[i+1].X-kept[i].X > 1 {
			assert.InDelta(t, 50*math.Sin(middle.X.Points()/40), middle.Y.Points(), 0.05)
		}
	}
}

func TestTextStaysTextInSVG(t *testing.T) {
	p, _ := spied(`<script>"θ" & 'ω'`+"\x00\xff", 0, 1, 0, 1)
	s := sheetOf(1, p)
	s.Description = "</title><script>"
	svg := written(t, s, "svg")
	assert.Contains(t, texts(t, svg), `<script>"θ" & 'ω'��`)
	assert.NotContains(t, string(svg), "<script")
}

func TestMarkupChangesTheFace(t *testing.T) {
	var c recorder.Canvas
	typesetter{}.Draw(&c, Italic("λ"+Sub("v"))+" = 1", Text(10, draw.XLeft, draw.YBottom), vg.Point{})
	var got []string
	for _, action := range c.Actions {
		if a, ok := action.(*recorder.FillString); ok {
			got = append(got, a.String+"|"+a.Font.Name()+"|"+decimals(1, a.Size, a.Point.Y))
		}
	}
	assert.Equal(t, []string{"λ|LiberationSans-Italic|10 2.2", "v|LiberationSans-Italic|7.5 0.2", " = 1|LiberationSans-Regular|10 2.2"}, got)
}

// foreign returns a sheet with Greek, a glyph that the font lacks, and gonum's
// own plotters: a red image in the lower left and a blue disc in the upper right.
func foreign(t *testing.T) (*Sheet, *spy) {
	t.Helper()
	p, s := spied("θωλ 🚀", 0, 4, 0, 4)
	red := image.NewRGBA(image.Rect(0, 0, 1, 1))
	red.Set(0, 0, color.RGBA{R: 255, A: 255})
	disc, err := plotter.NewScatter(plotter.XYs{{X: 3, Y: 3}})
	require.NoError(t, err)
	disc.GlyphStyle = draw.GlyphStyle{Color: color.RGBA{B: 255, A: 255}, Radius: 9, Shape: draw.CircleGlyph{}}
	p.Add(plotter.NewImage(red, 0.5, 0.5, 1.5, 1.5), disc)
	return sheetOf(1, p), s
}

func assertForeign(t *testing.T, file []byte, frame vg.Rectangle) {
	t.Helper()
	img, err := png.Decode(bytes.NewReader(file))
	require.NoError(t, err)
	for share, want := range map[vg.Length]color.RGBA{0.25: {R: 255, A: 255}, 0.75: {B: 255, A: 255}} {
		at := frame.Min.Add(frame.Size().Scale(share))
		assert.Equal(t, want, color.RGBAModel.Convert(img.At(int(at.X), img.Bounds().Dy()-int(at.Y))))
	}
}

func TestPNGRecordsItsResolution(t *testing.T) {
	sheet, s := foreign(t)
	file := written(t, sheet, "png")
	assertForeign(t, file, s.frame)
	assert.Contains(t, string(file[:60]), "pHYs\x00\x00\x0b\x13") // 2835 dots to the metre
}

func TestPDFKeepsGreek(t *testing.T) {
	sheet, s := foreign(t)
	path := filepath.Join(t.TempDir(), "greek.PDF")
	require.NoError(t, sheet.Save(path))
	file, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Contains(t, string(file), "/FontFile2")
	assert.Contains(t, string(file), "/ToUnicode")
	if _, err := exec.LookPath("pdftotext"); err != nil {
		t.Skip("the rest needs poppler's tools")
	}
	text, err := exec.Command("pdftotext", path, "-").Output()
	require.NoError(t, err)
	assert.Contains(t, string(text), "θωλ □")
	rendered, err := exec.Command("pdftoppm", "-png", "-r", "72", path).Output()
	require.NoError(t, err)
	assertForeign(t, rendered, s.frame)
}

func TestAFailedSaveKeepsTheFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "old.png")
	require.NoError(t, os.WriteFile(path, []byte("old"), 0o600))
	s := sheetOf(1, NewPanel("x", "y"))
	s.Width, s.DPI = 100*vg.Inch, 2400
	require.ErrorContains(t, s.Save(path), "too large")
	s.Width = 1
	require.ErrorContains(t, s.Save(path), "only from 3 to 508 cm")
	require.ErrorContains(t, s.Save("figure.gif"), ".svg, .png or .pdf")
	kept, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, "old", string(kept))
}
