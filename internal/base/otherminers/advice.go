package otherminers

// Advice says what to do in place of another miner's setting.
type Advice struct {
	Text string
	// Vital is set where mining on without the setting could use another login,
	// server or route than the user meant.
	Vital bool
}

// Advise looks up a setting that has no synonym here. Its value may be empty.
func Advise(name, value string) (advice Advice, known bool) {
	if Squeeze(name+value) == "modesolo" {
		name = "solo"
	}
	if advice.Text, advice.Vital = vital[Squeeze(name)]; advice.Vital {
		return advice, true
	}
	advice.Text, known = harmless[Squeeze(name)]
	return advice, known
}

var vital = byName(map[string]string{
	"for TLS, start the pool's URL with stratum+ssl://":                     "tls ssl",
	"give the user with --user and the password with --password":            "userpass",
	"give the payout address with --user":                                   "address wal ewal",
	"give the port as part of --url, as in HOST:PORT":                       "port",
	"give the login as part of --proxy, as in socks5://USER:PASSWORD@HOST":  "socks5-user socks5-pass",
	"give the node as --url http://HOST:PORT":                               "solo daemon self-select",
	"repeat --url for a pool to fall back on":                               "fallback-pool",
	"certificates are always checked; trust one with --tls-fingerprint":     "no-strict-ssl pool-tls-insecure tls-insecure insecure no-verify",
	"one coin is mined at a time; for a pool to fall back on, repeat --url": "url2 user2 pass2 worker2 dual-algo dualmode dualpool dualuser dualpass dualworker dualtls",
	"a file holds one set of settings; name it with --config":               "profile",
})

var harmless = byName(map[string]string{
	"the URL chooses between a pool and a node: give a node as --url http://HOST:PORT":               "mode rpcconnect rpcport",
	"give the node's data directory with --rpc-cookie":                                               "datadir",
	"to subscribe to extranonces, end the pool's URL with #xnsub":                                    "nicehash xnsub extranonce extranonce-subscribe",
	"the dialect is detected; --dialect forces one of BTX's":                                         "ethstratum",
	"a silent pool is left after --job-timeout":                                                      "timeout response-timeout daemon-job-timeout max-latency",
	"metrics are sent unless --no-report-metrics is given":                                           "report-hashrate report-hr",
	"name the rig with --worker":                                                                     "operator-label api-worker-id",
	"choose the kind of device with --backend":                                                       "cpu no-cpu cuda opencl opencl-platform",
	"choose GPUs with --devices, by index or PCI id":                                                 "cuda-devices cu-devices opencl-devices opencl-device cl-devices devicesbypcie pci-indexing ab-indexing",
	"set the number of CPU threads with --threads":                                                   "cpu-max-threads-hint max-cpu-usage solver-threads",
	"choose the CPU kernels with --isa":                                                              "asm",
	"lower the load with --intensity, in percent":                                                    "low-load",
	"cap the Autolykos table with --table-memory":                                                    "keepfree dataset-mode",
	"lock the clocks with --core-clock and --memory-clock, or use --core-offset and --memory-offset": "cclock mclock moff mem-clk-offset",
	"give the node as -a kheavyhash -o grpc://HOST:16110":                                            "kaspad-address",
	"a GPU is paused at --temp-limit, and resumes when it is 10 degrees cooler":                      "temperature-start tstart thermal no-thermal",
	"give the API's address as --api-listen HOST:PORT":                                               "api http http-host http-port apihost apiport api-port api-enabled api-bind-telnet no-api",
	"anyone may read the API at --api-listen, and orders need --api-token":                           "api-key api-password api-read-only api-https api-id http-access-token http-no-restricted",
	"use --log-level trace":                                                                          "protocol-dump",
	"use --log-level":                                                                                "verbose verbosity debug quiet",
	"use --log-file":                                                                                 "log syslog",
	"use --no-color":                                                                                 "colors basecolor",
	"use --status-interval":                                                                          "longstats health-print-time",
	"run 'btxminer devices'":                                                                         "list-devices devices-info print-platforms",
	"run 'btxminer bench'":                                                                           "benchmark bench stress simulation",
	"run 'btxminer verify'":                                                                          "verify",
	"--help lists the choices of --algo":                                                             "list-algos list-coins",
	"leave it out: there is no fee":                                                                  "donate-level donate-over-proxy devfee devaddress",
	"leave it out: pools are retried for ever, and the first --url is returned to": "retries retry-pause retry-delay farm-retries failover-timeout back-to-main-pool-sec " +
		"fallback-after-s solo-recheck-s reconnect-on-fail-shares exit-on-connection-lost",
	"leave it out: a faulty device is always restarted": "watchdog no-watchdog watchdogscript watchdog-exit-mode exit-on-cuda-error",
	"leave it out: this miner never updates itself":     "autoupdate no-auto-update update-check no-update-check update-channel update-interval-s update-jitter-s min-version-age-s",
	"leave it out: this miner has no such setting": "keepalive sni no-sni user-agent dns dns-over-https farm-recheck daemon-poll-interval submit-to-origin send-stales " +
		"validate-shares autosave background title dmi randomx no-huge-pages cpu-priority cpu-affinity pause-on-battery pause-on-active " +
		"hashrate-avr sharerate-avr hide-date timeprint no-nvml hwmon temperature-color lhr-tune mt maxtries overlap gate-yield",
	"use --mine-if, whose command is run every 30 s": "should-mine-command should-mine-interval",
})

// AdviseShort does for a one-letter flag what Advise does for a name.
func AdviseShort(letter string) (text string, known bool) {
	switch letter {
	case "P":
		return "give a pool with -o, as ethminer's -P does; T-Rex's -P is --log-level trace", true
	case "x":
		return "use --proxy", true
	case "V":
		return "use --version", true
	case "B":
		return "T-Rex's -B is 'btxminer bench'; for xmrig's, start the miner with & or as a service", true
	}
	advice, known := Advise(map[string]string{
		"O": "userpass", "k": "keepalive", "r": "retries", "R": "retry-pause", "T": "timeout", "U": "cuda", "G": "opencl",
		"M": "benchmark", "N": "hashrate-avr", "q": "quiet", "v": "verbose", "S": "syslog",
	}[letter], "")
	return advice.Text, known
}
