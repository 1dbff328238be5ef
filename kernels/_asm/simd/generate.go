// Package simd is what the generators of the CPU kernels share: a vocabulary in
// which one body emits both AVX2 and AVX-512, and the code that writes the files.
//
// The kernel package kernels/cpu/NAME has its generator in kernels/_asm/NAME,
// and one line for each of its assembly files:
//
//	//go:generate go run -C ../../_asm ./NAME avx2
//
// That writes avx2_amd64.s and its declarations, avx2_amd64.go, both left out
// by the purego tag. "go generate ./kernels/cpu/..." rebuilds everything.
package simd

import (
	"flag"
	"fmt"
	"log"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/reg"
)

// Files maps the stem of each assembly file to the function that emits it.
type Files map[string]func()

// Run writes the file that the command line names into kernels/cpu/pkg.
// Only a file with "avx512" in its name may hold EVEX instructions.
func Run(pkg string, files Files) {
	flag.Parse()
	name := flag.Arg(0)
	emit, known := files[name]
	if !known {
		log.Fatalf("%s has no file %q: want one of %v", pkg, name, slices.Sorted(maps.Keys(files)))
	}
	stem := filepath.Join("..", "cpu", pkg, name+"_amd64")
	for option, value := range map[string]string{"pkg": pkg, "out": stem + ".s", "stubs": stem + ".go"} {
		if err := flag.Set(option, value); err != nil {
			log.Fatal(err)
		}
	}
	if strings.Contains(name, "avxvnni") {
		pass.Compile = pass.Concat(pass.Compile, pass.FunctionPass(encodeVNNIWithVEX))
	}
	if !strings.Contains(name, "avx512") {
		pass.Compile = pass.Concat(pass.Compile, pass.InstructionPass(refuseEVEX))
	}
	build.ConstraintExpr("!purego")
	emit()
	build.Generate()
}

// refuseEVEX catches what would fault without AVX-512. Left alone, avo takes
// Y16 and up in silence once more than 16 vectors are live.
func refuseEVEX(i *ir.Instruction) error {
	for _, extension := range i.ISA {
		if strings.HasPrefix(extension, "AVX512") {
			return fmt.Errorf("%s needs %s", i.Opcode, extension)
		}
	}
	for _, r := range i.Registers() {
		if r.Kind() == reg.KindVector && reg.ToPhysical(r).PhysicalIndex() >= 16 {
			return fmt.Errorf("%s takes %s: more than 16 vectors are live", i.Opcode, r.Asm())
		}
	}
	return nil
}
