package stratum

import (
	"strings"
	"testing"
)

func FuzzEndpoint(f *testing.F) {
	f.Add("stratum+ssl://", "me", "pool.test:1/rig#xnsub")
	f.Fuzz(func(t *testing.T, scheme, user, host string) {
		raw := scheme + user + ":hunter22@" + host
		e, err := parseEndpoint(raw)
		if err != nil {
			e.name = err.Error()
		}
		if strings.Contains(e.name, "hunter22") && strings.Count(raw, "hunter22") == 1 {
			t.Errorf("%q shows its password in %q", raw, e.name)
		}
	})
}
