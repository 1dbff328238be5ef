package coins

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"btxminer/cmd/btxminer/internal/devnet"
	"btxminer/config"
	"btxminer/internal/base/version"
	"btxminer/internal/dial"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
)

// Algorithms lists the names that Sources and Chain take, the default first.
func Algorithms() (names []string) {
	for _, c := range all() {
		names = append(names, c.algo)
	}
	return names
}

func lookUp(algo string) coin { return all()[slices.Index(Algorithms(), algo)] }

// Settings say where to mine, and for whom.
type Settings struct {
	config.Access
	config.Account
	GPUs []string // their models, which BTX pools ask for
	Log  *slog.Logger

	poll time.Duration // of a node that cannot announce work; zero is the usual
}

// A route is one URL with all that its source needs.
type route struct {
	config.Destination
	dialer    *dial.Dialer
	hasBackup bool
}

// Sources checks the settings and returns a source for each URL, not yet connected.
func Sources(algo string, s Settings) (sources []work.Source, err error) {
	destinations, err := s.Destinations(s.Account)
	if err != nil {
		return nil, err
	}
	for i, d := range destinations {
		dialer, err := dial.New(dial.Options{Proxy: d.Proxy, TLSFingerprint: d.TLSFingerprint})
		if err != nil {
			return nil, err
		}
		source, err := lookUp(algo).source(route{d, dialer, i < len(destinations)-1}, s)
		if name := dial.Redact(d.URL); err != nil && len(destinations) > 1 && !strings.Contains(err.Error(), strings.TrimPrefix(name, dial.Scheme(name))) {
			return nil, fmt.Errorf("%s: %w", name, err)
		} else if err != nil {
			return nil, err
		}
		sources = append(sources, source)
	}
	return sources, nil
}

// SendSaved has every node among the sources send the blocks that an earlier run
// has saved, whether or not it is mined on. It returns when they are done, or ctx ends.
func SendSaved(ctx context.Context, sources []work.Source) {
	var senders sync.WaitGroup
	for _, source := range sources {
		if node, ok := source.(interface{ SendSaved(context.Context) }); ok {
			senders.Go(func() { node.SendSaved(ctx) })
		}
	}
	senders.Wait()
}

func (c coin) source(r route, s Settings) (work.Source, error) {
	scheme := strings.TrimSuffix(strings.ToLower(dial.Scheme(r.URL)), "://")
	if scheme == c.nodeScheme || scheme == c.nodeScheme+"s" {
		return c.nodeClient(r, s)
	}
	if slices.Contains([]string{"http", "https", "ws", "wss"}, scheme) {
		return nil, fmt.Errorf("%s: %s is mined at a node with %s:// and at a pool with stratum+tcp://, stratum+ssl:// or stratum+ws://",
			dial.Redact(r.URL), c.algo, c.nodeScheme)
	}
	if r.User != "" {
		if err := wallet.CheckUser(c.wallet, r.User); err != nil {
			return nil, err
		}
	}
	return stratum.New(stratum.Options{
		URL: r.URL, Coin: stratum.Coin(c.algo), User: r.User, Password: r.Password, Agent: "btxminer/" + version.Number(),
		Dialer: r.dialer, Log: s.Log, Dialect: s.Dialect, Network: s.Network, EpisodeHeight: uint32(s.EpisodeHeight),
		MultiplyDifficulty: s.MultiplyDifficulty, JobTimeout: s.JobTimeout, GPUs: s.GPUs, NoReportMetrics: s.NoReportMetrics,
	})
}

// Chain starts the chain of an algorithm's devnet.
func Chain(algo string, rules ChainRules) (devnet.Chain, error) {
	c := lookUp(algo)
	node, err := c.devnetNode(rules)
	chain := devnet.Chain{Node: node, Scheme: c.nodeScheme, Address: wallet.Devnet(c.wallet)}
	chain.Client = func(url, blockDir string) (work.Source, error) { return DevnetSource(algo, url, blockDir, nil) }
	return chain, err
}

// DevnetSource returns a source for a devnet's pool or node.
func DevnetSource(algo, url, blockDir string, log *slog.Logger) (work.Source, error) {
	c := lookUp(algo)
	return c.source(route{Destination: config.Destination{URL: url, User: wallet.Devnet(c.wallet), Password: "x"}}, Settings{
		// With a login of its own the client looks for no real node's cookie.
		Access:  config.Access{RPCUser: "devnet", RPCPassword: "devnet"},
		Account: config.Account{BlockDir: blockDir, ProductHeight: -1},
		Log:     cmp.Or(log, slog.New(slog.DiscardHandler)), poll: 100 * time.Millisecond,
	})
}
