package testenv

import (
	"flag"
	"testing"
)

// MinimiseBriefly is for a fuzzer of long inputs. Go would spend up to a minute
// on shortening each one that reaches new code, which is nearly all of the run.
// A -fuzzminimizetime on the command line still holds.
func MinimiseBriefly(f *testing.F) {
	const name = "test.fuzzminimizetime"
	given := false
	flag.Visit(func(set *flag.Flag) { given = given || set.Name == name })
	if given {
		return
	}
	if err := flag.Set(name, "20x"); err != nil {
		f.Fatal(err)
	}
}
