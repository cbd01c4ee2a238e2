package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"log"
	"regexp"
	"slices"
	"strings"
)

// formula is a function of package vector. Its expression is in Go's syntax, on one element
// of each vector, and may use 0, abs, min and max. The last two may or may not pass a NaN on.
// Its kernels and its portable twin both come from that.
type formula struct {
	name, vectors, expression string
	fold                      outcome
}

// outcome is what becomes of the elements.
type outcome int

const (
	stored outcome = iota
	summed
	greatest
)

// scalar is the name of the one argument that may be no vector.
const scalar = "alpha"

var formulas = []formula{
	{"Scale", "a", "alpha * a", stored},
	{"AddScaled", "a b", "a + alpha*b", stored},
	{"Mul", "a b", "a * b", stored},
	{"AddProduct", "a b c", "a + alpha*b*c", stored},
	{"Reciprocal", "a", "alpha / a", stored},
	{"AtLeast", "a", "max(a, alpha)", stored},
	{"MulSubScaled", "a b c", "a*b - alpha*c", stored},
	{"FollowProduct", "a b c d", "(a-b*c)*d - b", stored},
	{"MulAddScaled", "a b c", "(a + alpha*b) * c", stored},
	{"MulQuotient", "a b c", "a * b / c", stored},
	{"AddShortfall", "a b w", "a + max(alpha*w-b, 0)", stored},
	{"SubtractExcess", "a b w", "a - min(max(b-alpha*w, 0), alpha*w)", stored},
	{"Clamp", "a l h", "min(max(a, l), h)", stored},
	{"Dot", "a b", "a * b", summed},
	{"Distance", "a b", "abs(a - b)", summed},
	{"WeightedNorm", "a w", "abs(a) * w", summed},
	{"WeightedDistance", "a b w", "abs(a-b) * w", summed},
	{"MaxAbs", "a", "abs(a)", greatest},
	{"MaxAbsSum", "a b", "abs(a + b)", greatest},
	{"MaxDifference", "a b", "a - b", greatest},
	{"MaxDistance", "a b w", "abs(a-b) * w", greatest},
	{"MaxExcess", "a b w", "(a - b) * w", greatest},
	{"MaxProduct", "a b", "alpha * a * b", greatest},
	{"MaxQuotient", "a b", "alpha * a / b", greatest},
	{"MaxPressure", "a l h z w", "max(z*min(max(a-l, 0), alpha), (0-z)*min(max(h-a, 0), alpha)) * w", greatest},
}

// block is the number of elements in a pass of a kernel's loop, and of partial results.
const block = 16

func (f *formula) scaled() bool { return strings.Contains(f.expression, scalar) }

func (f *formula) kernelName() string { return strings.ToLower(f.name[:1]) + f.name[1:] }

// kernel takes a number of blocks. It stores to dst, or folds into the partial results there.
func (f *formula) kernel() kernel {
	names := strings.Fields("dst " + f.vectors)
	k := kernel{name: f.kernelName()}
	for _, name := range names {
		k.parameters = append(k.parameters, name+" *float64")
	}
	k.parameters = append(k.parameters, "blocks int")
	if f.scaled() {
		k.parameters = append(k.parameters, scalar+" *float64")
	}
	tree, err := parser.ParseExpr(f.expression)
	if err != nil {
		log.Fatal(err)
	}
	k.body = func(w writer) {
		blocks, folds := gp(len(names)), span(0, block/w.lanes())
		e := evaluation{writer: w, names: names, origin: vec(len(folds)), alpha: vec(len(folds) + 1)}
		for _, v := range append(folds, e.origin) {
			w.zero(v)
		}
		if f.scaled() {
			w.broadcast(e.alpha, address{blocks + 1, 0})
		}
		w.repeat(blocks, func() {
			for i, acc := range folds {
				e.disp = 8 * w.lanes() * i
				x := e.value(tree, e.alpha+1)
				if f.fold == stored {
					w.store([]vec{x}, address{0, e.disp})
				} else {
					w.arithmetic(map[outcome]operation{summed: add, greatest: maximum}[f.fold], acc, x, acc)
				}
			}
			for r := range blocks {
				if r > 0 || f.fold == stored {
					w.addConstant(r, 8*block)
				}
			}
		})
		if f.fold != stored {
			w.store(folds, address{0, 0})
		}
		w.ret()
	}
	return k
}

// evaluation writes an expression for one vector of each block.
type evaluation struct {
	writer
	names         []string // of the vectors, by their registers
	origin, alpha vec
	disp          int
}

