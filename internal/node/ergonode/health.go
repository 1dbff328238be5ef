package ergonode

import (
	"cmp"
	"context"
	"errors"
	"time"

	"btxminer/internal/base/text"
	"btxminer/internal/node"
)

// The calls that show the node's health.
const (
	InfoPath       = "/info"
	LastHeaderPath = "/blocks/lastHeaders/1"
)

const (
	oldTip = 40 * time.Minute // twenty block times
	// A node has a header or two before their blocks. From six on, it would not
	// start to mine itself, but once it has started it never stops.
	maxUnverified, stillSyncing = 2, 6
)

// An Info is the answer at InfoPath. A zero or nil is a figure that the node does not give.
type Info struct {
	Version    string `json:"appVersion"`
	Network    string `json:"network"`
	Headers    int64  `json:"headersHeight"`
	Blocks     int64  `json:"fullHeight"`
	PeerHeight int64  `json:"maxPeerHeight,omitempty"`
	Peers      *int   `json:"peersCount,omitempty"`
	Mining     *bool  `json:"isMining,omitempty"`
	Clock      int64  `json:"currentTime"` // Unix milliseconds
}

type nodeInfo struct {
	Info
	skew time.Duration
}

func (s *poller) startProbes() {
	s.info = node.StartProbe(s.feed, InfoPath, func(ctx context.Context) (info nodeInfo, err error) {
		if err = s.get(ctx, InfoPath, &info.Info); info.Clock > 0 {
			info.skew = node.Skew(time.UnixMilli(info.Clock))
		}
		return info, err
	})
	s.tipTime = node.StartProbe(s.feed, LastHeaderPath, func(ctx context.Context) (time.Time, error) {
		var headers [1]Header
		if err := s.get(ctx, LastHeaderPath, &headers); err != nil || headers[0].Time <= 0 {
			return time.Time{}, cmp.Or(err, errors.New("the node shows no header"))
		}
		return time.UnixMilli(headers[0].Time), nil
	})
	s.feed.AwaitProbes()
}

func (s *poller) assess(t task) node.Health {
	info, _ := s.info.Latest()
	h := node.Health{
		Version: text.Printable(info.Version), Chain: text.Printable(info.Network),
		Height: uint64(t.puzzle.Height) - 1, Peers: *cmp.Or(info.Peers, new(-1)), Skew: info.skew,
	}
	if info.Clock > 0 { // this rig's clock is no judge of the tip
		h.TipTime, _ = s.tipTime.Latest()
	}
	if trouble := diagnose(h, info.Info); trouble.Reason != "" {
		h.Troubles = []node.Trouble{trouble}
	}
	return h
}

// diagnose returns the node's worst trouble, if it has one. It measures from the
// candidate, which can lag behind the node's blocks too. A peer can claim any
// height, so that alone stops nothing.
func diagnose(h node.Health, info Info) node.Trouble {
	behind, behindPeers := info.Headers-int64(h.Height), info.PeerHeight-int64(h.Height) >= stillSyncing
	switch public := h.Chain != "devnet"; {
	case behind >= stillSyncing:
		return node.Trouble{Severity: node.Unfit, Reason: "the node is still syncing: its candidate is far behind its own headers"}
	case behindPeers && h.TipAge() > oldTip:
		return node.Syncing
	case behind > maxUnverified:
		return node.Trouble{Severity: node.Grave, Reason: "the node has headers beyond its candidate: it is lagging"}
	case public && h.Peers == 0:
		return node.NoPeers
	case public && h.TipAge() > oldTip:
		return node.OldTip(oldTip)
	case behindPeers:
		return node.Trouble{Severity: node.Advisory, Reason: "a peer of the node claims a longer chain: the node may be lagging"}
	}
	return node.Trouble{}
}
