//go:build linux

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The driver as a whole is tested through its library, in device/cuda and cudatest.

func TestWrongFaultsAreRefused(t *testing.T) {
	for list, want := range map[string]string{
		"hang;melt":        `no fault is called "melt"`,
		"hang,card=2":      `"card=2" is no setting`,
		"hang,after=-1":    `"after=-1" is no setting`,
		"hang,once=":       `"once=" is no setting`,
		"hang,once=a,b":    `"b" is no setting`,
		"init,code=0":      `"code=0" is no setting`,
		"init,code=12345":  `"code=12345" is no setting`,
		"fail":             "fail with call=",
		"hang,call=cuInit": "call= goes with fail",
		"fail,call=cuNone": `"cuNone" is not emulated`,
	} {
		if _, err := parseFaults(list, 2); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want %q", list, err, want)
		}
	}
}

func TestFilesSwitchFaults(t *testing.T) {
	c := newCard(0, 86, 1<<20, false)
	for setting, want := range map[string][2]bool{"once": {true, false}, "until": {true, false}, "while": {false, true}} {
		path := filepath.Join(t.TempDir(), "file")
		f, err := parseFault("hang,"+setting+"="+path, 1)
		if err != nil {
			t.Fatal(err)
		}
		before := f.due(c)
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			t.Fatal(err)
		}
		if got := [2]bool{before, f.due(c)}; got != want {
			t.Errorf("%s: due %v without the file and with it, want %v", setting, got, want)
		}
	}
}

func FuzzParseFaults(f *testing.F) {
	f.Add("sticky,card=1,after=20,once=/tmp/struck;fail,call=cuInit;;flip,kernel=episode")
	f.Fuzz(func(t *testing.T, list string) {
		faults, _ := parseFaults(list, 2)
		for _, f := range faults {
			if f.card >= 2 || f.kind == "" || f.kind == "fail" && (f.call == "" || f.result == "") {
				t.Errorf("%q gave %+v", list, f)
			}
		}
	})
}
