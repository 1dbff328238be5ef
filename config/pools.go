package config

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"btxminer/internal/dial"
	"btxminer/internal/rules/wallet"
)

// A Destination is one URL with the settings that hold for it.
type Destination struct {
	URL            string // a pool's is without its login
	User           string // with the worker's name
	Password       string
	Proxy          string
	TLSFingerprint string
	PoolSettings   // zero for a node
	NodeSettings   // zero for a pool
}

// PoolSettings mean nothing to a node.
type PoolSettings struct {
	Dialect, Network                    string
	EpisodeHeight                       int
	MultiplyDifficulty, NoReportMetrics bool
	JobTimeout                          time.Duration
}

// NodeSettings mean nothing to a pool.
type NodeSettings struct {
	RPCUser, RPCPassword, RPCCookie, BlockDir string
	ProductHeight                             int // negative leaves it to the network
}

// Destinations gives each URL its settings. A login in a pool's URL comes first,
// then what was given for that URL alone, and then what was given for all.
func (a *Access) Destinations(account Account) (all []Destination, err error) {
	for i, url := range a.URLs {
		own := a.own[i]
		d := Destination{
			URL: url, User: own.or(userFlag, account.User), Password: own.or(passwordFlag, account.Password),
			Proxy: own.or(proxyFlag, a.Proxy), TLSFingerprint: own.or(fingerprintFlag, a.TLSFingerprint),
		}
		if dial.IsNode(url) {
			d.NodeSettings = NodeSettings{
				own.or(rpcUserFlag, a.RPCUser), own.or(rpcPasswordFlag, a.RPCPassword), own.or(rpcCookieFlag, a.RPCCookie), account.BlockDir, account.ProductHeight,
			}
		} else {
			d.PoolSettings = PoolSettings{
				account.Dialect, account.Network, account.EpisodeHeight, account.MultiplyDifficulty, account.NoReportMetrics, account.JobTimeout,
			}
			if err := d.takeLoginFromURL(); err != nil {
				return nil, err
			}
		}
		worker := strings.TrimSpace(own.or(workerFlag, account.Worker))
		if strings.HasPrefix(worker, "--") {
			return nil, errors.New("the worker's name starts with --, like a flag: the name before it is missing")
		}
		if d.User = strings.TrimSpace(d.User); d.User != "" {
			d.User = wallet.WithWorker(d.User, worker)
		}
		all = append(all, d)
	}
	return all, nil
}

// portAndUser is the "password" in HOST:PORT,USER@HOST:PORT.
var portAndUser = regexp.MustCompile(`^\d{2,5}[,\s]+[^=]+$`)

func (d *Destination) takeLoginFromURL() error {
	url, user, password, err := dial.CutLogin(d.URL)
	if err != nil {
		return err
	}
	if portAndUser.MatchString(password) && strings.ContainsAny(d.URL, ", \t") {
		return fmt.Errorf("what stands before %s is either a login or another pool: start each URL with its scheme, or give the password with -p", dial.Redact(url))
	}
	if password != "" || strings.Contains(d.URL, ":@") {
		d.Password = password
	}
	d.URL, d.User = url, cmp.Or(user, d.User)
	return nil
}

// The settings that can differ from one URL to the next.
const (
	urlFlag         = "url"
	userFlag        = "user"
	workerFlag      = "worker"
	passwordFlag    = "password"
	proxyFlag       = "proxy"
	fingerprintFlag = "tls-fingerprint"
	rpcUserFlag     = "rpc-user"
	rpcPasswordFlag = "rpc-password"
	rpcCookieFlag   = "rpc-cookie"
)

// ownSettings are those of one URL alone, by the name of their flag.
type ownSettings map[string]string

func (own ownSettings) or(name, shared string) string {
	if value, given := own[name]; given {
		return value
	}
	return shared
}

// A urlList is the value of --url. It remembers where the flags that can differ
// by URL stood among its uses.
type urlList struct {
	list
	access   *Access
	starts   []int // the first URL of each use, which may give several
	mentions map[string][]mention
	dealt    []string // the flags that have been dealt out
}

// A mention is one use of a flag that can differ by URL.
type mention struct {
	value string
	after int // this many uses of --url
}

func urlsOf(flags *pflag.FlagSet) *urlList {
	if flag := flags.Lookup(urlFlag); flag != nil {
		urls, _ := flag.Value.(*urlList)
		return urls
	}
	return nil
}

func (u *urlList) Set(s string) error {
	u.starts = append(u.starts, len(u.access.URLs))
	return u.list.Set(s)
}