// value returns the register of a result. It may use those from free on.
func (e *evaluation) value(tree ast.Expr, free vec) vec {
	switch n := tree.(type) {
	case *ast.ParenExpr:
		return e.value(n.X, free)
	case *ast.Ident:
		if n.Name == scalar {
			return e.alpha
		}
		e.load([]vec{free}, address{gp(slices.Index(e.names, n.Name)), e.disp})
	case *ast.BasicLit: // only zero
		return e.origin
	case *ast.CallExpr:
		x := e.value(n.Args[0], free)
		if op, binary := map[string]operation{"min": minimum, "max": maximum}[n.Fun.(*ast.Ident).Name]; binary {
			e.arithmetic(op, free, x, e.value(n.Args[1], free+1))
			break
		}
		e.arithmetic(subtract, free+1, e.origin, x)
		e.arithmetic(maximum, free, x, free+1)
	case *ast.BinaryExpr:
		op := map[token.Token]operation{token.ADD: add, token.SUB: subtract, token.MUL: multiply, token.QUO: divide}[n.Op]
		e.arithmetic(op, free, e.value(n.X, free), e.value(n.Y, free+1))
	}
	return free
}

// source returns the exported function, which leaves whole blocks to the kernel.
func (f *formula) source() string {
	names := strings.Fields(f.vectors)
	element := regexp.MustCompile(`\b[a-z]\b`).ReplaceAllString(f.expression, "${0}[i]")
	parameters, arguments := strings.Join(names, ", ")+" []float64", "&"+strings.Join(names, "[0], &")+"[0], i/block"
	if f.scaled() {
		parameters, arguments = scalar+" float64, "+parameters, arguments+", &"+scalar
	}
	length, cuts := "len(dst)", ""
	if f.fold != stored {
		length, names = "len(a)", names[1:]
	}
	for _, name := range names {
		cuts += fmt.Sprintf("%s = %[1]s[:%s]\n", name, length)
	}
	return strings.NewReplacer("NAME", f.name, "PARAMETERS", parameters, "CUTS\n", cuts, "KERNEL", f.kernelName(), "ARGUMENTS", arguments,
		"ELEMENT", strings.ReplaceAll(element, "abs", "math.Abs"), "MEANING", element).Replace(templates[f.fold])
}

var templates = map[outcome]string{
	stored: `
// NAME sets dst[i] to MEANING.
func NAME(dst []float64, PARAMETERS) {
CUTS
i := inBlocks(len(dst))
if i > 0 {
KERNEL(&dst[0], ARGUMENTS)
}
for ; i < len(dst); i++ {
dst[i] = ELEMENT
}
}
`,
	summed: `
// NAME returns the sum of MEANING.
func NAME(PARAMETERS) (sum float64) {
CUTS
i := inBlocks(len(a))
if i > 0 {
var p partial
KERNEL(&p[0], ARGUMENTS)
sum = p.sum()
}
for ; i < len(a); i++ {
sum += ELEMENT
}
return sum
}
`,
	greatest: `
// NAME returns the greatest of 0 and MEANING, ignoring NaN.
func NAME(PARAMETERS) (most float64) {
CUTS
i := inBlocks(len(a))
if i > 0 {
var p partial
KERNEL(&p[0], ARGUMENTS)
most = p.greatest()
}
for ; i < len(a); i++ {
if x := ELEMENT; x > most {
most = x
}
}
return most
}
`,
}

// writeFormulas writes package vector.
func writeFormulas(folder string) error {
	kernels := []kernel{extremes}
	source := generated + "package vector\n\nimport \"math\"\n"
	for _, f := range formulas {
		kernels, source = append(kernels, f.kernel()), source+f.source()
	}
	if err := writeGo(folder+"/formulas.go", source); err != nil {
		return err
	}
	return writeLanes(folder, kernels...)
}

// extremes lowers a block of partial minima to the elements, and raises the block of maxima after it. It ignores NaN.
var extremes = kernel{name: "extremes", parameters: []string{"dst *float64", "a *float64", "blocks int"}, body: func(w writer) {
	const dst, a, blocks gp = 0, 1, 2
	n := block / w.lanes()
	folds, x := span(0, 2*n), vec(2*n)
	w.load(folds, address{dst, 0})
	w.repeat(blocks, func() {
		for i := range n {
			w.load([]vec{x}, address{a, 8 * w.lanes() * i})
			w.arithmetic(minimum, folds[i], x, folds[i])
			w.arithmetic(maximum, folds[n+i], x, folds[n+i])
		}
		w.addConstant(a, 8*block)
	})
	w.store(folds, address{dst, 0})
	w.ret()
}}
