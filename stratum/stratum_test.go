package stratum

import (
	"strings"
	"testing"

	"btxminer/internal/rules/pow/episode"
)

func TestURLSpellings(t *testing.T) {
	for name, spellings := range map[string][]string{
		"stratum+tcp://pool.test:1": {
			"pool.test:1", " stratum://pool.test:1/ ", "STRATUM+TCP://pool.test:1", "tcp://me:secret@pool.test:1",
			"stratum1+tcp://pool.test:1", "stratum2+tcp://pool.test:1", "stratum3+tcp://pool.test:1", "pool.test:1#xnsub", "stratum+tcp://pool.test:1/#xnsub",
		},
		"stratum+ssl://pool.test:1": {
			"ssl://pool.test:1", "tls://pool.test:1", "stratum+ssl://pool.test:1", "stratum+tls://pool.test:1", "stratum+tcps://pool.test:1",
			"stratums://pool.test:1", "stratumss://pool.test:1", "stratum+tls12://pool.test:1", "stratum1+ssl://pool.test:1", "stratum2+tls://pool.test:1",
		},
		"stratum+tcp://[::1]:1":     {"[::1]:1"},
		"stratum+ws://pool.test":    {"stratum+ws://pool.test/secret"},
		"stratum+wss://pool.test:1": {"stratum+wss://pool.test:1?key=secret"},
	} {
		for _, spelling := range spellings {
			if source, err := New(Options{URL: spelling, Coin: BTX, User: "me"}); err != nil || source.Name() != name {
				t.Errorf("%q gives %v, %v; want %s", spelling, source, err, name)
			}
		}
	}
}

func TestCredentialsInTheURLWin(t *testing.T) {
	source, err := New(Options{URL: "stratum+tcp://you.rig:se%2Fcret@pool.test:1", Coin: BTX, User: "me", Password: "x"})
	if c, _ := source.(*client); err != nil || c.options.User != "you.rig" || c.options.Password != "se/cret" {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestEachRunOfTheMinerStartsElsewhere(t *testing.T) {
	offsets := map[uint64]bool{}
	for range 100 {
		source, _ := New(Options{URL: "pool.test:1", Coin: BTX, User: "me"})
		offsets[source.(*client).offset] = true
	}
	if len(offsets) < 100 {
		t.Errorf("100 clients have %d offsets", len(offsets))
	}
}

func TestBadOptions(t *testing.T) {
	const url = "pool.test:1"
	for phrase, options := range map[string]Options{
		"names no port":        {URL: "stratum+tcp://me:secret@pool.test", Coin: BTX},
		"names no host":        {Coin: BTX, User: "me"},
		"not a valid URL":      {URL: "me:secret@pool.test:port", Coin: BTX},
		"not a pool's URL":     {URL: "stratum+udp://me:secret@pool.test:1", Coin: BTX},
		"mean stratum+tcp://?": {URL: "startum+tcp://me:secret@pool.test:1", Coin: BTX},
		"--proxy":              {URL: "socks5://me:secret@pool.test:1", Coin: BTX},
		"more than one @":      {URL: "me:a@secret:1/@pool.test:1", Coin: BTX},
		"bare %":               {URL: "me:secret%@pool.test:1", Coin: BTX},
		"needs a user":         {URL: url, Coin: BTX, User: " "},
		"unknown coin":         {URL: url, User: "me"},
		"unknown dialect":      {URL: url, Coin: BTX, User: "me", Dialect: "v2"},
		"does not apply":       {URL: url, Coin: Kaspa, User: "me", Dialect: "login"},
		"unknown BTX network":  {URL: url, Coin: BTX, User: "me", Network: "moon"},
		"episode size":         {URL: url, Coin: BTX, User: "me", Shape: episode.Shape{Rounds: 1}},
	} {
		if _, err := New(options); err == nil || !strings.Contains(err.Error(), phrase) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got the error %v, want %q and no secret", err, phrase)
		}
	}
}