// give sets a setting for the URLs of one use alone.
func (u *urlList) give(use int, name, value string) {
	if u.access.own == nil {
		u.access.own = map[int]ownSettings{}
	}
	for i := u.starts[use]; i < len(u.access.URLs) && (use+1 == len(u.starts) || i < u.starts[use+1]); i++ {
		if u.access.own[i] == nil {
			u.access.own[i] = ownSettings{}
		}
		u.access.own[i][name] = value
	}
}

// A byURL is a text flag whose place among the URLs matters.
type byURL struct {
	name  string
	value *string
	flags *pflag.FlagSet
}

func declareByURL(flags *pflag.FlagSet, value *string, name, shorthand, otherwise, usage string) {
	*value = otherwise
	flags.VarP(byURL{name, value, flags}, name, shorthand, usage)
}

func (b byURL) Type() string   { return "string" }
func (b byURL) String() string { return *b.value }

func (b byURL) Set(s string) error {
	if urls := urlsOf(b.flags); urls != nil {
		urls.mentions[b.name] = append(urls.mentions[b.name], mention{s, len(urls.starts)})
	}
	*b.value = s
	return nil
}

// oneForAll are the flags that a user might well repeat for each URL, but that serve all.
var oneForAll = []string{"dialect", "network", "episode-height", "product-height", "job-timeout", "block-dir"}

// A placed flag notes where it stands, so that a repeat is not dropped in silence.
type placed struct {
	pflag.Value
	place byURL
}

func notePlaces(flags *pflag.FlagSet) {
	for _, name := range oneForAll {
		flag := flags.Lookup(name)
		flag.Value = placed{flag.Value, byURL{name, new(string), flags}}
	}
}

func (p placed) Set(s string) error { return cmp.Or(p.Value.Set(s), p.place.Set(s)) }

// differs reports whether the flag was dealt out, so that its last value is not for all.
func (b byURL) differs() bool {
	urls := urlsOf(b.flags)
	return urls != nil && slices.Contains(urls.dealt, b.name)
}

// dealOut gives each --url of a command line its own of the flags that were repeated.
func dealOut(flags *pflag.FlagSet) error {
	u := urlsOf(flags)
	if u == nil || len(u.starts) < 2 {
		return nil
	}
	for _, name := range oneForAll {
		if mentions := u.mentions[name]; !u.servesAll(name) && mentions[0].after != mentions[len(mentions)-1].after {
			return fmt.Errorf("--%s cannot differ from one --url to the next: give it once", name)
		}
	}
	for _, name := range []string{userFlag, workerFlag, passwordFlag, proxyFlag, fingerprintFlag, rpcUserFlag, rpcPasswordFlag, rpcCookieFlag} {
		if u.servesAll(name) {
			continue
		}
		owners, clear := u.owners(u.mentions[name])
		if !clear || name == proxyFlag && len(owners) < len(u.starts) { // a guess could bypass the proxy
			return fmt.Errorf("cannot tell which --url each --%s is for: give one for all, or put each after its URL", name)
		}
		u.dealt = append(u.dealt, name)
		for use := range u.starts {
			u.give(use, name, flags.Lookup(name).DefValue)
		}
		for i, m := range u.mentions[name] {
			u.give(owners[i], name, m.value)
		}
	}
	return nil
}

// servesAll reports whether a flag was given one value, for every URL. A password
// that stands between pools of different users is not told to the others.
func (u *urlList) servesAll(name string) bool {
	mentions := u.mentions[name]
	if slices.ContainsFunc(mentions, func(m mention) bool { return m.value != mentions[0].value }) {
		return false
	}
	between := func(m mention) bool { return m.after > 0 && m.after < len(u.starts) }
	return name != passwordFlag || u.servesAll(userFlag) || !slices.ContainsFunc(mentions, between)
}

// owners returns the use of --url that each mention is for. One for each are
// paired in order; otherwise each goes with the URL on the side where the users stand.
func (u *urlList) owners(mentions []mention) (owners []int, clear bool) {
	users := u.mentions[userFlag]
	usersLead := len(users) == len(u.starts) && users[0].after == 0 && users[len(users)-1].after == len(users)-1
	for i, m := range mentions {
		owner := m.after - 1
		if len(mentions) == len(u.starts) {
			owner = i
		} else if usersLead {
			owner = m.after
		}
		if owner < 0 || owner == len(u.starts) || slices.Contains(owners, owner) {
			return nil, false
		}
		owners = append(owners, owner)
	}
	return owners, true
}
