package plotting

import (
	"slices"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// plan is the views that share a panel, such as "y1 against x1" and "y2 against x2",
// which show several bodies in one plane.
type plan struct {
	views []ocp.View
	x, y  []string // the formulas that the axes are named for
	style lang.Style
}

func (p plan) name() string { return strings.Join(p.y, " and ") + ":" + strings.Join(p.x, " and ") }

func stem(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '_' }) {
		return name // a formula
	}
	return strings.TrimRight(name, "0123456789_")
}

func surfaceName(v ocp.View) string {
	if v.Surface == nil {
		return ""
	}
	return v.Surface.Name
}

// admits reports whether a view of the model belongs in the panel.
func (p plan) admits(v ocp.View) bool {
	first := p.views[0]
	return stem(first.X) == stem(v.X) && stem(first.Y) == stem(v.Y) && stem(v.X) != stem(v.Y) && surfaceName(first) == surfaceName(v)
}

// plans returns the views of the models, by panel.
func (d *drawing) plans() (all []plan) {
	var seen []ocp.View
	for _, l := range d.layers {
		for _, v := range l.Views {
			same := func(w ocp.View) bool {
				return w.X == v.X && w.Y == v.Y && (!d.single() || surfaceName(w) == surfaceName(v))
			}
			if slices.ContainsFunc(seen, same) {
				continue
			}
			seen = append(seen, v)
			if i := slices.IndexFunc(all, func(p plan) bool { return p.admits(v) }); i >= 0 {
				all[i] = plan{views: append(all[i].views, v), x: []string{stem(v.X)}, y: []string{stem(v.Y)}}
			} else {
				all = append(all, plan{views: []ocp.View{v}, x: []string{v.X}, y: []string{v.Y}})
			}
		}
	}
	return all
}

func (d *drawing) planSubject(p plan) subject {
	s := subject{p.name(), "plan", plans, true, func() *figure.Panel { return d.plan(p) }}
	if p.views[0].X == "t" {
		var formulas []string
		for _, v := range p.views {
			formulas = append(formulas, v.Y)
		}
		s.section, s.panel = histories, d.historySubject("", "", formulas, "").panel
	}
	return s
}

