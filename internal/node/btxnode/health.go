package btxnode

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"btxminer/internal/base/text"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/work"
)

const (
	// Twenty block times pass without a block about once in 500 million.
	staleTip = 30 * time.Minute
	// A node is a header or two ahead of itself while it verifies an episode.
	maxUnverified = 2
)

// A Status is what a node says of itself. Its text is safe to print.
type Status struct {
	Version string // empty if the node does not tell
	Chain   string
	Height  int64
	TipTime time.Time
	Peers   int    // -1 if the node does not tell
	Warning string // why blocks mined on this node may be worthless, if so
}

// A checkup is one look at the node.
type checkup struct {
	Status
	chain   btxrpc.Chain
	best    btx.Hash
	behind  int64 // headers whose blocks it has yet to verify
	syncing bool
	stale   bool
}

func (c *Client) examine(ctx context.Context) (checkup, error) {
	var info btxrpc.ChainInfo
	if err := c.rpc.Call(ctx, "getblockchaininfo", &info); err != nil {
		return checkup{}, err
	}
	chain, known := btxrpc.FindChain(info.Chain)
	switch {
	case !known:
		return checkup{}, work.SettingsError{Err: fmt.Errorf("the node is on chain %q, which is not one of BTX's", text.Printable(info.Chain))}
	case chain.Prefix != c.address.Prefix:
		return checkup{}, work.SettingsError{Err: fmt.Errorf("the payout address is for %s, but the node is on chain %q, whose addresses start with %s1z",
			c.address.Network, chain.Name, chain.Prefix)}
	case info.Relay || info.Mode == "relay":
		return checkup{}, errRelay
	}
	// Mining can do without this call, which an rpcwhitelist may forbid.
	network := btxrpc.NetworkInfo{Connections: -1}
	_ = c.rpc.Call(ctx, "getnetworkinfo", &network)
	return checkup{
		Status: Status{
			Version: text.Printable(strings.Trim(network.Subversion, "/")),
			Chain:   chain.Name, Height: info.Blocks, TipTime: time.Unix(info.Time, 0), Peers: network.Connections,
		},
		chain: chain, best: info.Best, behind: info.Headers - info.Blocks, syncing: info.Syncing, stale: info.Stale,
	}, nil
}

// The troubles of a node. Their text is constant so that each is reported once.
var (
	errSyncing  = errors.New("the node is still syncing")
	errStale    = errors.New("the node says that its chain is stale (is_stale): blocks mined on it would be worthless")
	errOldChain = errors.New("the node counts itself as syncing but knows of no newer blocks")
	errNoPeers  = errors.New("the node has no peers, so its blocks reach nobody")
	errBehind   = errors.New("the node has headers beyond the blocks that it has verified: it may be lagging")
	errStaleTip = fmt.Errorf("the node's best block is over %.0f minutes old: it may have split from the network", staleTip.Minutes())
)

var errRelay = work.SettingsError{Err: errors.New("the node only relays addresses and cannot be mined on: start it without -matmulvalidation=relay, or use another")}

var (
	errOldRelease = errors.New("the node's release is older than 0.34.14 and lacks mainnet's rules from height 244,000, so it can split from the network: update it")
	release       = regexp.MustCompile(`^BTX:(\d+)\.(\d+)\.(\d+)`)
)

func (c checkup) outdated() bool {
	var numbers []int
	for _, digits := range release.FindStringSubmatch(c.Version) {
		if n, err := strconv.Atoi(digits); err == nil {
			numbers = append(numbers, n)
		}
	}
	return c.chain.Name == "main" && len(numbers) == 3 && slices.Compare(numbers, []int{0, 34, 14}) < 0
}

// diagnose returns the node's worst trouble, and whether that is grave: bad
// enough to prefer another source. Regtest is alone and idle by design.
func (c checkup) diagnose(guard btxrpc.Guard, now time.Time) (grave bool, trouble error) {
	public := c.chain.Name != "regtest"
	switch {
	case c.syncing && c.behind > maxUnverified:
		return true, errSyncing
	case c.stale:
		return true, errStale
	case c.Peers == 0:
		return public, errNoPeers
	case c.syncing:
		return public, errOldChain
	case public && now.Sub(c.TipTime) > staleTip:
		return true, errStaleTip
	case guard.Enabled && !guard.Healthy:
		split := guard.Reason == "local_tip_behind_peer_median" || guard.Reason == "peer_tip_hash_mismatch"
		return split, fmt.Errorf("the node doubts its own chain: %s", text.Printable(guard.Reason))
	case c.behind > maxUnverified:
		return false, errBehind
	}
	return false, nil
}

// assess publishes the node's status and logs what has changed. It returns the
// reason not to mine, if there is one.
func (s *poller) assess() error {
	status := s.checkup.Status
	status.Height = max(status.Height, int64(s.template.Height)-1)
	grave, trouble := s.checkup.diagnose(s.template.Guard, time.Now())
	if s.checkup.outdated() {
		if grave = true; trouble == nil {
			trouble = errOldRelease
		} else {
			trouble = fmt.Errorf("%w; %w", trouble, errOldRelease)
		}
	}
	if trouble != nil {
		status.Warning = trouble.Error()
	}
	s.feed.Status(work.NodeStatus{Version: status.Version, Peers: status.Peers, TipTime: status.TipTime, Warning: status.Warning})
	log := s.log.With("version", status.Version, "chain", status.Chain, "height", status.Height, "tip_age", time.Since(status.TipTime).Round(time.Second))
	if status.Peers >= 0 {
		log = log.With("peers", status.Peers)
	}
	switch last := s.status.Swap(&status); {
	case last != nil && last.Warning == status.Warning:
	case trouble != nil:
		log.Warn(status.Warning)
	default:
		log.Info("the node is ready")
	}
	if errors.Is(trouble, errSyncing) || errors.Is(trouble, errStale) || grave && s.options.RequireHealthy {
		return trouble
	}
	return nil
}
