package main

// neon is the Advanced SIMD of arm64.
type neon struct{ *listing }

// Operands in memory pass through the last two vector registers, and a
// broadcast's address through a general one.
const (
	neonVectors = 30
	neonAddress = 12
)

func (neon) name() string { return "NEON" }
func (neon) lanes() int   { return 2 }
func (neon) vectors() int { return neonVectors }

func (n neon) argument(dst gp, name string, offset int) {
	n.emit("MOVD %s+%d(FP), R%d", name, offset, dst)
}

func (n neon) result(src gp, offset int) { n.emit("MOVD R%d, ret+%d(FP)", src, offset) }
func (n neon) ret()                      { n.emit("RET") }
func (neon) flushTiny(gp) func()         { return func() {} }

func (n neon) loadByte(dst gp, from address) { n.emit("MOVBU %d(R%d), R%d", from.disp, from.base, dst) }
func (n neon) loadWord(dst gp, from address) { n.emit("MOVWU %d(R%d), R%d", from.disp, from.base, dst) }

func (n neon) loadAddress(dst gp, from address) {
	n.emit("MOVD %d(R%d), R%d", from.disp, from.base, dst)
}

func (n neon) loadPointer(dst, table, index gp) { n.emit("MOVD (R%d)(R%d<<3), R%d", table, index, dst) }

func (n neon) move(dst, src gp)          { n.emit("MOVD R%d, R%d", src, dst) }
func (n neon) add(dst, src gp)           { n.emit("ADD R%d, R%d", src, dst) }
func (n neon) addConstant(dst gp, c int) { n.emit("ADD $%d, R%d", c, dst) }
func (n neon) jump(label string)         { n.emit("B %s", label) }

func (n neon) jumpIf(r gp, c condition, constant int, label string) {
	if c == equal && constant == 0 {
		n.emit("CBZ R%d, %s", r, label)
		return
	}
	n.emit("CMP $%d, R%d", constant, r)
	n.emit("B%s %s", c, label)
}

func (n neon) countDown(r gp, label string) {
	n.emit("SUBS $1, R%d", r)
	n.emit("BNE %s", label)
}

func (n neon) zero(v vec) { n.emit("VEOR V%[1]d.B16, V%[1]d.B16, V%[1]d.B16", v) }

func (n neon) load(dst []vec, from address) {
	for ; len(dst) >= 2; dst, from.disp = dst[2:], from.disp+32 {
		n.emit("FLDPQ %d(R%d), (F%d, F%d)", from.disp, from.base, dst[0], dst[1])
	}
	if len(dst) == 1 {
		n.emit("FMOVQ %d(R%d), F%d", from.disp, from.base, dst[0])
	}
}

func (n neon) store(src []vec, to address) {
	for ; len(src) >= 2; src, to.disp = src[2:], to.disp+32 {
		n.emit("FSTPQ (F%d, F%d), %d(R%d)", src[0], src[1], to.disp, to.base)
	}
	if len(src) == 1 {
		n.emit("FMOVQ F%d, %d(R%d)", src[0], to.disp, to.base)
	}
}

func (n neon) broadcast(dst vec, from address) {
	if from.disp != 0 {
		n.emit("ADD $%d, R%d, R%d", from.disp, from.base, neonAddress)
		from.base = neonAddress
	}
	n.emit("VLD1R (R%d), [V%d.D2]", from.base, dst)
}

// arithmetic writes the encodings itself, as Go's assembler lacks most of them.
func (n neon) arithmetic(op operation, dst, a, b vec) {
	if op == squareRoot {
		n.emit("WORD $%#08x // FSQRT V%d, V%d", 0x6ee1f800|int(b)<<5|int(dst), dst, b)
		return
	}
	form := [...]struct {
		mnemonic string
		bits     int
	}{
		add: {"FADD", 0x4e60d400}, subtract: {"FSUB", 0x4ee0d400}, multiply: {"FMUL", 0x6e60dc00},
		divide: {"FDIV", 0x6e60fc00}, addProduct: {"FMLA", 0x4e60cc00}, subProduct: {"FMLS", 0x4ee0cc00}, maximum: {"FMAXNM", 0x4e60c400},
		minimum: {"FMINNM", 0x4ee0c400}, and: {"AND", 0x4e201c00}, or: {"ORR", 0x4ea01c00}, xor: {"EOR", 0x6e201c00},
		addInteger: {"ADD", 0x4ee08400}, subtractInteger: {"SUB", 0x6ee08400},
	}[op]
	n.emit("WORD $%#08x // %s V%d, V%d, V%d", form.bits|int(b)<<16|int(a)<<5|int(dst), form.mnemonic, dst, a, b)
}

func (n neon) withMemory(op operation, dst, a []vec, b address) {
	for i := 0; i < len(dst); i += 2 {
		loaded := span(neonVectors, min(2, len(dst)-i))
		n.load(loaded, address{b.base, b.disp + 16*i})
		for j, v := range loaded {
			n.arithmetic(op, dst[i+j], a[i+j], v)
		}
	}
}

func (n neon) offset(index, base gp, shift int) {
	n.emit("ADD R%d<<%d, R%d, R%[1]d", index, shift, base)
}

func (n neon) prefetch(line gp) { n.emit("PRFM (R%d), PLDL2KEEP", line) }

func (n neon) shift(dst, a vec, bits int) {
	n.emit("%s $%d, V%d.D2, V%d.D2", map[bool]string{true: "VSHL", false: "VUSHR"}[bits > 0], max(bits, -bits), a, dst)
}
