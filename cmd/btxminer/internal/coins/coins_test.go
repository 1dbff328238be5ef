package coins

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"btxminer/config"
	"btxminer/internal/dial"
	"btxminer/internal/rules/wallet"
)

func parse(algo, line string) ([]Source, error) {
	var access config.Access
	var account config.Account
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	new(config.General).Declare(flags)
	access.Declare(flags, "")
	account.Declare(flags)
	if err := flags.Parse(strings.Fields(line)); err != nil {
		return nil, err
	}
	if _, err := config.Load(flags, nil); err != nil {
		return nil, err
	}
	return Sources(algo, access, account)
}

func mustParse(t *testing.T, line string) []Source {
	t.Helper()
	sources, err := parse("btx", line)
	if err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return sources
}

func TestEveryCoinHasAllItsParts(t *testing.T) {
	for _, c := range table {
		address := wallet.Devnet(c.wallet)
		for _, scheme := range append([]string{"stratum+tcp"}, c.nodeSchemes...) {
			url := scheme + "://127.0.0.1:1"
			if _, err := parse(c.algo, "-o "+url+" -u "+address); err != nil || dial.IsNode(url) != c.isNode(url) {
				t.Errorf("%s at %s: %v", c.algo, url, err)
			}
			for _, other := range table {
				_, err := parse(c.algo, "-o "+url+" -u "+wallet.Devnet(other.wallet)+".rig")
				named := strings.Contains(fmt.Sprint(err), fmt.Sprintf("one of %s, not of %s", other.wallet, c.wallet))
				if unused := c.isNode(url) && c.nodeHasWallet; named != (other.algo != c.algo && !unused) {
					t.Errorf("%s at %s for an address of %s: %v", c.algo, url, other.wallet, err)
				}
			}
		}
		if chain, err := Chain(c.algo, ChainRules{}); err != nil || chain.Address != address {
			t.Errorf("%s has the devnet %+v: %v", c.algo, chain, err)
		}
	}
}

func TestASourceChangesWithItsOwnSettingsAlone(t *testing.T) {
	line := "-o http://127.0.0.1:1 -o 127.0.0.1:2 -u " + wallet.Devnet(wallet.BTX)
	before := mustParse(t, line)
	for more, want := range map[string]string{
		"": "", "-o 127.0.0.1:3": "",
		"-w shed": "node pool", "--proxy 127.0.0.1:9": "node pool", "--tls-fingerprint " + strings.Repeat("ab", 32): "node pool",
		"-p pw": "pool", "--dialect login": "pool", "--network regtest": "pool", "--episode-height 5": "pool",
		"--job-timeout 1m": "pool", "--multiply-difficulty": "pool", "--no-report-metrics": "pool",
		"--rpc-user a --rpc-password b": "node", "--rpc-cookie cookie": "node", "--block-dir blocks": "node", "--product-height 5": "node",
	} {
		var changed []string
		for i, s := range mustParse(t, line+" "+more)[:2] {
			if s != before[i] {
				changed = append(changed, []string{"node", "pool"}[i])
			}
		}
		if got := strings.Join(changed, " "); got != want {
			t.Errorf("%s changes %q, want %q", more, got, want)
		}
	}
}

func TestWorker(t *testing.T) {
	for line, want := range map[string]string{
		"-o P:1 -u a": "", "-o P:1 -u a.rig": "rig", "-o P:1 -u a.rig -w shed": "shed", "-o a@P:1 -o b.two+64@Q:1": "two",
		"-o P:1 -u a.rig/pat@example.org": "rig", "-o P:1 -u pat.lee@example.org": "",
	} {
		if got := Worker(mustParse(t, line)); got != want {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}
