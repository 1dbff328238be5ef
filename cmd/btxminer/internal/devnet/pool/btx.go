package pool

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/pow/m31"
)

const (
	filler             = "00000000"
	capabilityProtocol = "devnet-pool/1"
	capability         = "matmul_nonce_seed_v2"
)

// candidateOf returns the zero value for a puzzle of another coin.
func candidateOf(puzzle pow.Puzzle) btx.Candidate {
	switch p := puzzle.(type) {
	case m31.Puzzle:
		return p.Candidate
	case episode.Puzzle:
		return p.Candidate
	}
	return btx.Candidate{}
}

// describe returns a puzzle's M31 sizes, and its rule as JSON. A real pool
// leaves the rule to the height, but a devnet's heights are its own.
func describe(puzzle pow.Puzzle) (b, r, gateBits int, rule string) {
	if p, ok := puzzle.(episode.Puzzle); ok {
		shape, _ := json.Marshal(p.Shape) // integers alone
		return 16, 8, 18, fmt.Sprintf(`{"seeds":%q,"shape":%s}`, p.Seeds, shape)
	}
	p, _ := puzzle.(m31.Puzzle)
	return p.B, p.R, p.GateBits, fmt.Sprintf(`{"seeds":%q,"digest":%q}`, p.Seeds, p.Rule)
}

// BTX is the classic dialect, which gives way to the login dialect for a miner that speaks it.
var BTX Dialect = classic{}

type classic struct{}

func (classic) StaleJobsHonoured() int { return 0 }

func (classic) Subscribe(m *Miner, r Request) {
	if m.pool.options.Variant == LoginOnly {
		m.answer(r, &fault{codeUnknownMethod, "method not found"})
		return
	}
	m.Reply(r, fmt.Sprintf(`[[["mining.notify","%d"]],"%08x",%d]`, m.prefix, m.firstNonce()>>32, len(filler)/2))
}

func (classic) Greet(m *Miner) {
	if m.held = m.pool.options.Variant == Capabilities; m.held {
		m.Notify("mining.capability.req", fmt.Sprintf(`[%q,[%q]]`, capabilityProtocol, capability))
	}
}

func (m *Miner) acknowledged(r Request) {
	var (
		params       [3]json.RawMessage
		capabilities []string
		solver       pow.Bytes32
	)
	if json.Unmarshal(r.Params, &params) != nil || string(params[0]) != strconv.Quote(capabilityProtocol) ||
		json.Unmarshal(params[1], &capabilities) != nil || !slices.Contains(capabilities, capability) ||
		json.Unmarshal(params[2], &solver) != nil {
		m.Notify("mining.notify_incompatible", fmt.Sprintf(`["%s is required"]`, capability))
		m.hangUp()
		return
	}
	m.held = false
	m.assign()
}

func (classic) Announce(m *Miner, a *Assignment) {
	c := candidateOf(a.Puzzle)
	h := c.Header
	b, r, gateBits, rule := describe(a.Puzzle)
	more := fmt.Sprintf(`{"block_height":%d,"parent_mtp":%d,"matmul_n":%d,"matmul_b":%d,"matmul_r":%d,"epsilon_bits":%d,`+
		`%s"nonce64_start":%d,"devnet_rule":%s}`,
		c.Height, c.ParentMTP, h.Dim, b, r, gateBits, givenSeeds(c, "seed_a", "seed_b"), m.firstNonce(), rule)
	m.Notify("mining.set_difficulty", fmt.Sprintf(`[%g]`, a.Tries))
	m.Notify("mining.notify", fmt.Sprintf(`[%q,%d,%q,%q,%d,"%08x",%q,%t,%s]`,
		a.PoolID, uint32(h.Version), h.Prev, h.Merkle, h.Time, h.Bits, a.ShareTarget, a.Clean, more))
}

func givenSeeds(c btx.Candidate, keyA, keyB string) string {
	if c.Seeds != btx.SeedsGiven {
		return ""
	}
	return fmt.Sprintf(`%q:%q,%q:%q,`, keyA, c.Header.SeedA, keyB, c.Header.SeedB)
}

func (classic) ReadShare(_ *Miner, raw json.RawMessage) (Claim, error) {
	var params []string
	if json.Unmarshal(raw, &params) != nil || len(params) != 5 || params[2] != filler || len(params[3]) != 8 {
		return Claim{}, errMalformed
	}
	time, err := strconv.ParseUint(params[3], 16, 32)
	if err != nil {
		return Claim{}, errMalformed
	}
	nonce, err := parseNonce(params[4])
	return Claim{params[0], params[1], nonce, uint32(time)}, err
}

type login struct{}

func (login) StaleJobsHonoured() int { return 0 }

func (m *Miner) logIn(r Request) {
	var params struct{ Address string }
	_ = json.Unmarshal(r.Params, &params) // a fault leaves no address, which is refused
	m.dialect = login{}
	m.authorise(r, strings.TrimSpace(params.Address))
}

func (login) Subscribe(m *Miner, r Request) {
	m.answer(r, &fault{codeUnknownMethod, "method not found"})
}

func (login) Greet(*Miner) {}

func (login) Announce(m *Miner, a *Assignment) {
	c := candidateOf(a.Puzzle)
	h := c.Header
	b, r, gateBits, rule := describe(a.Puzzle)
	m.Notify("job", fmt.Sprintf(`{"jobId":%q,"height":%d,"nVersion":%d,"prevHash":%q,"merkleRoot":%q,"nTime":%d,"nBits":"%08x",`+
		`"matmulDim":%d,"b":%d,"r":%d,"epsilonBits":%d,"parentMtp":%d,%s"shareTarget":%q,"noncePrefix":"%d","nonceBits":%d,`+
		`"cleanJobs":%t,"devnetRule":%s}`,
		a.PoolID, c.Height, uint32(h.Version), h.Prev, h.Merkle, h.Time, h.Bits,
		h.Dim, b, r, gateBits, c.ParentMTP, givenSeeds(c, "seedA", "seedB"), a.ShareTarget, m.prefix, freeBits, a.Clean, rule))
}

func (login) ReadShare(m *Miner, raw json.RawMessage) (Claim, error) {
	var params struct {
		Job   string `json:"jobId"`
		Time  uint32 `json:"nTime"`
		Nonce uint64 `json:"nonce64,string"`
	}
	err := json.Unmarshal(raw, &params)
	return Claim{m.user, params.Job, params.Nonce, params.Time}, err
}
