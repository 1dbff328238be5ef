// Package config turns flags, BTXMINER_ variables and a file into one validated
// value. A flag is the only declaration of its setting: its name is the key in
// the file and, in capitals, the variable, and it parses all three.
package config

import (
	"log/slog"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"btxminer/device/gpus"
	"btxminer/internal/base/isa"
	"btxminer/internal/base/logging"
)

// General holds the settings that every command has.
type General struct {
	JSON      bool
	LogFormat string
	LogLevel  string
	LogFile   string
	DryRun    bool
}

// Declare adds the flags that set g.
func (g *General) Declare(flags *pflag.FlagSet) {
	flags.StringP(fileFlag, "c", "", "read settings from a YAML, TOML or JSON `file`")
	flags.BoolVar(&g.DryRun, "dry-run", false, "print the settings in force, secrets hidden, and exit")
	flags.BoolVar(&g.JSON, "json", false, "write results as JSON, alone on standard output")
	flags.Var(Choice(&g.LogFormat, "text", "json"), "log-format", "`format` of the log: text or json")
	flags.Var(Choice(&g.LogLevel, "info", "trace", "debug", "warn", "error"), "log-level", "lowest `level` logged: trace (every line to and from a pool), debug, info, warn or error")
	flags.StringVarP(&g.LogFile, "log-file", "l", "", "also append the log to this `file`")
}

// Level returns the log level.
func (g *General) Level() (level slog.Level) {
	if g.LogLevel == "trace" {
		return logging.LevelTrace
	}
	_ = level.UnmarshalText([]byte(g.LogLevel)) // the flag admits no other name that slog lacks
	return level
}

// Hardware chooses the devices that do the work.
type Hardware struct {
	Backend       string
	Devices       []string
	Threads       int
	ISA           string
	Intensity     int
	Kernel        string
	Patience      int
	NoTensorCores bool
	TableMemory   int64 // bytes; zero is automatic, and negative is none
	Cards         Cards
}

// DefaultTempLimit is in °C.
const DefaultTempLimit = 90

const maxIntensity, maxTempLimit = 100, 120

// Declare adds the flags that set h.
func (h *Hardware) Declare(flags *pflag.FlagSet) {
	backends, levels := append([]string{"auto", "cpu"}, gpus.Backends()...), []string{"auto"}
	for _, level := range isa.Levels() {
		levels = append(levels, string(level))
	}
	h.Intensity, h.Patience = maxIntensity, 1
	flags.Var(Choice(&h.Backend, backends...), "backend", "`name` of the back end: "+strings.Join(backends, ", "))
	flags.VarP(&list{values: &h.Devices}, "devices", "d", "`list` of GPUs by index or PCI id (default all)")
	flags.VarP(Range(&h.Threads, 0, 4096), "threads", "t", "`number` of CPU threads (default one for each core)")
	flags.Var(Choice(&h.ISA, levels...), "isa", "`name` of the CPU kernels: "+strings.Join(levels, ", "))
	flags.VarP(Range(&h.Intensity, 1, maxIntensity), "intensity", "i", "GPU load in `percent`; less keeps a desktop usable")
	flags.StringVar(&h.Kernel, "kernel", "", "`name` of the episode kernel to use, in place of the fastest; bench --tune lists them")
	flags.Var(Range(&h.Patience, 1, 10000), "patience", "`factor` by which a slow GPU may overrun the time limits of autotuning, the self-test and the watchdog")
	flags.BoolVar(&h.NoTensorCores, "no-tensor-cores", false, "multiply episodes without the matrix units, which is slower")
	flags.Var((*tableSize)(&h.TableMemory), "table-memory", "`size` of the Autolykos table: auto, none, or a cap such as 4GB")
	flags.Var((*cardList)(&h.Cards), cardsFlag, "")
	flags.Lookup(cardsFlag).Hidden = true // its place is the file
}

// CPUThreads returns the number of threads to mine on.
func (h *Hardware) CPUThreads() int {
	if h.Threads == 0 {
		return runtime.GOMAXPROCS(0) // respects a container's quota
	}
	return h.Threads
}

// Access says how pools and nodes are reached.
type Access struct {
	URLs           []string
	RPCUser        string
	RPCPassword    string
	RPCCookie      string
	Proxy          string
	TLSFingerprint string

	own map[int]ownSettings // by index in URLs
}

