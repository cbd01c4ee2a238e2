package plotting

import (
	"slices"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// plan is the views that share a panel: those like "y1 against x1" and
// "y2 against x2", which show several bodies in one plane.
type plan []ocp.View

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

// admits reports whether a view belongs in the panel.
func (p plan) admits(v ocp.View) bool {
	return stem(p[0].X) == stem(v.X) && stem(p[0].Y) == stem(v.Y) && stem(v.X) != stem(v.Y) && surfaceName(p[0]) == surfaceName(v)
}

// axes returns the names on the panel's axes.
func (p plan) axes() (x, y string) {
	if len(p) == 1 {
		return p[0].X, p[0].Y
	}
	return stem(p[0].X), stem(p[0].Y)
}

func (d *drawing) plans() (all []plan) {
	for _, l := range d.layers {
		for _, v := range l.Views {
			same := func(w ocp.View) bool {
				return w.X == v.X && w.Y == v.Y && (!d.single() || surfaceName(w) == surfaceName(v))
			}
			if slices.ContainsFunc(slices.Concat(all...), same) {
				continue
			}
			if i := slices.IndexFunc(all, func(p plan) bool { return p.admits(v) }); i >= 0 {
				all[i] = append(all[i], v)
			} else {
				all = append(all, plan{v})
			}
		}
	}
	return all
}

func (d *drawing) planSubject(p plan) subject {
	x, y := p.axes()
	return subject{y + ":" + x, "plan", plans, true, func() *figure.Panel { return d.plan(p) }}
}

func (d *drawing) pair(y, x string) (subject, bool) {
	v := ocp.View{X: x, Y: y}
	return d.planSubject(plan{v}), slices.ContainsFunc(d.layers, func(l layer) bool { return len(pathOf(l.Solution, v).X) > 0 })
}

// pathOf returns the points of a view, or none if s lacks its variables.
func pathOf(s *ocp.Solution, v ocp.View) figure.Points {
	x, hasX := variable(s, v.X)
	y, hasY := variable(s, v.Y)
	if !hasX || !hasY {
		return figure.Points{}
	}
	xs, ys := x.trace(s).Y, y.trace(s).Y
	if len(xs) != len(ys) {
		return figure.Points{}
	}
	return figure.Points{X: xs, Y: ys}
}

func (d *drawing) plan(views plan) *figure.Panel {
	x, y := views.axes()
	p := figure.NewPanel(d.opts.labelOr(x, figure.Italic(formulas.Replace(x))), d.opts.labelOr(y, figure.Italic(formulas.Replace(y))))
	var lines []figure.Line
	xs, ys := emptyExtent(), emptyExtent()
	for _, l := range d.layers {
		for i, v := range views {
			line := figure.Line{Points: pathOf(l.Solution, v), Style: l.style}
			if d.single() && len(views) > 1 {
				line.Style = figure.Series(i)
				d.sheet.Key.Add("("+figure.Italic(v.X)+", "+figure.Italic(v.Y)+")", figure.Line{Style: line.Style})
			}
			xs.include(line.X...)
			ys.include(line.Y...)
			lines = append(lines, line)
		}
	}
	surface := d.surface(views[0])
	frame(p, xs, ys, surface)
	x0, x1, y0, y1 := p.X.Min, p.X.Max, p.Y.Min, p.Y.Max
	if surface != nil {
		d.drawSurface(p, surface)
	}
	for _, line := range lines {
		if len(lines) == 1 && d.single() {
			line.Style.Width = 1.6
			if p.Bar != nil {
				line.Style.Color = figure.Ink
			}
		}
		line.Halo = p.Bar != nil && d.single()
		p.Add(line)
	}
	ends := d.ends(lines)
	if len(lines) == 1 && d.single() {
		d.markTimes(p, views[0])
	}
	p.Add(ends...)
	if xs.lo > xs.hi || ys.lo > ys.hi {
		p.Add(remark("no finite values"))
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = x0, x1, y0, y1
	return p
}

// frame sets the ranges of a plan. Its axes are equal unless their spans are so
// unlike that they must be in different units.
func frame(p *figure.Panel, xs, ys extent, surface *ocp.Surface) {
	const unlike, flattest, steepest = 12, 0.4, 1.25
	long, short := max(xs.width(), ys.width()), min(xs.width(), ys.width())
	p.Equal = long > 0 && (surface != nil || short*unlike >= long || short <= 1e-6*long)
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
func (d *drawing) markTimes(p *figure.Panel, v ocp.View) {
	s := d.layers[0].Solution
	times := timeExtent(s)
	steps, step := figure.Multiples(times.lo, times.hi, 20)
	dots := figure.Marks{Radius: 1.7, Fill: figure.White, Edge: figure.Ink}
	for _, t := range steps {
		dots.Append(s.At(v.X, t), s.At(v.Y, t))
	}
	if x0, x1, y0, y1 := dots.DataRange(); !(x0 < x1 || y0 < y1) {
		return
	}
	p.Add(dots)
	d.sheet.Key.Add("every Δ"+figure.Italic("t")+" = "+figure.Number(step, 6), dots)
}

// ends returns marks that both show on a closed path: a square within a ring.
func (d *drawing) ends(lines []figure.Line) []plot.Plotter {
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
	}
	d.sheet.Key.Add("start", start)
	d.sheet.Key.Add("end", end)
	return []plot.Plotter{start, end}
}
