package gpu

import (
	"fmt"
	"io/fs"
	"path"
	"strings"
	"testing"

	"btxminer/internal/testrig/sass"
)

// The episode's tests hold its products to the shared memory that their launches add.
func TestEveryKernelAssemblesForEveryCard(t *testing.T) {
	built, err := fs.Glob(files, "*/ptx/*.ptx")
	if err != nil || len(built) == 0 {
		t.Fatalf("no PTX: %v", err)
	}
	for _, file := range built {
		program, _, _ := strings.Cut(path.Base(file), ".")
		own, _ := files.ReadFile(file)
		for _, capability := range sass.Capabilities {
			if code, _ := PTX(program, capability); code != string(own) {
				continue
			}
			t.Run(fmt.Sprint(program, " ", capability), func(t *testing.T) {
				sass.SkipMinorTarget(t, capability)
				const staticShared = 48 << 10
				for name, k := range sass.Assemble(t, string(own), capability) {
					if k.LocalBytes > 0 || k.SharedBytes > staticShared || k.Resident(capability, 64<<10, 0) == 0 {
						t.Errorf("%s spills or cannot be launched: %+v", name, *k)
					}
				}
			})
		}
	}
}
