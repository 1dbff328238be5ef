// Package otherminers knows what xmrig, T-Rex, lolMiner, ethminer and matador
// call their settings, so that what their users type either works here or is
// answered with what does.
package otherminers

import (
	"maps"
	"slices"
	"strings"

	"btxminer/internal/base/text"
)

var separators = strings.NewReplacer("-", "", "_", "", ".", "", " ", "")

// Squeeze returns a name without its case and what joins its words.
func Squeeze(name string) string { return separators.Replace(strings.ToLower(name)) }

// byName turns a table of space-separated names around, for looking up a squeezed one.
func byName(table map[string]string) map[string]string {
	index := map[string]string{}
	for value, names := range table {
		for name := range strings.FieldsSeq(names) {
			index[Squeeze(name)] = value
		}
	}
	return index
}

// synonyms mean the same as one of our settings, and take the same values.
var synonyms = byName(map[string]string{
	"algo":              "algorithm coin",
	"url":               "urls pool pools server",
	"user":              "wallet payout-address mining-address username",
	"password":          "pass pool-pass",
	"worker":            "rig-id worker-name",
	"proxy":             "socks5",
	"network":           "chain",
	"episode-height":    "rc-height",
	"rpc-user":          "rpcuser",
	"rpc-password":      "rpcpassword",
	"rpc-cookie":        "rpccookiefile",
	"no-report-metrics": "no-hashrate-report",
	"job-timeout":       "work-timeout",
	"devices":           "gpus device gpu-devices",
	"temp-limit":        "temperature-limit tstop",
	"power-limit":       "pl power-limit-w",
	"core-clock":        "cclk lock-cclock lock-gpu-clock",
	"memory-clock":      "mclk lock-mem-clock",
	"core-offset":       "coff clk-offset",
	"fan":               "fan-pct",
	"api-listen":        "api-bind api-bind-http",
	"status-interval":   "print-time gpu-report-interval display-interval shortstats",
	"log-file":          "logfile log-path",
	"no-color":          "nocolor",
	"duration":          "time-limit",
})

// Setting returns our name for another miner's setting, and any other name unchanged.
func Setting(name string) string {
	if ours, known := synonyms[Squeeze(name)]; known {
		return ours
	}
	return name
}

// Value translates the spellings in pools' example command lines.
func Value(s string) string {
	switch s {
	case "btxv4", "matmul":
		return "btx"
	case "kaspa", "kas":
		return "kheavyhash"
	case "ergo", "erg", "autolykos", "autolykosv2":
		return "autolykos2"
	case "mainnet":
		return "main"
	case "warning":
		return "warn"
	}
	return s
}

// Likely returns the setting that a mistyped name of ours or theirs was meant to be.
func Likely(name string, settings []string) (string, bool) {
	guess, near := text.Likely(strings.ReplaceAll(name, "_", "-"), slices.Concat(settings, slices.Sorted(maps.Keys(synonyms))))
	return Setting(guess), near && slices.Contains(settings, Setting(guess))
}
