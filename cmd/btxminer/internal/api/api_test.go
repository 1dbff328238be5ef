package api

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"btxminer/internal/stats"
	"btxminer/internal/testrig/statstest"
	"btxminer/internal/testrig/testenv"
)

func request(s stats.Snapshot, method, path string) (int, string) {
	response := httptest.NewRecorder()
	handler(Options{Snapshot: func() stats.Snapshot { return s }}, &recorder{}).ServeHTTP(response, httptest.NewRequest(method, path, nil))
	return response.Code, response.Body.String()
}

func TestMetricsCarryTheSnapshot(t *testing.T) {
	_, body := request(statstest.Rig(2), http.MethodGet, "/metrics")
	for _, want := range []string{
		`btxminer_tries_per_second{algorithm="btx-rc",device="cuda:1",window="60s"} 1.47`,
		`btxminer_shares_total{device="cuda:0",outcome="accepted"} 91`,
		`btxminer_device_clock_hertz{clock="core",device="cuda:0"} 2.4e+09`,
		`btxminer_device_throttled{device="cuda:0",reason="power"} 1`,
		`btxminer_source_up 1`,
	} {
		if !strings.Contains(body, want+"\n") {
			t.Errorf("no %s in\n%s", want, body)
		}
	}
	if _, body := request(stats.Snapshot{Devices: []stats.Device{{ID: "cpu:0"}}}, http.MethodGet, "/metrics"); strings.Contains(body, "celsius") {
		t.Error("an unknown figure has a series")
	}
}

func TestPromtoolAcceptsTheMetrics(t *testing.T) {
	check := exec.Command(testenv.Tool(t, "promtool"), "check", "metrics")
	_, body := request(statstest.Rig(2), http.MethodGet, "/metrics")
	check.Stdin = strings.NewReader(body)
	if out, err := check.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestTheManualListsExactlyTheMetrics(t *testing.T) {
	manual, err := os.ReadFile("../../../../docs/monitoring.md")
	if err != nil {
		t.Fatal(err)
	}
	documented := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `(btxminer_\\w+)` \\|([^|]*)\\|").FindAllStringSubmatch(string(manual), -1) {
		documented[row[1]] = strings.TrimSpace(row[2])
	}
	_, body := request(statstest.Rig(1), http.MethodGet, "/metrics")
	served := map[string]string{}
	for _, series := range regexp.MustCompile(`(?m)^(btxminer_\w+)(?:\{(.*)\})? `).FindAllStringSubmatch(body, -1) {
		served[series[1]] = strings.ReplaceAll(regexp.MustCompile(`="[^"]*"`).ReplaceAllString(series[2], ""), ",", ", ")
	}
	for name, labels := range served {
		if got, ok := documented[name]; !ok || got != labels {
			t.Errorf("the manual needs | `%s` | %s |", name, labels)
		}
	}
	if len(documented) != len(served) {
		t.Errorf("the manual lists %d metrics, and %d are served", len(documented), len(served))
	}
}

// Scripts read /summary, so every member that has been released must stay.
func TestTheSummaryKeepsItsMembers(t *testing.T) {
	released, err := os.ReadFile("testdata/summary.json")
	if err != nil {
		t.Fatal(err)
	}
	_, body := request(statstest.Rig(1), http.MethodGet, "/summary")
	var compare func(path string, want, got json.RawMessage)
	compare = func(path string, want, got json.RawMessage) {
		var wantMembers, gotMembers map[string]json.RawMessage
		unlist := func(raw json.RawMessage) []byte { return []byte(strings.Trim(string(raw), "[] \n")) }
		if json.Unmarshal(unlist(want), &wantMembers) != nil || json.Unmarshal(unlist(got), &gotMembers) != nil {
			if string(want) != string(got) {
				t.Errorf("%s is %s, want %s", path, got, want)
			}
		}
		for name, value := range wantMembers {
			compare(path+"."+name, value, gotMembers[name])
		}
	}
	compare("summary", released, []byte(body))
}

func TestHealthAndThatNothingCanBeChanged(t *testing.T) {
	idle, hot, paused := statstest.Rig(1), statstest.Rig(1), statstest.Rig(1)
	idle.Source.Working, hot.Devices[0].State = false, stats.Hot
	paused.Paused, paused.Devices[0].State = true, stats.Paused
	for i, c := range []struct {
		s            stats.Snapshot
		method, path string
		want         int
	}{
		{statstest.Rig(1), http.MethodGet, "/healthz", http.StatusOK},
		{paused, http.MethodGet, "/healthz", http.StatusOK},
		{idle, http.MethodGet, "/healthz", http.StatusServiceUnavailable},
		{hot, http.MethodGet, "/healthz", http.StatusServiceUnavailable},
		{idle, http.MethodPost, "/summary", http.StatusMethodNotAllowed},
		{idle, http.MethodGet, "/debug/pprof/", http.StatusNotFound},
	} {
		if got, body := request(c.s, c.method, c.path); got != c.want {
			t.Errorf("case %d: got %d %s", i, got, body)
		}
	}
}
