package nvmltest

import (
	"testing"

	"github.com/ebitengine/purego"
)

func (f *Fake) bind(t testing.TB) {
	library, err := purego.Dlopen(f.Path, purego.RTLD_NOW)
	if err != nil {
		t.Fatal(err)
	}
	purego.RegisterLibFunc(&f.Fail, library, "fake_fail")
	purego.RegisterLibFunc(&f.Confine, library, "fake_confine")
	purego.RegisterLibFunc(&f.Heat, library, "fake_heat")
	purego.RegisterLibFunc(&f.Windows, library, "fake_windows")
	purego.RegisterLibFunc(&f.Holds, library, "fake_holds")
	purego.RegisterLibFunc(&f.Changes, library, "fake_changes")
	purego.RegisterLibFunc(&f.State, library, "fake_state")
}