// Declare adds the flags that set a. The usage of --url is the command's own.
func (a *Access) Declare(flags *pflag.FlagSet, urlUsage string) {
	flags.VarP(&urlList{list: list{&a.URLs}, access: a, mentions: map[string][]mention{}}, urlFlag, "o", urlUsage)
	declareByURL(flags, &a.RPCUser, rpcUserFlag, "", "", "the node's RPC user `name`")
	declareByURL(flags, &a.RPCPassword, rpcPasswordFlag, "", "", "the node's RPC `password`")
	declareByURL(flags, &a.RPCCookie, rpcCookieFlag, "", "", "the node's cookie `file` (default: looked for in ~/.btx and ~/.bitcoin)")
	declareByURL(flags, &a.Proxy, proxyFlag, "", "", "connect through the SOCKS5 proxy at this `address`")
	declareByURL(flags, &a.TLSFingerprint, fingerprintFlag, "", "", "trust the TLS certificate with this SHA-256, in `hex`, and no other")
}

// Account says who is paid, and what a job cannot say for itself.
type Account struct {
	User               string
	Worker             string
	Password           string
	Dialect            string
	Network            string
	EpisodeHeight      int
	ProductHeight      int // negative leaves it to the network
	MultiplyDifficulty bool
	NoReportMetrics    bool
	JobTimeout         time.Duration
	BlockDir           string
}

// Declare adds the flags that set a.
func (a *Account) Declare(flags *pflag.FlagSet) {
	const maxHeight = 1<<31 - 1
	a.ProductHeight = -1
	declareByURL(flags, &a.User, userFlag, "u", "", "payout `address`, or address.worker; once for all, or after each URL")
	declareByURL(flags, &a.Worker, workerFlag, "w", "", "`name` of this rig at the pool, in place of one in --user")
	declareByURL(flags, &a.Password, passwordFlag, "p", "x", "the pool's `password`")
	flags.Var(Choice(&a.Dialect, "auto", "classic", "login"), "dialect", "`name` of a BTX pool's dialect: auto, classic or login")
	flags.Var(Choice(&a.Network, "main", "test", "testnet4", "signet", "regtest"), "network",
		"`name` of a BTX pool's network: main, test, testnet4, signet or regtest")
	flags.Var(Range(&a.EpisodeHeight, 0, maxHeight), "episode-height", "`height` from which a BTX pool's jobs are episodes (default the network's)")
	flags.Var(Range(&a.ProductHeight, -1, maxHeight), "product-height", "`height` from which a BTX node wants the product digest; -1 is the network's")
	flags.BoolVar(&a.MultiplyDifficulty, "multiply-difficulty", false, "multiply an Ergo pool's target by its difficulty")
	flags.BoolVar(&a.NoReportMetrics, "no-report-metrics", false, "send a BTX pool no rates or temperatures for its dashboard")
	flags.Var(Duration(&a.JobTimeout), "job-timeout", "leave a pool that sends no job for this `time` (default 2m, or 10m for Ergo)")
	flags.StringVar(&a.BlockDir, "block-dir", "", "`directory` for blocks that no node took (default the working directory)")
	notePlaces(flags)
}

// Operation says how a run is watched and when it ends.
type Operation struct {
	Duration       time.Duration
	NoTUI          bool
	NoColor        bool
	APIListen      string
	TempLimit      int
	StatusInterval time.Duration
}

// Declare adds the flags that set o. The Duration that o has is the default.
func (o *Operation) Declare(flags *pflag.FlagSet) {
	o.TempLimit, o.StatusInterval = DefaultTempLimit, 30*time.Second
	flags.Var(Duration(&o.Duration), "duration", "stop after this `time`, such as 90s or 2h; 0 is never")
	flags.BoolVar(&o.NoTUI, "no-tui", false, "log instead of drawing the dashboard (implied without a terminal)")
	flags.BoolVar(&o.NoColor, "no-color", false, "draw the dashboard without colour, as NO_COLOR does")
	flags.Var(Listen(&o.APIListen), "api-listen", "serve the rig's page, /metrics, /summary and /healthz at this `host:port`; a port alone is on loopback")
	flags.Var(Range(&o.TempLimit, 0, maxTempLimit), "temp-limit", "pause a GPU at this many `degrees` Celsius, until it is 10 cooler; 0 is never")
	flags.Var(Duration(&o.StatusInterval), "status-interval", "`time` between status lines in the log; 0 is never")
}
