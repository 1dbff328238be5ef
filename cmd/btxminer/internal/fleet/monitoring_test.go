package fleet

import (
	"encoding/json"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"btxminer/cmd/btxminer/internal/api"
	"btxminer/cmd/btxminer/internal/coins"
	"btxminer/internal/testrig/testenv"
)

const deploy = "../../../../deploy/"

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(deploy + path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestAlertRules(t *testing.T) {
	if out, err := exec.Command(testenv.Tool(t, "promtool"), "test", "rules", deploy+"alerts_test.yml").CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

// startPrometheus runs it with the Compose file's settings, but for the addresses and the times.
func startPrometheus(t *testing.T, targets []string, gateway, alertmanager string) (address string) {
	dir := t.TempDir()
	list, _ := json.Marshal(targets)
	settings := strings.NewReplacer(`["miner:9464"]`, string(list), "15s", "500ms", "pushgateway:9091", gateway, "alertmanager:9093", alertmanager).
		Replace(read(t, "compose/prometheus.yml"))
	if !strings.Contains(settings, targets[0]) {
		t.Fatalf("the targets were not replaced in\n%s", settings)
	}
	for name, content := range map[string]string{"prometheus.yml": settings, "alerts.yml": hurried.Replace(read(t, "alerts.yml"))} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return serve(t, "prometheus", "--config.file", filepath.Join(dir, "prometheus.yml"), "--storage.tsdb.path", dir)
}

// hurried has the alerts fire within seconds. The miner's pushes are 15 s apart.
var hurried = strings.NewReplacer("for: 3m", "for: 1s", "for: 5m", "for: 1s", " > 60", " > 25")

// serve runs one of Debian's programs on loopback.
func serve(t *testing.T, program string, args ...string) (address string) {
	address = testenv.FreeAddress(t)
	server := exec.CommandContext(t.Context(), testenv.Tool(t, program), append(args, "--web.listen-address", address)...)
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Wait() }) // it has been killed
	return address
}

func hasData(address, query string) bool {
	response, err := http.Get("http://" + address + "/api/v1/query?query=" + url.QueryEscape(query))
	if err != nil {
		return false
	}
	defer response.Body.Close()
	var reply struct {
		Data struct{ Result []json.RawMessage }
	}
	return json.NewDecoder(response.Body).Decode(&reply) == nil && len(reply.Data.Result) > 0
}

// troublePanels are empty while all is well.
var troublePanels = []string{"Rigs that have gone silent", "Cards left out", "Rigs on a backup"}

// panels returns the dashboard's queries, by the title of their panel.
func panels(t *testing.T) map[string][]string {
	var dashboard struct {
		Panels []struct {
			Title   string
			Targets []struct{ Expr string }
		}
	}
	if err := json.Unmarshal([]byte(read(t, "dashboard.json")), &dashboard); err != nil || len(dashboard.Panels) == 0 {
		t.Fatalf("the dashboard has no panels: %v", err)
	}
	queries, variables := map[string][]string{}, strings.NewReplacer("$instance", ".*", "$__rate_interval", "1m", "$__range", "1h")
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries[panel.Title] = append(queries[panel.Title], hurried.Replace(variables.Replace(target.Expr)))
		}
	}
	return queries
}

func TestPrometheusScrapesAFleetAndEveryQueryHasData(t *testing.T) {
	if testing.Short() {
		t.Skip("Prometheus takes seconds to find its targets")
	}
	t.Parallel()
	net := startDevnet(t, "kheavyhash", coins.ChainRules{BlockTime: time.Minute})
	var targets []string
	for range 3 {
		m, _, _ := startMiner(t, "kheavyhash", net.PoolURL)
		server, err := api.Serve("127.0.0.1:0", api.Options{Snapshot: m.Snapshot, Log: slog.Default()})
		if err != nil {
			t.Fatal(err)
		}
		defer server.Close()
		targets = append(targets, server.Addr)
	}
	prometheus := startPrometheus(t, targets, testenv.FreeAddress(t), testenv.FreeAddress(t))

	queries := []string{`count(up{job="btxminer"} == 1) == 3`, `count(btxminer_shares_total{outcome="accepted"} > 0) == 3`}
	queries = append(queries, regexp.MustCompile(`btxminer_\w+`).FindAllString(read(t, "alerts.yml"), -1)...)
	for title, own := range panels(t) {
		if !slices.Contains(troublePanels, title) {
			queries = append(queries, own...)
		} else if hasData(prometheus, own[0]) {
			t.Errorf("a sound fleet has %s", title)
		}
	}
	for _, query := range queries {
		testenv.Await(t, "data from "+query, func() bool { return hasData(prometheus, query) })
	}
}
