package tape

import (
	"math"
	"unsafe"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/cpu/vmath"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Machine holds the registers for running one Program. Its methods do not allocate.
type Machine struct {
	p       *Program
	file    []float64
	callers []caller
	scratch [2]Lanes
}

type caller struct {
	eval          func(dst, args []float64)
	args, results []float64
}

// NewMachine returns a machine for p, with the given values of the uniforms.
func (p *Program) NewMachine(uniforms []float64) *Machine {
	m := &Machine{p: p, file: simd.Floats(p.registers * Width)}
	for _, n := range p.numbers {
		m.at(n.offset).Fill(n.value)
	}
	for _, c := range p.calls {
		m.callers = append(m.callers, caller{c.Func.Evaluator(c.Order), make([]float64, len(c.args)), make([]float64, c.Len())})
	}
	m.SetUniforms(uniforms)
	return m
}

// Fill sets every lane to x.
func (l *Lanes) Fill(x float64) {
	*l = Lanes{x, x, x, x, x, x, x, x, x, x, x, x, x, x, x, x}
}

// extend copies lane n-1 to the lanes after it, so that idle lanes compute
// something tame.
func (l *Lanes) extend(n int) {
	last, idle := l[n-1], l[n:]
	for i := range idle {
		idle[i] = last
	}
}

func (m *Machine) at(offset uint32) *Lanes { return (*Lanes)(m.file[offset/8:]) }

// SetUniforms gives the uniforms new values, and computes all that depends on
// them alone.
func (m *Machine) SetUniforms(values []float64) {
	for i, x := range values[:m.p.uniforms] {
		m.at(uint32(i) * registerSize).Fill(x)
	}
	m.execute(m.p.prologue, 1, false)
}

// In returns the register of input i, which keeps its values between runs.
func (m *Machine) In(i int) *Lanes { return (*Lanes)(m.file[(m.p.uniforms+i)*Width:]) }

// Needs reports whether any output depends on input i.
func (m *Machine) Needs(i int) bool { return m.p.needed[i] }

// Out returns the register of output i, for reading only.
func (m *Machine) Out(i int) *Lanes { return m.at(m.p.outputs[i]) }

// Run computes the outputs in the first n lanes, for 1 ≤ n ≤ Width.
func (m *Machine) Run(n int) {
	for i := 0; n < Width && i < m.p.inputs; i++ {
		if m.Needs(i) {
			m.In(i).extend(n)
		}
	}
	m.execute(m.p.body, n, false)
	if len(m.p.gates) > 0 && m.hasNaN() {
		m.execute(m.p.body, n, true)
	}
}

// Rows writes a run of outputs point by point: for each of n lanes from the given one
// on, dst[l*len(factors)+i] is factors[i] times output first+i in lane+l.
func (m *Machine) Rows(dst []float64, lane, n, first int, factors []float64) {
	width := len(factors)
	offsets := m.p.outputs[first:][:width]
	lanes, columns := rowsPrefix(dst[:n*width], m.file[lane:lane+n], n, offsets, factors)
	for i, offset := range offsets {
		from := 0
		if i < columns {
			from = lanes
		}
		factor, at := factors[i], from*width+i
		for _, x := range m.at(offset)[lane+from : lane+n] {
			dst[at] = factor * x
			at += width
		}
	}
}

// Half is the number of lanes that Pack takes.
const Half = Width / 2

// Pack is Rows for Half lanes, and leaves those together: dst[i*Half+l].
func (m *Machine) Pack(dst []float64, lane, first int, factors []float64) {
	m.pack(dst, Half, lane, first, factors)
}

// Registers sets dst[i] to factors[i] times output first+i.
func (m *Machine) Registers(dst []Lanes, first int, factors []float64) {
	if len(dst) > 0 {
		numbers := unsafe.Slice(&dst[0][0], Width*len(dst))
		m.pack(numbers, Width, 0, first, factors)
		m.pack(numbers[Half:], Width, Half, first, factors)
	}
}

func (m *Machine) pack(dst []float64, stride, lane, first int, factors []float64) {
	offsets, n := m.p.outputs[first:][:len(factors)], len(factors)
	if simd.Lanes && n > 0 {
		_, _ = dst[(n-1)*stride+Half-1], m.at(0)[lane+Half-1]
		pack(&dst[0], &m.file[lane], &offsets[0], &factors[0], n, 8*stride)
		return
	}
	for i, offset := range offsets {
		for l, x := range m.at(offset)[lane:][:Half] {
			dst[i*stride+l] = factors[i] * x
		}
	}
}

// arithmetic runs the instructions up to opSqrt at the start of code, and
// returns how many words they take.
func (m *Machine) arithmetic(code []uint32) int {
	if !simd.Lanes {
		return m.arithmeticGo(code)
	}
	end := run(&code[0], &m.file[0])
	return int(uintptr(unsafe.Pointer(end))-uintptr(unsafe.Pointer(&code[0]))) / 4
}

func (m *Machine) execute(code []uint32, n int, withCare bool) {
	for {
		if withCare {
			code = code[m.arithmeticWithCare(code):]
		} else {
			code = code[m.arithmetic(code):]
		}
		switch code[0] {
		case opSincos:
			vmath.Sincos(m.at(code[2])[:], m.at(code[3])[:], m.at(code[1])[:])
			code = code[4:]
		case opExp:
			vmath.Exp(m.at(code[2])[:], m.at(code[1])[:])
			code = code[3:]
		case opLog:
			vmath.Log(m.at(code[2])[:], m.at(code[1])[:])
			code = code[3:]
		case opPow:
			m.pow(m.at(code[3]), m.at(code[1]), m.at(code[2]))
			code = code[4:]
		case opScalar:
			m.scalar(sym.Op(code[1]), m.at(code[5]), m.at(code[2]), m.at(code[3]), m.at(code[4]), n)
			code = code[6:]
		case opCall:
			m.call(&m.p.calls[code[1]], &m.callers[code[1]], n)
			code = code[2:]
		default:
			return
		}
	}
}

// pow takes exp(b log a) where that is accurate, and asks math.Pow elsewhere.
func (m *Machine) pow(dst, a, b *Lanes) {
	const largestExponent = 50 // the relative error is this many units in the last place
	exponent := &m.scratch[0]
	vmath.Log(exponent[:], a[:])
	for i := range exponent {
		exponent[i] *= b[i]
	}
	vmath.Exp(dst[:], exponent[:])
	for i, e := range exponent {
		if !(math.Abs(e) < largestExponent) {
			dst[i] = math.Pow(a[i], b[i])
		}
	}
}

func (m *Machine) scalar(op sym.Op, dst, a, b, c *Lanes, n int) {
	switch op {
	case sym.OpTan:
		sin, cos := &m.scratch[0], &m.scratch[1]
		vmath.Sincos(sin[:], cos[:], a[:])
		for i := range dst {
			dst[i] = sin[i] / cos[i]
		}
	case sym.OpIf:
		for i, condition := range a {
			dst[i] = c[i]
			if condition != 0 {
				dst[i] = b[i]
			}
		}
	case sym.OpEqual:
		for i := range dst {
			dst[i] = 0
			if !(a[i] < b[i] || a[i] > b[i]) { // seldom
				dst[i] = op.Eval(a[i], b[i], 0)
			}
		}
	case sym.OpGate:
		for i := range dst {
			dst[i] = a[i] * b[i]
			if math.IsNaN(dst[i]) {
				dst[i] = op.Eval(a[i], b[i], 0)
			}
		}
	default:
		for i := range n {
			dst[i] = op.Eval(a[i], b[i], c[i])
		}
		dst.extend(n)
	}
}

func (m *Machine) call(c *call, with *caller, n int) {
	for lane := range n {
		repeated := lane > 0 // as when only a control differs between the lanes
		for i, offset := range c.args {
			x := m.at(offset)[lane]
			repeated = repeated && math.Float64bits(x) == math.Float64bits(with.args[i])
			with.args[i] = x
		}
		if !repeated {
			with.eval(with.results, with.args)
		}
		for _, p := range c.picks {
			m.at(p.offset)[lane] = with.results[p.index]
		}
	}
	for _, p := range c.picks {
		m.at(p.offset).extend(n)
	}
}
