package btxnode

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"btxminer/internal/base/text"
	"btxminer/internal/node"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/work"
)

const (
	// Twenty block times pass without a block about once in 500 million.
	oldTip = 30 * time.Minute
	// A node is a header or two ahead of itself while it verifies an episode.
	maxUnverified = 2
)

type healthProbes struct {
	chain   *node.Probe[btxrpc.ChainInfo]
	network *node.Probe[btxrpc.NetworkInfo]
}

func startProbes(feed *node.Feed, rpc *btxrpc.Client) *healthProbes {
	defer feed.AwaitProbes()
	return &healthProbes{probe[btxrpc.ChainInfo](feed, rpc, "getblockchaininfo"), probe[btxrpc.NetworkInfo](feed, rpc, "getnetworkinfo")}
}

func probe[T any](feed *node.Feed, rpc *btxrpc.Client, method string) *node.Probe[T] {
	return node.StartProbe(feed, method, func(ctx context.Context) (answer T, err error) {
		err = rpc.Call(ctx, method, &answer)
		return answer, err
	})
}

var errRelay = work.SettingsError{Err: errors.New("the node only relays addresses and cannot be mined on: start it without -matmulvalidation=relay, or use another")}

// checkSettings finds out a node that is not the one to mine on.
func (p *poller) checkSettings() error {
	info, answered := p.health.chain.Latest()
	switch chain, known := btxrpc.FindChain(info.Chain); {
	case !answered:
	case !known:
		return work.SettingsError{Err: fmt.Errorf("the node is on chain %q, which is not one of BTX's", text.Printable(info.Chain))}
	case chain.Prefix != p.address.Prefix:
		return work.SettingsError{Err: fmt.Errorf("the payout address is for %s, but the node is on chain %q, whose addresses start with %s1z",
			p.address.Network, chain.Name, chain.Prefix)}
	case info.Relay || info.Mode == "relay":
		return errRelay
	}
	return nil
}

// chain goes by the payout address where the node does not tell.
func (p *poller) chain() btxrpc.Chain {
	info, _ := p.health.chain.Latest()
	named, _ := btxrpc.FindChain(info.Chain)
	return cmp.Or(named, btxrpc.ChainOfPrefix(p.address.Prefix))
}

// assess puts together what the probes and the template say.
func (p *poller) assess() node.Health {
	t := p.template
	h := node.Health{Chain: p.chain().Name, Height: uint64(t.Height) - 1, Peers: -1, Skew: p.skew}
	if network, answered := p.health.network.Latest(); answered {
		h.Version, h.Peers = text.Printable(strings.Trim(network.Subversion, "/")), *cmp.Or(network.Connections, &h.Peers)
	}
	info, answered := p.health.chain.Latest()
	tipTime := cmp.Or(info.Time, t.Times.Tip)
	if info.Blocks < int64(h.Height) { // a block has come since
		tipTime = cmp.Or(t.Times.Tip, info.Time)
	}
	if tipTime > 0 {
		h.TipTime = time.Unix(tipTime, 0)
	}
	if !answered && t.Guard.Syncing && h.Chain != "regtest" {
		h.Troubles = append(h.Troubles, node.Syncing)
	} else if trouble := diagnose(h, info, t.Guard); trouble.Reason != "" {
		h.Troubles = append(h.Troubles, trouble)
	}
	if h.Chain == "main" && outdated(h.Version) {
		h.Troubles = append(h.Troubles, node.Trouble{Severity: node.Grave,
			Reason: "the node's release is older than 0.34.14 and lacks mainnet's rules from height 244,000, so it can split from the network: update it"})
	}
	return h
}

// diagnose returns the node's worst trouble, if it has one. Regtest is alone and
// idle by design.
func diagnose(h node.Health, info btxrpc.ChainInfo, guard btxrpc.Guard) node.Trouble {
	graveIf := func(grave bool, reason string) node.Trouble {
		if grave {
			return node.Trouble{Severity: node.Grave, Reason: reason}
		}
		return node.Trouble{Severity: node.Advisory, Reason: reason}
	}
	switch public, behind := h.Chain != "regtest", info.Headers-info.Blocks > maxUnverified; {
	case info.Syncing && behind:
		return node.Syncing
	case info.Stale:
		return node.Trouble{Severity: node.Unfit, Reason: "the node says that its chain is stale (is_stale): blocks mined on it would be worthless"}
	case h.Peers == 0:
		return graveIf(public, node.NoPeers.Reason)
	case info.Syncing:
		return graveIf(public, "the node counts itself as syncing but knows of no newer blocks")
	case public && h.TipAge() > oldTip:
		return node.OldTip(oldTip)
	case guard.Enabled && !guard.Healthy:
		split := guard.Reason == "local_tip_behind_peer_median" || guard.Reason == "peer_tip_hash_mismatch"
		return graveIf(split, "the node doubts its own chain: "+text.Printable(guard.Reason))
	case behind:
		return graveIf(false, "the node has headers beyond the blocks that it has verified: it may be lagging")
	}
	return node.Trouble{}
}

var release = regexp.MustCompile(`^BTX:(\d+)\.(\d+)\.(\d+)`)

func outdated(version string) bool {
	var numbers []int
	for _, digits := range release.FindStringSubmatch(version) {
		if n, err := strconv.Atoi(digits); err == nil {
			numbers = append(numbers, n)
		}
	}
	return len(numbers) == 3 && slices.Compare(numbers, []int{0, 34, 14}) < 0
}
