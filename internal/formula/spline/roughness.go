package spline

import "math"

// Roughness implements model.Gridded. It takes the worst of the grid's lines along the argument.
func (t *Table) Roughness(arg, point int) float64 {
	if point == 0 || point == len(t.axes[arg].Points)-1 || t.fit == Step {
		return 1
	}
	var worst float64
	var visit func(axis int, data []float64)
	visit = func(axis int, data []float64) {
		switch axis {
		case len(t.axes):
			worst = max(worst, t.roughness(t.axes[arg].Points, data, t.strides[arg], point))
		case arg:
			visit(axis+1, data)
		default:
			for i := range t.axes[axis].Points {
				visit(axis+1, data[i*t.perPoint()*t.strides[axis]:])
			}
		}
	}
	visit(0, t.data)
	return worst
}

// roughness is Roughness for one line of the data, at the inner point i.
func (t *Table) roughness(x, data []float64, stride, i int) float64 {
	value := func(i int) float64 { return data[i*t.perPoint()*stride] }
	left, right := x[i]-x[i-1], x[i+1]-x[i]
	before, after := (value(i)-value(i-1))/left, (value(i+1)-value(i))/right
	h := (left + right) / 2
	parting := math.Abs(after-before) * h
	if t.fit != Linear {
		l := line{x, data, stride}
		// About x[i], a piece of width w and mean slope d is quadratic and cubic by these.
		terms := func(w, d, far float64) (second, third float64) {
			return (3*d - 2**l.slope(i) - far) / w, (*l.slope(i) + far - 2*d) / (w * w)
		}
		leftSecond, leftThird := terms(-left, before, *l.slope(i - 1))
		rightSecond, rightThird := terms(right, after, *l.slope(i + 1))
		parting = h * h * (math.Abs(rightSecond-leftSecond) + h*math.Abs(rightThird-leftThird))
	}
	if parting == 0 {
		return 0
	}
	return min(parting/max(math.Abs(before)*left, math.Abs(after)*right), 1)
}
