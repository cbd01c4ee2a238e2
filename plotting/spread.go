package plotting

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
	"github.com/ocpsolve/ocpsolve/study"
)

// Spread draws the outcome of [study.SweepCases]: a histogram of the objective, the
// objective against each const that varies, with a mark for each case that failed, and
// the trajectories of its sample, in colours by their objectives.
//
// [Options.Show] may also name any of its quantities, for a histogram, and "Y:X" for
// one of its quantities or consts against another.
func Spread(s *study.Spread, opts Options) (*Figure, error) {
	if s == nil || !slices.ContainsFunc(s.Outcomes, func(o study.Outcome) bool { return o.Done }) {
		return nil, errors.New("there is no case to draw")
	}
	sample := slices.DeleteFunc(slices.Clone(s.Sample), func(one *ocp.Solution) bool { return !usable(one) })
	if len(sample) == 0 {
		sample = []*ocp.Solution{{}} // which has no curves
	}
	d, err := newDrawing(sample, opts)
	if err != nil {
		return nil, err
	}
	objectives := emptyExtent()
	objectives.include(s.Column("objective")...)
	if objectives.lo > objectives.hi {
		d.sheet.Title = "No case was solved"
	}
	f := spread{d, s, figure.Gradient(opts.labelOr("objective", "objective"), figure.Family, objectives.lo, objectives.hi)}
	d.many = true
	for i, l := range d.layers {
		d.layers[i].style = figure.Stroke(figure.Translucent(f.bar.Color(l.Objective), 0.75), 0.6)
	}
	chosen, err := f.catalogue().choose(opts.Show)
	if err != nil {
		return nil, err
	}
	d.arrange(chosen)
	if slices.ContainsFunc(chosen, func(s subject) bool { return s.section != tradeOffs }) {
		last := d.sheet.Grids[len(d.sheet.Grids)-1]
		last.Panels[last.Columns-1].Bar = f.bar
	}
	return newFigure(d.sheet, opts)
}

type spread struct {
	*drawing
	cases *study.Spread
	bar   *figure.ColorBar
}

func (f spread) catalogue() *catalogue {
	var subjects []subject
	for i, name := range f.cases.Quantities {
		subjects = append(subjects, subject{name: name, section: tradeOffs, usual: i == 0, panel: func() *figure.Panel { return f.histogram(name) }})
	}
	for _, name := range f.influential() {
		s, _ := f.scatterOf("objective", name)
		s.usual = true
		subjects = append(subjects, s)
	}
	c := f.drawing.catalogue()
	c.subjects = append(subjects, c.subjects...)
	c.pair = func(y, x string) (subject, bool) {
		if s, ok := f.scatterOf(y, x); ok {
			return s, true
		}
		return f.pair(y, x)
	}
	return c
}

// influential returns the consts that vary. Of many, it keeps those that are most
// correlated with the objective.
func (f spread) influential() []string {
	const most = 5
	objective, strength := f.cases.Column("objective"), map[string]float64{}
	names := slices.DeleteFunc(slices.Clone(f.cases.Cases.Consts), func(name string) bool {
		values := f.cases.Column(name)
		solved := pairUp(values, objective)
		strength[name] = math.Abs(stat.Correlation(solved.X, solved.Y, nil))
		return slices.Min(values) == slices.Max(values)
	})
	if len(names) > most {
		slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(strength[b], strength[a]) })
	}
	return names[:min(len(names), most)]
}

// pairUp returns the points at which both values are known.
func pairUp(x, y []float64) (points figure.Points) {
	for i := range x {
		if figure.Drawable(x[i]) && figure.Drawable(y[i]) {
			points.Append(x[i], y[i])
		}
	}
	return points
}

func (f spread) label(name string) string {
	if name == "objective" {
		return f.opts.labelOr(name, name)
	}
	return f.opts.label(name)
}

