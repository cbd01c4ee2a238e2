package mpc

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/mpc/internal/flow"
	"github.com/ocpsolve/ocpsolve/mpc/internal/restate"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Dynamics evaluates the rates of any problem, dx/dt = f(t, x, u), and their exact derivatives.
// Algebraic variables are solved for, and the rate of a control counts as zero. Of several
// phases, the one that holds t applies. It heeds the consts and tables as they are at each call.
type Dynamics struct {
	model  *model.Model
	params map[string]float64

	stated *restate.Model
	// uniforms are the consts and the params, and values theirs as the flows have them.
	uniforms     []*model.Symbol
	values       []float64
	dataRevision int
	// Each phase has a flow of its rates, and one of its jumps.
	rates, jumps []*flow.Flow
	node, slopes []float64
}

// NewDynamics checks and compiles a problem. params gives the value of each param that the rates
// or the joints of the phases use, as a solution's Params does. It may be nil.
func NewDynamics(p *ocp.Problem, params map[string]float64) (*Dynamics, error) {
	d := &Dynamics{model: model.From(p), params: map[string]float64{}}
	for name, value := range params {
		s := d.model.Lookup(name)
		if s == nil || s.Kind != model.Param {
			return nil, fmt.Errorf("%s has no param %q", d.model.Name, name)
		}
		d.params[s.Name] = value
	}
	if err := d.build(); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *Dynamics) build() error {
	m, err := restate.New(d.model, restate.Options{})
	if err != nil {
		return err
	}
	if len(m.States) == 0 {
		return fmt.Errorf("%s has no state", m.Name)
	}
	uniforms := slices.DeleteFunc(slices.Clone(m.Symbols), func(s *model.Symbol) bool {
		_, given := d.params[s.Name]
		return s.Kind != model.Const && !given
	})
	system := flow.System{Graph: m.Graph, Time: m.Time, Consts: restate.IDs(uniforms), States: restate.IDs(m.States), Held: restate.IDs(m.Inputs)}
	still := m.Graph.Rewriter(m.Graph)
	for _, move := range m.Moves {
		still.Set(move.Last.ID, m.Inputs[move.Input].ID)
	}
	systemOf := func(formulas map[*model.Symbol]model.Formula) flow.System {
		own := system
		for _, s := range m.States {
			own.Rates = append(own.Rates, still.Apply(formulas[s].ID))
		}
		return own
	}
	var used []sym.ID
	for k, p := range m.Phases {
		used = slices.Concat(used, systemOf(p.Rates).Rates, systemOf(p.Jumps).Rates)
		if k > 0 {
			used = append(used, p.Start)
		}
	}
	for _, id := range m.Graph.Inputs(used...) {
		if s := m.Symbol(id); s != nil && !s.Kind.Varies() && !slices.Contains(uniforms, s) {
			return m.Errorf(s.Pos, "the dynamics depend on the %v %s, which has been given no value", s.Kind, s.Name)
		}
	}
	d.stated, d.uniforms, d.values = m, uniforms, make([]float64, len(uniforms))
	d.readUniforms()
	d.rates, d.jumps = nil, nil
	sizes := make([]float64, len(m.States)) // which only steps need
	for _, p := range m.Phases {
		d.rates, d.jumps = append(d.rates, flow.New(systemOf(p.Rates), d.values, sizes)), append(d.jumps, flow.New(systemOf(p.Jumps), d.values, sizes))
	}
	d.node = make([]float64, len(m.States)+len(m.Inputs))
	d.slopes = make([]float64, len(m.States)*len(d.node))
	return nil
}

func (d *Dynamics) valueOf(s *model.Symbol) float64 {
	if s.Kind == model.Const {
		return s.Value
	}
	return d.params[s.Name]
}

// readUniforms reports whether any has changed, or any table.
func (d *Dynamics) readUniforms() (changed bool) {
	changed, d.dataRevision = d.dataRevision != d.model.DataRevision, d.model.DataRevision
	for i, s := range d.uniforms {
		changed = changed || d.values[i] != d.valueOf(s)
		d.values[i] = d.valueOf(s)
	}
	return changed
}

// States returns their names, in the order of x.
func (d *Dynamics) States() []string { return restate.Names(d.stated.States) }

// Inputs returns the names of the controls, in the order of u.
func (d *Dynamics) Inputs() []string { return restate.Names(d.stated.Inputs) }

// prepare takes over the problem and a node, and returns the phase of a time.
func (d *Dynamics) prepare(t float64, x, u []float64) (phase int, err error) {
	if !d.stated.Current() {
		if err := d.build(); err != nil {
			return 0, err
		}
	}
	m := d.stated
	if err := cmp.Or(requireVector("t", []float64{t}, 1), requireVector("x", x, len(m.States)), requireVector("u", u, len(m.Inputs))); err != nil {
		return 0, err
	}
	copy(d.node[copy(d.node, x):], u)
	if d.readUniforms() {
		for k := range d.rates {
			d.rates[k].SetConsts(d.values)
			d.jumps[k].SetConsts(d.values)
		}
	}
	for phase+1 < len(m.Phases) && t > m.Graph.Value(m.Phases[phase+1].Start, func(id sym.ID) float64 { return d.valueOf(m.Symbol(id)) }) {
		phase++
	}
	return phase, nil
}

// Rates sets dst to f(t, x, u). It is an error if that has no value.
func (d *Dynamics) Rates(dst []float64, t float64, x, u []float64) error {
	phase, err := d.prepare(t, x, u)
	if err != nil {
		return err
	}
	if len(dst) != len(x) {
		return fmt.Errorf("dst has the length %d, but needs %d", len(dst), len(x))
	}
	d.rates[phase].Rates(dst, d.node, t)
	if i := slices.IndexFunc(dst, func(rate float64) bool { return !finite(rate) }); i >= 0 {
		return fmt.Errorf("the rate of %s has no value here", d.stated.States[i].Name)
	}
	return nil
}

// Linearize returns the derivatives of f in x and in u, which [Sample] and then [LQR] take. With
// no controls, b is nil. It is an error if a derivative has no value.
func (d *Dynamics) Linearize(t float64, x, u []float64) (a, b *mat.Dense, err error) {
	phase, err := d.prepare(t, x, u)
	if err != nil {
		return nil, nil, err
	}
	return d.differentiate(d.rates[phase], t)
}

func (d *Dynamics) differentiate(f *flow.Flow, t float64) (a, b *mat.Dense, err error) {
	m, n, w := d.stated, len(d.stated.States), len(d.node)
	f.Slopes(d.slopes, d.node, t)
	if i := slices.IndexFunc(d.slopes, func(slope float64) bool { return math.IsNaN(0 * slope) }); i >= 0 {
		return nil, nil, fmt.Errorf("the rate of %s has no derivative in %s here", m.States[i/w].Name, slices.Concat(m.States, m.Inputs)[i%w].Name)
	}
	both := mat.NewDense(n, w, d.slopes)
	if w > n {
		b = mat.DenseCopyOf(both.Slice(0, n, n, w))
	}
	return mat.DenseCopyOf(both.Slice(0, n, 0, n)), b, nil
}
