// Asmgen writes the assembly kernels. The lane kernels of the packages tape, lanes,
// sparse, vector and vmath are described once, and written for AVX2, AVX-512 and NEON. The others
// mix their lanes, and are written for AVX2 with avo.
//
// It is a module of its own so that avo stays out of the product's
// dependencies. Run it through "go generate ./..." in the main module.
package main

import (
	"flag"
	"fmt"
	"log"
	"path/filepath"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	kernels := flag.String("kernels", "", "the set to write for AVX2: dense or rows")
	folder := flag.String("lanes", "", "or else the folder of the package whose lane kernels to write")
	flag.Parse()
	if *folder != "" {
		if err := writePackage(*folder); err != nil {
			log.Fatal(err)
		}
		return
	}
	write, ok := map[string]func(){"dense": dense, "rows": transpose}[*kernels]
	if !ok {
		log.Fatalf("no kernel set %q", *kernels)
	}
	ConstraintExpr("!noasm")
	write()
	Generate()
}

// writePackage writes the lane kernels of the package in a folder.
func writePackage(folder string) error {
	switch filepath.Base(folder) {
	case "tape":
		return writeLanes(folder, interpreter, scaledCopy)
	case "lanes":
		return writeLanes(folder, tileMachine)
	case "sparse":
		return writeLanes(folder, panelMap)
	case "vmath":
		return writeElementary(folder)
	case "vector":
		return writeFormulas(folder)
	}
	return fmt.Errorf("%s has no lane kernels", folder)
}

// word loads an integer or pointer argument.
func word(name string) reg.Register { return Load(Param(name), GP64()) }

// stride loads a count of float64s as a count of bytes.
func stride(name string) reg.Register {
	r := word(name)
	SHLQ(Imm(3), r)
	return r
}

// clone copies a general register.
func clone(r reg.Register) reg.Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

// vector loads one.
func vector(from Mem) reg.VecVirtual {
	v := YMM()
	VMOVUPD(from, v)
	return v
}

// splat loads a float64 argument into every lane of a vector.
func splat(name string) reg.VecVirtual {
	arg, err := Param(name).Resolve()
	if err != nil {
		log.Fatal(err)
	}
	v := YMM()
	VBROADCASTSD(arg.Addr, v)
	return v
}

// while emits "for count >= step { body(); count -= step }".
func while(label string, count reg.Register, step uint64, body func()) {
	CMPQ(count, Imm(step))
	JLT(LabelRef(label + "_done"))
	Label(label)
	body()
	SUBQ(Imm(step), count)
	CMPQ(count, Imm(step))
	JGE(LabelRef(label))
	Label(label + "_done")
}
