package dial

import (
	"testing"

	"btxminer/internal/rules/wallet"
)

func TestCutLogin(t *testing.T) {
	kaspa := wallet.Devnet(wallet.Kaspa)
	for raw, want := range map[string][3]string{
		" pool.test:1#xnsub ":                       {"pool.test:1#xnsub", "", ""},
		"ssl://me.rig:se%2Fcret@pool.test:1/#xnsub": {"ssl://pool.test:1#xnsub", "me.rig", "se/cret"},
		"me:p@ss:/#word@[::1]:1":                    {"[::1]:1", "me", "p@ss:/#word"},
		":secret@pool.test:1":                       {"pool.test:1", "", "secret"},
		kaspa + ".rig@pool.test:1":                  {"pool.test:1", kaspa + ".rig", ""},
		"solo:" + kaspa + ":x@pool.test:1":          {"pool.test:1", "solo:" + kaspa, "x"},
		"solo:me@pool.test:1":                       {"pool.test:1", "solo:me", ""},
		"kaspa:secret@pool.test:1":                  {"pool.test:1", "kaspa", "secret"},
		"pat.lee@example.org:123@pool.test:1":       {"pool.test:1", "pat.lee@example.org", "123"},
		"`a.b:c`.rig:`d:e`@pool.test:1":             {"pool.test:1", "a.b:c.rig", "d:e"},
		"me%2erig:a`b`c@pool.test:1":                {"pool.test:1", "me.rig", "a`b`c"},
		"me/rig@pool.test:1":                        {"pool.test:1", "me/rig", ""},
		"tcp://me@pool.test:1/rig/pat@example.org":  {"tcp://pool.test:1", "me/rig/pat@example.org", ""},
		"stratum+wss://me:x@pool.test/key":          {"stratum+wss://pool.test/key", "me", "x"},
	} {
		if rest, user, password, err := CutLogin(raw); err != nil || [3]string{rest, user, password} != want {
			t.Errorf("%q gives %q, %q, %q, %v; want %q", raw, rest, user, password, err, want)
		}
	}
}
