package sweep

import (
	"fmt"
	"testing"
)

func TestSteps(t *testing.T) {
	for given, want := range map[string]string{
		"power-limit=250:300:25":    "[250 275 300]",
		"--power-limit=300W:240:25": "[300 275 250]",
		"core-offset=0:-100:-50":    "[0 -50 -100]",
		"fan=70:70:5":               "[70]",
		"power-limit=250:300":       "[]",
		"power-limit=250:300:0":     "[]",
		"power-limit=0:300:25":      "[]",
		"core-clock=200:3000:1":     "[]",
		"fan=auto:70:5":             "[]",
		"intensity=1:9:1":           "[]",
	} {
		var steps Steps
		if err := steps.Set(given); fmt.Sprint(steps.Values) != want || (err != nil) != (want == "[]") {
			t.Errorf("%s gives %v, %v", given, steps.Values, err)
		}
	}
}

func FuzzSteps(f *testing.F) {
	f.Add("memory-offset=-100:1000:250")
	f.Fuzz(func(t *testing.T, given string) {
		var steps Steps
		if steps.Set(given) != nil {
			return
		}
		for _, value := range steps.Values {
			if v, err := steps.Setting.Parse(fmt.Sprint(value)); err != nil || v.N != value || len(steps.Values) > maxSteps {
				t.Fatalf("%q gives %v", given, steps.Values)
			}
		}
	})
}
