package main

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"btxminer/internal/base/version"
	"btxminer/internal/stats"
	"btxminer/internal/testrig/testenv"
)

type hiveReport struct {
	KHS   float64
	Stats *struct {
		HS         []float64
		Units      string `json:"hs_units"`
		Temp, Fan  []float64
		AR         []uint64
		Algo, Ver  string
		BusNumbers []*int `json:"bus_numbers"`
	}
}

// unpackHive lays out the HiveOS package, with the manifest's paths and port moved.
func unpackHive(t *testing.T, api string) (dir string) {
	for _, tool := range []string{"bash", "curl", "jq"} {
		testenv.Tool(t, tool)
	}
	dir = t.TempDir()
	install(t, dir)
	moved := strings.NewReplacer("/hive/miners/custom/btxminer", dir, "/var/log", dir+"/log", "=9464", "="+strings.Split(api, ":")[1])
	for _, name := range []string{"h-manifest.conf", "h-config.sh", "h-run.sh", "h-stats.sh"} {
		script, err := os.ReadFile("../../deploy/hiveos/" + name)
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, name), []byte(moved.Replace(string(script))), 0o700)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// askHive sources h-stats.sh as the agent does, after a prelude.
func askHive(t *testing.T, dir, prelude string) (report hiveReport) {
	t.Helper()
	out, err := exec.Command("bash", "-c", prelude+`
		. "$0/h-stats.sh"; echo "{\"khs\":$khs,\"stats\":$stats}"`, dir).Output()
	if err != nil || json.Unmarshal(out, &report) != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return report
}

func TestHiveOSRunsAFlightSheet(t *testing.T) {
	t.Parallel()
	api, net := testenv.FreeAddress(t), serve(t, "-a", "kheavyhash", "--share-interval", "200ms")
	dir := unpackHive(t, api)
	if r := askHive(t, dir, ""); r.KHS != 0 || r.Stats != nil {
		t.Errorf("before the start: %+v", r)
	}
	rig := command(t)
	rig.Path, rig.Args = testenv.Tool(t, "bash"), []string{"bash", "-c", `. "$0/h-config.sh" && exec "$0/h-run.sh"`, dir}
	rig.Env = append(rig.Env, "CUSTOM_ALGO=kaspa", "CUSTOM_URL="+testenv.FreeAddress(t)+"\n"+net.Pool, "CUSTOM_TEMPLATE="+net.Address+".rig",
		`CUSTOM_PASS=a"b $(false)`, "CUSTOM_USER_CONFIG=-t 1\n--block-dir 'two words'", "WORKER_NAME=rig")
	rig.start()
	awaitState(t, api, "shares", func(s stats.Snapshot) bool { return s.Shares.Accepted > 0 && s.Rates.Over10s != nil })

	r := askHive(t, dir, "")
	if s := r.Stats; s == nil || len(s.HS) != 1 || r.KHS <= 0 || math.Abs(s.HS[0]/1000-r.KHS) > 1e-6 || s.Units != "hs" ||
		s.AR[0] == 0 || s.AR[1] != 0 || s.Algo != "kheavyhash" || s.Ver != version.Number() {
		t.Errorf("got %v, %+v", r.KHS, s)
	}
	rig.interrupt(syscall.SIGTERM)
	if log, err := os.ReadFile(dir + "/log/miner/custom/btxminer/btxminer.log"); !strings.Contains(string(log), " accepted") {
		t.Errorf("%v\n%s", err, log)
	}
}

func TestHiveOSShowsFractionalRatesAndBusNumbers(t *testing.T) {
	r := askHive(t, unpackHive(t, "127.0.0.1:1"), "curl() { cat internal/api/testdata/summary.json; }")
	if s := r.Stats; s == nil || r.KHS != 0.00147 || s.HS[0] != 1.47 || *s.BusNumbers[0] != 10 || s.Temp[0] != 61 || s.Fan[0] != 70 || s.Algo != "btx" || s.AR[1] != 6 {
		t.Errorf("got %v, %+v", r.KHS, s)
	}
}
