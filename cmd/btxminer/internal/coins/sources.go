package coins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"btxminer/config"
	"btxminer/internal/base/version"
	"btxminer/internal/dial"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
)

// A Source is one configured pool or node. It is comparable, and holds all that
// affects its connection: one that is equal after a reload can stay connected.
type Source struct {
	Algo string
	config.Destination
	HasBackup bool // set for a node that is to be left while it is unhealthy

	poll time.Duration // of a node that cannot announce work; zero is the usual
}

// String is the source's URL without secrets.
func (s Source) String() string { return dial.Redact(s.URL) }

// Sources returns a source for each URL, and checks that New can make its client.
func Sources(algo string, access config.Access, account config.Account) (sources []Source, err error) {
	destinations, err := access.Destinations(account)
	if err != nil {
		return nil, err
	}
	for i, d := range destinations {
		if dial.IsNode(d.URL) {
			d.Password = "" // or a pool's new one would disturb it
		}
		s := Source{Algo: algo, Destination: d, HasBackup: dial.IsNode(d.URL) && i < len(destinations)-1}
		if _, err := s.New(nil, nil); err != nil {
			if name := s.String(); len(destinations) > 1 && !strings.Contains(err.Error(), strings.TrimPrefix(name, dial.Scheme(name))) {
				err = fmt.Errorf("%s: %w", name, err)
			}
			return nil, err
		}
		sources = append(sources, s)
	}
	return sources, nil
}

// Worker returns the first name that the sources give the rig, or "" if they give none.
func Worker(sources []Source) string {
	for _, s := range sources {
		if _, worker := wallet.SplitWorker(s.User); worker != "" {
			return worker[:strings.IndexAny(worker+"/", "/+#")] // a mail address or a difficulty may follow
		}
	}
	return ""
}

// A connection is what a client is made from.
type connection struct {
	Source
	dialer *dial.Dialer
	log    *slog.Logger
}

func (s Source) connection(log *slog.Logger) (connection, error) {
	dialer, err := dial.New(dial.Options{Proxy: s.Proxy, TLSFingerprint: s.TLSFingerprint})
	return connection{s, dialer, cmp.Or(log, slog.New(slog.DiscardHandler))}, err
}

// New returns the source's client, not yet connected. A nil log is silent.
// gpus are the rig's models, which BTX pools ask for.
func (s Source) New(log *slog.Logger, gpus []string) (work.Source, error) {
	c, err := lookUp(s.Algo)
	if err != nil {
		return nil, err
	}
	to, err := s.connection(log)
	if err = cmp.Or(err, c.checkUser(s)); err != nil {
		return nil, err
	}
	switch {
	case c.isNode(s.URL):
		return c.nodeClient(to)
	case dial.IsNode(s.URL), othersNodeScheme.MatchString(s.URL):
		return nil, fmt.Errorf("%s: %s is mined at a node with %s:// and at a pool with stratum+tcp://, stratum+ssl:// or stratum+ws://",
			s, c.algo, strings.Join(c.nodeSchemes, ":// or "))
	}
	return stratum.New(stratum.Options{
		URL: s.URL, Coin: stratum.Coin(c.algo), User: s.User, Password: s.Password, Agent: "btxminer/" + version.Number(),
		Dialer: to.dialer, Log: log, Dialect: s.Dialect, Network: s.Network, EpisodeHeight: uint32(s.EpisodeHeight),
		MultiplyDifficulty: s.MultiplyDifficulty, JobTimeout: s.JobTimeout, GPUs: gpus, NoReportMetrics: s.NoReportMetrics,
	})
}

// othersNodeScheme matches how other miners mark a node, as in node+tcp:// and solo://.
var othersNodeScheme = regexp.MustCompile(`^(?i)(node|solo|daemon|kaspad?|grpcs?|w?rpc|getwork|gbt)([+-]\w+)?://`)

func (c coin) isNode(url string) bool {
	return slices.Contains(c.nodeSchemes, strings.TrimSuffix(strings.ToLower(dial.Scheme(url)), "://"))
}

// checkUser leaves an address that a node is to pay to that node's client.
func (c coin) checkUser(s Source) error {
	var known []*wallet.Coin
	for _, other := range table {
		known = append(known, other.wallet)
	}
	for part, value := range map[string]string{"user or worker": s.User, "password": s.Password, "RPC user": s.RPCUser, "RPC password": s.RPCPassword} {
		if wallet.IsPlaceholder(value) {
			return fmt.Errorf("a placeholder was left in the %s: put your own in its place", part)
		}
	}
	switch {
	case s.User == "", dial.IsNode(s.URL) && c.nodeHasWallet:
		return nil
	case dial.IsNode(s.URL):
		return wallet.CheckCoin(c.wallet, s.User, known...)
	}
	return cmp.Or(wallet.CheckCoin(c.wallet, s.User, known...), wallet.CheckUser(c.wallet, s.User))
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

// IsBTXNode reports whether a URL can be that of a BTX node.
func IsBTXNode(url string) bool { return btx.isNode(url) }

// BTXNode returns a client of the first BTX node among the URLs, which in a
// config file that also serves mining may come after a pool.
func BTXNode(access config.Access) (*btxrpc.Client, error) {
	destinations, err := access.Destinations(config.Account{})
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(access.URLs, IsBTXNode)
	if i < 0 {
		return nil, errors.New("give a BTX node with -o http://HOST:PORT")
	}
	to, err := Source{Destination: destinations[i]}.connection(nil)
	if err != nil {
		return nil, err
	}
	return btxrpc.New(to.btxRPC())
}

func (c connection) btxRPC() btxrpc.Options {
	return btxrpc.Options{URL: c.URL, User: c.RPCUser, Password: c.RPCPassword, Cookie: c.RPCCookie, Dialer: c.dialer}
}
