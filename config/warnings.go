package config

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/pflag"

	"btxminer/device/overclock"
	"btxminer/internal/dial"
)

// likelyMistakes names values that are valid, but mean something else in other miners,
// or more than the user may think.
func likelyMistakes(flags *pflag.FlagSet) (warnings []string) {
	const largestExponent = 32
	if flag := flags.Lookup("intensity"); flag != nil {
		if percent, _ := strconv.Atoi(flag.Value.String()); percent <= largestExponent {
			warnings = append(warnings, fmt.Sprintf("--intensity is a percentage here, so each GPU works %d%% of the time; leave it out for full load", percent))
		}
	}
	for lock, offset := range map[overclock.Setting]overclock.Setting{overclock.CoreClock: overclock.CoreOffset, overclock.MemoryClock: overclock.MemoryOffset} {
		if flag := flags.Lookup(lock.String()); flag != nil && slices.ContainsFunc(flag.Value.(perCard).tuning.Lists[lock], func(v overclock.Value) bool { return looksLikeOffset(lock, v) }) {
			warnings = append(warnings, fmt.Sprintf("--%s locks the clock at that many MHz; what T-Rex means by such a value is --%s", lock, offset))
		}
	}
	if urls := urlsOf(flags); urls != nil && urls.pinCoversSeveral() {
		warnings = append(warnings, `--tls-fingerprint holds for every URL, so one with an ordinary certificate will fail; to pin one alone, write `+
			`-o PINNED --tls-fingerprint HEX -o OTHER --tls-fingerprint "", or put tls-fingerprint beside its url in the config file`)
	}
	return warnings
}

func looksLikeOffset(lock overclock.Setting, v overclock.Value) bool {
	if lock == overclock.CoreClock {
		return v.Kind == overclock.Fixed && v.N <= 500
	}
	return v.Kind == overclock.Fixed && v.N <= 4000 && v.N != 405 && v.N != 810 // which are the memory's idle clocks
}

func (u *urlList) pinCoversSeveral() bool {
	covered := 0
	for i, url := range u.access.URLs {
		if _, own := u.access.own[i][fingerprintFlag]; !own && dial.IsTLS(url) {
			covered++
		}
	}
	return u.access.TLSFingerprint != "" && covered > 1
}
