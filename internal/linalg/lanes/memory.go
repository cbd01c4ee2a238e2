package lanes

import (
	"runtime"
	"unsafe"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
)

// Memory holds the areas that programs work on. It serves one goroutine at a time.
type Memory struct {
	data    [Areas][]Vec
	strides [Areas]int
	// addresses has that of each area at the present step, and then at the next. Go's
	// heap does not move.
	addresses [2 * Areas]uintptr
}

var constants = func() []Vec {
	c := simd.Aligned[Vec](tileSize + 1)
	c[One.At].Fill(1)
	return c
}()

// NewMemory returns one that has only the constants.
func NewMemory() *Memory {
	m := new(Memory)
	m.Bind(Zero.Area, constants, 0)
	return m
}

// Fill sets every lane to x.
func (v *Vec) Fill(x float64) { *v = Vec{x, x, x, x, x, x, x, x} }

// Vecs returns numbers that lie lane by lane as the vectors that they are.
func Vecs(numbers []float64) []Vec {
	if len(numbers) < Width {
		return nil
	}
	return unsafe.Slice((*Vec)(unsafe.Pointer(unsafe.SliceData(numbers))), len(numbers)/Width)
}

// Bind makes data an area, which moves on by stride at each step.
func (m *Memory) Bind(a Area, data []Vec, stride int) { m.data[a], m.strides[a] = data, stride }

// Area returns all that was bound.
func (m *Memory) Area(a Area) []Vec { return m.data[a] }

// At returns a place at the first step.
func (m *Memory) At(r Ref) *Vec { return &m.data[r.Area][r.At] }

// Forward runs a program for the steps from 0 to n-1.
func (m *Memory) Forward(p *Program, n int) { m.sweep(p, n, 0, 1) }

// Backward runs a program for the steps from n-1 down to 0.
func (m *Memory) Backward(p *Program, n int) { m.sweep(p, n, n-1, -1) }

func (m *Memory) sweep(p *Program, n, step, direction int) {
	if len(p.code) == 0 || n <= 0 {
		return
	}
	if !simd.Lanes {
		for ; n > 0; n, step = n-1, step+direction {
			m.runGo(p.code, step)
		}
		return
	}
	m.addresses[Zero.Area] = uintptr(unsafe.Pointer(&constants[0]))
	for _, a := range p.used {
		_ = m.data[a][(n-1)*m.strides[a]+int(p.extent[a])-1] // assembly checks no bounds
		m.addresses[Areas+a] = uintptr(unsafe.Pointer(&m.data[a][step*m.strides[a]]))
	}
	for range n {
		for _, a := range p.used {
			m.addresses[a] = m.addresses[Areas+a]
			m.addresses[Areas+a] += uintptr(direction * vecBytes * m.strides[a])
		}
		run(&p.code[0], &m.addresses[0])
	}
	runtime.KeepAlive(m)
}

// Interleave deals src out to the lanes, a stretch of len(dst) numbers to each.
func Interleave(dst []Vec, src []float64) {
	n := len(dst)
	s0, s1, s2, s3 := src[:n], src[n:][:n], src[2*n:][:n], src[3*n:][:n]
	s4, s5, s6, s7 := src[4*n:][:n], src[5*n:][:n], src[6*n:][:n], src[7*n:][:n]
	for i := range dst {
		v := &dst[i]
		v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7] = s0[i], s1[i], s2[i], s3[i], s4[i], s5[i], s6[i], s7[i]
	}
}

// Separate undoes Interleave.
func Separate(dst []float64, src []Vec) {
	n := len(src)
	d0, d1, d2, d3 := dst[:n], dst[n:][:n], dst[2*n:][:n], dst[3*n:][:n]
	d4, d5, d6, d7 := dst[4*n:][:n], dst[5*n:][:n], dst[6*n:][:n], dst[7*n:][:n]
	for i := range src {
		v := &src[i]
		d0[i], d1[i], d2[i], d3[i], d4[i], d5[i], d6[i], d7[i] = v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]
	}
}
