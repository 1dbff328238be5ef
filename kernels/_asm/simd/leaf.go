package simd

import (
	"go/token"
	"go/types"
	"log"
	"regexp"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/pass"
)

// Leaf starts a function that keeps none of its pointers. They may point to
// types of the kernel's own package, which the generator need not know.
func Leaf(name, signature string) {
	pkg, pointers := types.NewPackage("kernel", "kernel"), regexp.MustCompile(`\*\w+`)
	for _, pointer := range pointers.FindAllString(signature, -1) {
		if opaque := types.NewTypeName(token.NoPos, pkg, pointer[1:], nil); types.Universe.Lookup(opaque.Name()) == nil {
			pkg.Scope().Insert(types.NewNamed(opaque, types.NewStruct(nil, nil), nil).Obj())
		}
	}
	parsed, err := gotypes.ParseSignatureInPackage(pkg, signature)
	if err != nil {
		log.Fatal(err)
	}
	build.TEXT(name, 0, pointers.ReplaceAllString(signature, "*byte"))
	build.Pragma("noescape")
	pass.Compile = pass.Concat(pass.Compile, pass.FunctionPass(func(f *ir.Function) error {
		if f.Name == name {
			f.SetSignature(parsed)
		}
		return nil
	}))
}
