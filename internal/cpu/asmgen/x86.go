package main

import "fmt"

// x86 is AVX2 with FMA, or AVX-512.
type x86 struct {
	*listing
	wide bool
}

func (x x86) name() string { return map[bool]string{false: "AVX2", true: "AVX512"}[x.wide] }
func (x x86) lanes() int   { return map[bool]int{false: 4, true: 8}[x.wide] }
func (x x86) vectors() int { return 4 * x.lanes() }

func (x86) gp(r gp) string {
	return [...]string{"AX", "BX", "CX", "DX", "SI", "DI", "R8", "R9", "R10", "R11", "R12", "R13"}[r]
}

func (x x86) vec(v vec) string {
	if x.wide {
		return fmt.Sprint("Z", v)
	}
	return fmt.Sprint("Y", v)
}

// at is the operand for vector i from an address on.
func (x x86) at(a address, i int) string {
	return fmt.Sprintf("%d(%s)", a.disp+8*x.lanes()*i, x.gp(a.base))
}

func (x x86) argument(dst gp, name string, offset int) {
	x.emit("MOVQ %s+%d(FP), %s", name, offset, x.gp(dst))
}

func (x x86) result(src gp, offset int) { x.emit("MOVQ %s, ret+%d(FP)", x.gp(src), offset) }

func (x x86) ret() {
	x.emit("VZEROUPPER")
	x.emit("RET")
}

func (x x86) flushTiny(scratch gp) (restore func()) {
	const flushToZero = 1 << 15
	x.emit("STMXCSR 0(SP)")
	x.emit("MOVL 0(SP), %s", x.gp(scratch))
	x.emit("ORL $%d, %s", flushToZero, x.gp(scratch))
	x.emit("MOVL %s, 4(SP)", x.gp(scratch))
	x.emit("LDMXCSR 4(SP)")
	return func() { x.emit("LDMXCSR 0(SP)") }
}

func (x x86) loadByte(dst gp, from address) { x.emit("MOVBLZX %s, %s", x.at(from, 0), x.gp(dst)) }
func (x x86) loadWord(dst gp, from address) { x.emit("MOVL %s, %s", x.at(from, 0), x.gp(dst)) }

func (x x86) loadAddress(dst gp, from address) { x.emit("MOVQ %s, %s", x.at(from, 0), x.gp(dst)) }

func (x x86) loadPointer(dst, table, index gp) {
	x.emit("MOVQ (%s)(%s*8), %s", x.gp(table), x.gp(index), x.gp(dst))
}

func (x x86) move(dst, src gp)          { x.emit("MOVQ %s, %s", x.gp(src), x.gp(dst)) }
func (x x86) add(dst, src gp)           { x.emit("ADDQ %s, %s", x.gp(src), x.gp(dst)) }
func (x x86) addConstant(dst gp, n int) { x.emit("ADDQ $%d, %s", n, x.gp(dst)) }
func (x x86) jump(label string)         { x.emit("JMP %s", label) }

func (x x86) jumpIf(r gp, c condition, n int, label string) {
	x.emit("CMPQ %s, $%d", x.gp(r), n)
	x.emit("J%s %s", c, label)
}

func (x x86) countDown(r gp, label string) {
	x.emit("DECQ %s", x.gp(r))
	x.emit("JNE %s", label)
}

func (x x86) zero(v vec) {
	x.emit("%s %[2]s, %[2]s, %[2]s", map[bool]string{false: "VXORPD", true: "VPXORQ"}[x.wide], x.vec(v))
}

func (x x86) load(dst []vec, from address) {
	for i, v := range dst {
		x.emit("VMOVUPD %s, %s", x.at(from, i), x.vec(v))
	}
}

func (x x86) store(src []vec, to address) {
	for i, v := range src {
		x.emit("VMOVUPD %s, %s", x.vec(v), x.at(to, i))
	}
}

func (x x86) broadcast(dst vec, from address) {
	x.emit("VBROADCASTSD %s, %s", x.at(from, 0), x.vec(dst))
}

func (x x86) arithmetic(op operation, dst, a, b vec) { x.operate(op, dst, a, x.vec(b)) }

func (x x86) withMemory(op operation, dst, a []vec, b address) {
	for i := range dst {
		x.operate(op, dst[i], a[i], x.at(b, i))
	}
}

func (x x86) operate(op operation, dst, a vec, b string) {
	if op == squareRoot {
		x.emit("VSQRTPD %s, %s", b, x.vec(dst))
		return
	}
	mnemonic := [...]string{
		add: "VADDPD", subtract: "VSUBPD", multiply: "VMULPD", divide: "VDIVPD", addProduct: "VFMADD231PD", subProduct: "VFNMADD231PD",
		maximum: "VMAXPD", minimum: "VMINPD", and: "VPAND", or: "VPOR", xor: "VPXOR", addInteger: "VPADDQ", subtractInteger: "VPSUBQ",
	}[op]
	if x.wide && (op == and || op == or || op == xor) {
		mnemonic += "Q"
	}
	x.emit("%s %s, %s, %s", mnemonic, b, x.vec(a), x.vec(dst))
}

func (x x86) offset(index, base gp, shift int) {
	if shift == 3 {
		x.emit("LEAQ (%s)(%s*8), %[2]s", x.gp(base), x.gp(index))
		return
	}
	x.emit("SHLQ $%d, %s", shift, x.gp(index))
	x.add(index, base)
}

func (x x86) prefetch(line gp) { x.emit("PREFETCHT1 (%s)", x.gp(line)) }

func (x x86) shift(dst, a vec, bits int) {
	x.emit("%s $%d, %s, %s", map[bool]string{true: "VPSLLQ", false: "VPSRLQ"}[bits > 0], max(bits, -bits), x.vec(a), x.vec(dst))
}
