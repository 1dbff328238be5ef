package btxnode

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"btxminer/internal/node"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/btxblock"
	"btxminer/internal/rules/btxnet"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/work"
)

// jobLifetime keeps the header's time fresh while the template stays the same.
const jobLifetime = time.Minute

// A poller is one Run. It asks often for the tip, which costs a node next to
// nothing, and never waits in a long poll: each of those holds one of the node's
// 16 threads, even after its caller has gone, and with all held no block gets in.
type poller struct {
	*Client
	feed   *node.Feed
	health *healthProbes // nil until the node has started

	tipCall optionalCall
	seenTip btx.Hash // by tipCall, before the template was fetched

	template btxrpc.Template // zero while the node has none to give
	skew     time.Duration
	fetched  time.Time
	cost     time.Duration // how long the template took
	siblings *node.Siblings
	profiles profiles

	job      *work.Job
	jobBasis basis
	jobTime  time.Time
	jobs     int
}

// A basis tells a template with news from one that repeats the last.
type basis struct {
	longPollID   string
	bits, reward uint64
}

func (p *poller) run(ctx context.Context) error {
	for {
		pause, err := p.pace.tip, p.refresh(ctx)
		if notReady(err) {
			pause, p.template = p.pace.template, btxrpc.Template{}
			p.feed.Idle(err)
		} else if err := p.mine(ctx, err); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-p.submitted:
		case <-time.After(pause):
		}
	}
}

// notReady recognises a node that is up and will have work later.
func notReady(err error) bool {
	code := btxrpc.Code(err)
	return code == btxrpc.CodeStarting || code == btxrpc.CodeSyncing || code == btxrpc.CodeNotConnected
}

// mine acts on the result of refresh. What the node says of itself may explain
// a failure better than the failure does.
func (p *poller) mine(ctx context.Context, failure error) error {
	if p.health == nil {
		p.health = startProbes(p.feed, p.rpc)
	}
	if err := cmp.Or(p.checkSettings(), p.feed.Tolerate(failure)); err != nil || failure != nil {
		return err
	}
	return p.offer(ctx)
}

// refresh fetches a template if the tip has moved or the last is due for renewal.
func (p *poller) refresh(ctx context.Context) error {
	tip := p.seenTip
	if p.template.Height > 0 && !p.due(p.pace.template) {
		if p.tipCall.try(ctx, tipDeadline, p.rpc, "getbestblockhash", &tip) {
			if tip == p.template.Parent || tip == p.seenTip {
				return nil
			}
		} else if !p.due(p.pace.tip) {
			return nil
		}
	}
	asked := time.Now()
	t, err := p.getTemplate(ctx)
	if err != nil {
		return err
	}
	if t.Parent != p.template.Parent {
		p.tip.Store(&t.Parent)
		p.siblings = node.NewSiblings()
		p.profiles.newParent(p.feed.Heartbeat)
	}
	p.template, p.seenTip, p.skew, p.fetched, p.cost = t, tip, node.Skew(t.Clock()), time.Now(), time.Since(asked)
	return nil
}

// due stretches a pause between templates to ten times what the last one took,
// up to a limit, so that a farm eases off a node that is busy.
func (p *poller) due(pause time.Duration) bool {
	return time.Since(p.fetched) >= min(max(pause, 10*p.cost), 6*pause)
}

// offer turns the current template into a job, or says why it cannot be mined.
func (p *poller) offer(ctx context.Context) error {
	t := p.template
	if !p.feed.Assess(p.assess()) {
		return nil
	}
	if current, err := p.profiles.update(ctx, p.rpc, t); !current {
		p.fetched = time.Time{}
		return err
	}
	profile, err := p.profiles.of(t, p.chain())
	var rule btxblock.Rule
	if err == nil {
		rule, err = proofRule(t, profile, p.productHeight())
	}
	if err == nil {
		err = p.offerUnder(rule)
	}
	if err != nil {
		p.feed.Idle(fmt.Errorf("cannot mine block %d: %w", t.Height, err))
	}
	return nil
}

func (p *poller) offerUnder(rule btxblock.Rule) error {
	t := p.template
	live, from := p.feed.Follow(fmt.Sprint(t.Parent, rule)), basis{t.LongPollID, uint64(t.Bits), *t.Reward}
	if p.job != nil && p.job.Live == live && p.jobBasis == from && time.Since(p.jobTime) < jobLifetime {
		return nil
	}
	var extranonce [8]byte
	_, _ = rand.Read(extranonce[:]) // never fails
	d, err := newDraft(t, rule, p.address.Script, extranonce)
	if err != nil {
		return err
	}
	d.digestInDoubt = rule.Digest != "" && (p.chain().Name == "regtest" || p.options.ProductHeight != nil)
	p.jobs++
	p.job, p.jobBasis, p.jobTime = p.newJob(live, fmt.Sprintf("%d.%d", t.Height, p.jobs), d, p.siblings), from, time.Now()
	p.feed.Job(p.job)
	return nil
}

func (p *poller) productHeight() uint32 {
	if p.options.ProductHeight != nil {
		return *p.options.ProductHeight
	}
	// No call reveals it. A developers' chain is not listed, and has it from the start.
	network, _ := btxnet.Find(p.chain().Name)
	return uint32(network.Product)
}