func (d *drawing) plan(views plan) *figure.Panel {
	p := figure.NewPanel(d.axisLabel(views.x), d.axisLabel(views.y))
	var lines, own []figure.Line
	var times []float64
	xs, ys := emptyExtent(), emptyExtent()
	for _, l := range d.withReference() {
		for i, v := range views.views {
			xy := d.tracesOr(l.Solution, v.X, v.Y)
			if len(xy) != 2 || len(xy[0].Y) != len(xy[1].Y) {
				continue
			}
			line := figure.Line{Points: figure.Points{X: xy[0].Y, Y: xy[1].Y}, Style: d.bodyStyle(l, i, len(views.views))}
			xs.include(line.X...)
			ys.include(line.Y...)
			if l.Solution == d.opts.Reference {
				lines = append(lines, line)
				continue
			}
			own, times = append(own, line), xy[0].X
			d.record(p, line.Points, xy...)
			d.nameBody(p, line, len(views.views), v.X, v.Y)
		}
	}
	first := views.views[0]
	surface := d.surface(first)
	p.Equal = views.style == lang.Equal || views.style == "" && (surface != nil || d.alike(first.X, first.Y) && proportionate(xs, ys))
	frame(p, xs, ys, surface)
	x0, x1, y0, y1 := p.X.Min, p.X.Max, p.Y.Min, p.Y.Max
	if surface != nil {
		d.drawSurface(p, surface)
	}
	if p.Bar != nil && d.single() && len(own) == 1 {
		own[0].Style.Color = figure.Ink
	}
	for _, line := range append(lines, own...) {
		line.Halo = p.Bar != nil && d.single()
		if len(line.X) != len(times) {
			p.Add(line)
			continue
		}
		for _, branch := range d.dashBranches(line, times) {
			p.Add(branch)
		}
	}
	ends := d.ends(own, times)
	if len(own) == 1 && d.single() {
		d.markTimes(p, d.tracesOr(d.layers[0].Solution, first.X, first.Y))
	}
	p.Add(ends...)
	if xs.lo > xs.hi || ys.lo > ys.hi {
		p.Add(remark("no finite values"))
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = x0, x1, y0, y1
	return p
}

// bodyStyle returns that of the path of body i of n in a layer.
func (d *drawing) bodyStyle(l layer, i, n int) draw.LineStyle {
	switch {
	case !d.single() || l.Solution == d.opts.Reference:
		return l.style
	case n > mostKeyed:
		return figure.Stroke(figure.Family.At(float64(i)/float64(n-1)), 0.8)
	case n > 1:
		return figure.Series(i)
	}
	return figure.Stroke(l.style.Color, 1.6)
}

// nameBody enters the path of one of n bodies in a panel's key, by its coordinates.
func (d *drawing) nameBody(p *figure.Panel, path figure.Line, n int, coordinates ...string) {
	if d.single() && 1 < n && n <= mostKeyed {
		p.Key.Add(figure.Formula("("+strings.Join(coordinates, ", ")+")"), figure.Line{Style: path.Style})
	}
}

// frame sets the ranges of a plan.
func frame(p *figure.Panel, xs, ys extent, surface *ocp.Surface) {
	const flattest, steepest = 0.4, 1.25
	long := max(xs.width(), ys.width())
	p.Equal = p.Equal && long > 0
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = xs.lo, xs.hi, ys.lo, ys.hi
	if !p.Equal {
		p.Fit(margin, margin)
		return
	}
	room := margin * long
	if surface != nil {
		room *= 2
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = xs.lo-room, xs.hi+room, ys.lo-room, ys.hi+room
	p.Fit(0, 0)
	p.Shape(flattest, steepest)
	if surface != nil { // show no more than there is of it, but all of the paths
		room /= 4
		p.X.Min, p.X.Max = min(xs.lo-room, max(p.X.Min, surface.X[0])), max(xs.hi+room, min(p.X.Max, slices.Max(surface.X)))
		p.Y.Min, p.Y.Max = min(ys.lo-room, max(p.Y.Min, surface.Y[0])), max(ys.hi+room, min(p.Y.Max, slices.Max(surface.Y)))
	}
}

// markTimes puts dots on a path at equal steps in time, which show its speed.
func (d *drawing) markTimes(p *figure.Panel, xy []curve) {
	times := timeExtent(d.layers[0].Solution)
	steps, step := figure.Multiples(times.lo, times.hi, 20)
	dots := figure.Marks{Radius: 1.7, Fill: figure.White, Edge: figure.Ink}
	for from, to := range branchRuns(xy[0].X) {
		own, slack := xy[0].X[from:to], 1e-9*step
		for _, t := range steps {
			if from < to && t >= own[0]-slack && t <= own[len(own)-1]+slack {
				dots.Append(poly.Linear(own, xy[0].Y[from:to], t), poly.Linear(own, xy[1].Y[from:to], t))
			}
		}
	}
	if x0, x1, y0, y1 := dots.DataRange(); !(x0 < x1 || y0 < y1) {
		return
	}
	p.Add(dots)
	unit := figure.Typeset(strings.Trim(d.opts.unitOf("t"), "()[]"))
	d.sheet.Key.Add(strings.TrimSpace("every Δ"+figure.Italic("t")+" = "+figure.Number(step, 6)+" "+unit), dots)
}

// ends returns marks that both show on a closed path: a square within a ring.
func (d *drawing) ends(lines []figure.Line, times []float64) []plot.Plotter {
	radius := vg.Length(3.6)
	if len(lines) > 8 {
		radius = 2
	}
	start := figure.Marks{Radius: radius, Fill: figure.White, Edge: figure.Ink}
	end := figure.Marks{Shape: figure.Square, Radius: 0.7 * radius, Fill: figure.Ink}
	for _, line := range lines {
		if last := len(line.X) - 1; last >= 0 {
			start.Append(line.X[0], line.Y[0])
			end.Append(line.X[last], line.Y[last])
		}
		for i := 1; i < len(times) && len(times) == len(line.X); i++ {
			if times[i] == branchGap {
				end.Append(line.X[i-1], line.Y[i-1])
			}
		}
	}
	d.sheet.Key.Add("start", start)
	d.sheet.Key.Add("end", end)
	return []plot.Plotter{start, end}
}
