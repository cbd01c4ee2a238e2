package ocp

import "slices"

// mostLetValues bounds the numbers that lets add to the JSON as curves. It is what takes
// about a tenth of a second to write. Beyond it, the JSON has their formulas alone.
const mostLetValues = 1 << 20

// withLetCurves returns a copy with a curve for each element of a let, for programs
// that read the JSON and know no formulas.
func (s *Solution) withLetCurves() *Solution {
	samples := 0
	for _, p := range s.Phases {
		samples += len(p.Time)
	}
	if s.lets == nil || samples == 0 || s.Validate() != nil {
		return s
	}
	whole, q := *s, s.allLets(mostLetValues/samples, s.viewed())
	whole.Phases = slices.Clone(s.Phases)
	for k := range whole.Phases {
		p := &whole.Phases[k]
		p.Curves = slices.Clip(p.Curves)
		for i, values := range q.Along(k, p.Fraction) {
			p.Curves = append(p.Curves, output(q.names[i], values, false))
		}
	}
	return &whole
}

// dropLetCurves undoes withLetCurves.
func (s *Solution) dropLetCurves() {
	spare, viewed := map[string]bool{}, s.viewed()
	for _, let := range s.lets.All() {
		for i := range let.Len() {
			spare[let.Element(i)] = !viewed[let.Element(i)]
		}
	}
	for k := range s.Phases {
		s.Phases[k].Curves = slices.DeleteFunc(s.Phases[k].Curves, func(c Curve) bool { return c.Kind == Output && spare[c.Name] })
	}
}

// viewed returns the names of the curves that the views need.
func (s *Solution) viewed() map[string]bool {
	names := map[string]bool{}
	for _, v := range s.Views {
		names[v.X], names[v.Y] = true, true
	}
	return names
}
