package btxpool

import (
	"strings"

	"btxminer/internal/rules/btxnet"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/m31"
	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

// classic is BTX's usual dialect: Bitcoin's method names around a finished header.
type classic struct {
	reader
	settings  Options
	dashboard dashboard
	filler    string          // the extranonce2 of a share, which enters no header
	fallback  dialect.Dialect // takes over once the pool has refused this one
}

// openClassic describes the rig in its greeting if extended, which not every pool bears.
func openClassic(conn dialect.Conn, network btxnet.Network, settings Options, extended bool) dialect.Dialect {
	c := &classic{reader: reader{Conn: conn, network: network}, settings: settings, dashboard: newDashboard(conn), filler: "00000000"}
	if extended {
		conn.Subscribe(c.subscribed, c.dashboard.describe(settings.GPUs))
	} else {
		conn.Subscribe(c.subscribed)
	}
	return c
}

func (c *classic) subscribed(reply dialect.Message) {
	switch no := reply.Refusal(); {
	case no == nil:
		var named struct {
			Size loose.Value `json:"extranonce2_size"`
		}
		loose.Decode(reply.Result, &named)
		if err := c.setFiller(named.Size.Or(reply.Result.Elements()[2])); err != nil {
			c.Warn("ignored part of the subscription", err)
		}
		if c.Authorise(); c.settings.Report {
			c.Report(c.dashboard.report)
		}
	case no.Code == dialect.CodeIncompatible || no.Temporary():
		c.FailHandshake("mining.subscribe", no)
	case c.settings.Dialect == "auto":
		c.Misunderstood()
		c.Log().Debug("trying the login dialect", "reason", c.Printable(no.String()))
		c.fallback = openLogin(c.Conn, c.network)
	default:
		c.Misunderstood()
		c.FailHandshake("mining.subscribe", no)
	}
}

func (c *classic) setFiller(size loose.Value) error {
	var f loose.Fields
	if n := f.Integer("extranonce2 size", size.Or(loose.Encode(len(c.filler)/2)), 32); f.Err == nil {
		c.filler = strings.Repeat("00", int(n))
	}
	return f.Err
}

// Notify ignores mining.set_difficulty: its unit differs by pool, and each job has its target.
func (c *classic) Notify(m dialect.Message) error {
	if c.fallback != nil {
		return c.fallback.Notify(m)
	}
	switch m.Method {
	case "mining.notify":
		return c.Take(c.readJob(m.Params.Elements()))
	case "mining.set_extranonce":
		return c.setFiller(m.Params.Elements()[1])
	case "mining.capability.req":
		c.Send(acknowledge(m))
	case "mining.notify_incompatible":
		c.Leave(m.Params.Text())
	}
	return nil
}

// readJob ignores clean_jobs, which pools set on jobs that void nothing.
func (c *classic) readJob(params [9]loose.Value) (*dialect.Offer, error) {
	var more struct {
		Height     loose.Value `json:"block_height"`
		MTP        loose.Value `json:"parent_mtp"`
		MedianTime loose.Value `json:"parent_median_time_past"`
		N          loose.Value `json:"matmul_n"`
		B          loose.Value `json:"matmul_b"`
		R          loose.Value `json:"matmul_r"`
		GateBits   loose.Value `json:"epsilon_bits"`
		SeedA      loose.Value `json:"seed_a"`
		SeedB      loose.Value `json:"seed_b"`
		Start      loose.Value `json:"nonce64_start"`
		Profile    loose.Value `json:"profile"`
		Algo       loose.Value `json:"algo"`
		Rule       loose.Value `json:"devnet_rule"`
	}
	loose.Decode(params[8], &more)
	o, time, err := c.read(job{
		id: params[0], version: params[1], prev: params[2], merkle: params[3], time: params[4], bits: params[5], target: params[6],
		height: more.Height, parentMTP: more.MTP.Or(more.MedianTime), seedA: more.SeedA, seedB: more.SeedB,
		n: more.N, b: more.B, r: more.R, gateBits: more.GateBits, profile: more.Profile.Or(more.Algo), rule: more.Rule,
	})
	if err != nil {
		return nil, err
	}
	var f loose.Fields
	o.Nonces = work.AllNonces(f.Uint64("nonce64_start", more.Start.Or("0")))
	o.Spread = spread(o.Puzzle)
	o.Share = func(nonce uint64) (string, loose.Value) {
		return "mining.submit", loose.List(loose.Encode(c.User()), o.PoolID, loose.Encode(c.filler), loose.Encode(pow.Hex32(time)), loose.Encode(pow.Hex64(nonce)))
	}
	return o, f.Err
}

// spread keeps an episode's start within the 2^32 nonces that pools leave
// between miners. A gate runs through those in seconds, and no pool minds.
func spread(puzzle pow.Puzzle) uint64 {
	if p, ok := puzzle.(m31.Puzzle); ok && p.GateBits > 0 {
		return 1 << 47
	}
	return 1 << 31
}
