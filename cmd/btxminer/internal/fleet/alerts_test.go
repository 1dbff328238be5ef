package fleet

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"btxminer/cmd/btxminer/internal/coins"
	"btxminer/internal/testrig/cudatest"
	"btxminer/internal/testrig/testenv"
)

// startAlertmanager runs it with the Compose file's settings, and its webhook switched on.
func startAlertmanager(t *testing.T, webhook string) (address string) {
	dir := t.TempDir()
	settings := strings.NewReplacer("# webhook_configs", "webhook_configs", "#   - url: https://YOUR_SERVER/PATH", "  - url: "+webhook, "30s", "1s", "5m", "1s").
		Replace(read(t, "compose/alertmanager.yml"))
	if err := os.WriteFile(filepath.Join(dir, "settings.yml"), []byte(settings), 0o600); err != nil {
		t.Fatal(err)
	}
	return serve(t, "prometheus-alertmanager", "--config.file", filepath.Join(dir, "settings.yml"), "--storage.path", dir, "--cluster.listen-address=")
}

func TestEachFailureInAFarmReachesAWebhookWithItsWorkersName(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	var alerts, messages testenv.Output
	webhook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var group struct {
			Alerts []struct {
				Labels struct{ AlertName, Worker string }
			}
		}
		if r.URL.Path == "/s3cret-topic" {
			_, _ = io.Copy(&messages, r.Body)
		} else if json.NewDecoder(r.Body).Decode(&group) == nil {
			for _, alert := range group.Alerts {
				fmt.Fprintln(&alerts, alert.Labels.AlertName, alert.Labels.Worker)
			}
		}
	}))
	defer webhook.Close()
	miner, net := cudatest.Miner(t), startDevnet(t, "kheavyhash", coins.ChainRules{BlockTime: time.Minute})
	gateway, fault := serve(t, "prometheus-pushgateway", "--persistence.file="), filepath.Join(t.TempDir(), "fault")

	var targets []string
	var log testenv.Output
	rigs := map[string]*exec.Cmd{}
	for _, worker := range []string{"scraped-sound", "scraped-loses", "scraped-killed", "pushed-sound", "pushed-loses", "pushed-killed"} {
		rig := exec.CommandContext(t.Context(), miner, "-a", "kheavyhash", "-u", net.Address+"."+worker, "--backend=cuda", "--intensity=2")
		if worker == "pushed-loses" { // its first pool too
			rig.Args = append(rig.Args, "-o", testenv.FreeAddress(t))
		}
		rig.Args = append(rig.Args, "-o", net.PoolURL)
		if strings.HasPrefix(worker, "pushed") {
			rig.Args = append(rig.Args, "--push-url", "http://"+gateway)
		} else {
			targets = append(targets, testenv.FreeAddress(t))
			rig.Args = append(rig.Args, "--api-listen", targets[len(targets)-1], "--notify-url", webhook.URL+"/s3cret-topic")
		}
		cards := cudatest.Env(t, "6.1")
		if strings.HasSuffix(worker, "loses") {
			cards = cudatest.Env(t, "6.1,6.1", "sticky,card=1,while="+fault)
		}
		rig.Env, rig.Stderr, rigs[worker] = append(os.Environ(), cards...), &log, rig
		if err := rig.Start(); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = rig.Wait() })
	}
	prometheus := startPrometheus(t, targets, gateway, startAlertmanager(t, webhook.URL))
	testenv.Await(t, "six rigs by name", func() bool { return hasData(prometheus, `count(btxminer:rig_up{worker!=""}) == 6`) })
	if err := errors.Join(os.WriteFile(fault, nil, 0o600), rigs["scraped-killed"].Process.Kill(), rigs["pushed-killed"].Process.Kill()); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"RigDown scraped-killed", "RigDown pushed-killed", "RigCardLeftOut scraped-loses", "RigCardLeftOut pushed-loses"} {
		testenv.Await(t, want, func() bool { return strings.Contains(alerts.String(), want) })
	}
	for title, count := range map[string]int{troublePanels[0]: 2, troublePanels[1]: 2, troublePanels[2]: 1} {
		testenv.Await(t, title, func() bool { return hasData(prometheus, fmt.Sprintf("count(%s) == %d", panels(t)[title][0], count)) })
	}
	// A rig's first push comes before its first job, and the hurried rules do not wait for the second.
	if strings.Contains(strings.ReplaceAll(alerts.String(), "RigWithoutWork pushed-sound", ""), "sound") || !strings.Contains(messages.String(), "scraped-loses: cuda:1 (Emulated sm_61) is left out") || strings.Contains(log.String(), "s3cret") {
		t.Errorf("the alerts were\n%s\nthe messages\n%s\nand the log\n%s", &alerts, &messages, &log)
	}
}
