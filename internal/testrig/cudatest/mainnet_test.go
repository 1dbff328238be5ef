package cudatest

import (
	"bufio"
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/testrig/testenv"
)

// slowCard is the flag that keeps the miner from giving up on the emulated card.
const slowCard = "--patience=500"

func mainnetCard(t *testing.T, g generation) *Cards {
	t.Helper()
	if os.Getenv("TEST_MAINNET") == "" {
		t.Skip("it takes hours: scripts/first-minute runs it")
	}
	c := g.fastCard(t)
	c.Env, c.patience = append(c.Env, "EMULATED_CUDA_MEMORY=8192"), 6*time.Hour
	return c
}

// serveMainnet starts a devnet whose episodes have mainnet's size, and calls checking once it has a share.
func serveMainnet(t *testing.T, miner string, checking func()) (pool, address string) {
	devnet := exec.CommandContext(t.Context(), miner, "devnet", "--json", "-a", "btx-rc", "--episode-size=mainnet", "--pool-listen=0", "--node-listen=0")
	stdout, err := devnet.StdoutPipe()
	must(t, err)
	stderr, err := devnet.StderrPipe()
	must(t, err)
	must(t, devnet.Start())
	t.Cleanup(func() { _ = devnet.Wait() })
	go func() {
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			if strings.Contains(lines.Text(), "checking a share") {
				checking()
			}
		}
	}()
	var net struct{ Pool, Address string }
	must(t, json.NewDecoder(stdout).Decode(&net))
	return net.Pool, net.Address
}

func TestMainnetFirstMinute(t *testing.T) {
	cards := mainnetCard(t, blackwell)
	miner, api := Miner(t), testenv.FreeAddress(t)
	const token = "for-this-test-alone"
	pool, address := serveMainnet(t, miner, func() { // which needs the cores
		pause, _ := http.NewRequest(http.MethodPost, "http://"+api+"/pause", nil)
		pause.Header.Set("Authorization", "Bearer "+token)
		if response, err := http.DefaultClient.Do(pause); err == nil {
			_ = response.Body.Close()
		}
	})
	began := time.Now()
	r := start(t, miner, cards, "", "mine", "-o", pool, "-u", address, slowCard, "--api-listen", api, "--api-token", token)
	steps := []string{"timing the episode's kernels", "reproduced the known mainnet episode", "mining", "share accepted"}
	r.await(func(line logLine) bool {
		if line.Msg != "status" && line.Msg != "card" {
			t.Logf("%v: %s %s", time.Since(began).Round(time.Second), line.Msg, line.Kernel)
		}
		if strings.HasPrefix(line.Msg, steps[0]) || len(steps) == 1 && strings.HasSuffix(line.Msg, " accepted") {
			steps = steps[1:]
		}
		return len(steps) == 0 || line.Level == "ERROR" || strings.HasPrefix(line.Msg, "share ")
	})
	must(t, r.Process.Signal(os.Interrupt))
	if s := results[summary](r)[0]; len(steps) > 0 || s.Accepted != 1 || s.Rejected > 0 || s.HardwareErrors > 0 {
		t.Errorf("never got to %q, and ended with %+v\n%s", steps, s, &r.said)
	}
}

func TestMainnetDigestOfEveryKernel(t *testing.T) {
	content, err := os.ReadFile(filepath.Join(root, "device/selftest/mainnet.json"))
	must(t, err)
	var known struct {
		Input json.RawMessage
		Want  pow.Number
	}
	must(t, json.Unmarshal(content, &known))
	for _, g := range []generation{ampere, turing, pascal} { // each loads other PTX
		for _, kernel := range g.kernels[:max(len(g.kernels)-1, 1)] {
			t.Run(g.capability+"/"+kernel, func(t *testing.T) {
				cards := mainnetCard(t, g)
				r := start(t, Miner(t), cards, string(known.Input), "hash", "-a", "btx-rc", "--kernel", kernel, slowCard)
				if got := results[digest](r); !slices.Equal(got, []digest{{known.Want}}) {
					t.Errorf("got %v, want %v", got, known.Want)
				}
			})
		}
	}
}