// histogram has bins by Rice's rule, and lines at the percentiles 5, 50 and 95.
func (f spread) histogram(name string) *figure.Panel {
	const mostBins = 50
	p := figure.NewPanel(f.label(name), "cases")
	values := slices.DeleteFunc(f.cases.Column(name), func(x float64) bool { return !figure.Drawable(x) })
	if len(values) == 0 {
		p.Add(remark("no finite values"))
		p.Fit(0, 0)
		return p
	}
	slices.Sort(values)
	span := plot.Axis{Min: values[0], Max: values[len(values)-1]}
	if reach := 0.01 * cmp.Or(math.Abs(span.Min), 1); span.Max-span.Min < 1e-7*reach { // they differ by rounding
		span.Min, span.Max = span.Min-reach, span.Max+reach
	}
	counts := make([]float64, min(mostBins, int(math.Ceil(2*math.Cbrt(float64(len(values)))))|1))
	width := (span.Max - span.Min) / float64(len(counts))
	for _, x := range values {
		counts[min(int((x-span.Min)/width), len(counts)-1)]++
	}
	bars := figure.Area{Color: figure.Translucent(figure.Blue, 0.55)}
	bars.Append(span.Min, 0)
	for i, count := range counts {
		bars.Append(span.Min+float64(i)*width, count)
		bars.Append(span.Min+float64(i+1)*width, count)
	}
	bars.Append(span.Max, 0)
	top := (1 + margin) * slices.Max(counts)
	percentiles := figure.Line{Style: figure.Stroke(figure.Ink, 0.7, 1.2, 2)}
	for _, share := range []float64{0.05, 0.5, 0.95} {
		x := stat.Quantile(share, stat.Empirical, values, nil)
		percentiles.Append(x, 0)
		percentiles.Append(x, top)
		percentiles.Break()
	}
	p.Add(bars, percentiles)
	f.sheet.Key.Add("5%, 50% and 95% of cases", figure.Line{Style: percentiles.Style})
	p.Fit(margin/2, 0)
	return p
}

func (f spread) scatterOf(y, x string) (subject, bool) {
	known := f.cases.Column(y) != nil && f.cases.Column(x) != nil
	return subject{name: y + ":" + x, section: tradeOffs, panel: func() *figure.Panel { return f.scatter(y, x) }}, known
}

// scatter draws a mark for each case or, of very many, for an even choice. A case that
// failed is a cross, on the x axis if it has no y.
func (f spread) scatter(y, x string) *figure.Panel {
	const mostMarks = 2500
	p := figure.NewPanel(f.label(x), f.label(y))
	xs, ys, outcomes := f.cases.Column(x), f.cases.Column(y), f.cases.Outcomes
	radius := vg.Length(min(2.4, max(0.7, 18/math.Sqrt(float64(len(xs))))))
	solved, inaccurate, failed := figure.Marks{Radius: radius, Fill: figure.Translucent(figure.Blue, 0.6)}, figure.Marks{Radius: radius, Edge: figure.Ink}, cross
	var unplaced failures
	across, up := emptyExtent(), emptyExtent()
	share, seen := float64(mostMarks)/float64(len(xs)), map[ocp.Status]int{}
	for i, o := range outcomes {
		if !o.Done {
			continue
		}
		across.include(xs[i])
		up.include(ys[i])
		seen[o.Status]++
		// Steps of the golden ratio choose evenly from a grid of any width. Rare outcomes all show.
		if _, place := math.Modf(float64(i) * math.Phi); place > share && (o.Status == ocp.Optimal || seen[o.Status] > mostMarks/10) {
			continue
		}
		switch {
		case o.Status == ocp.Optimal:
			solved.Append(xs[i], ys[i])
		case o.Status == ocp.Inaccurate:
			inaccurate.Append(xs[i], ys[i])
			f.sheet.Key.Add("inaccurate", figure.Marks{Radius: 2.4, Edge: figure.Ink})
		case figure.Drawable(xs[i]):
			if figure.Drawable(ys[i]) {
				failed.Append(xs[i], ys[i])
			} else {
				unplaced = append(unplaced, xs[i])
			}
			f.sheet.Key.Add("not solved", cross)
		}
	}
	p.Add(solved, inaccurate, failed, unplaced)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = across.lo, across.hi, up.lo, up.hi
	if len(unplaced) > 0 { // so that the crosses are not taken for values
		p.Y.Min -= 2 * margin * up.width()
	}
	if up.lo > up.hi {
		p.Y.Tick.Marker = plot.ConstantTicks{}
	}
	p.Fit(margin/2, 1.5*margin)
	return p
}
