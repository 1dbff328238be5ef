package btxpool

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"btxminer/internal/rules/btxnet"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/wallet"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

// login is the BTX dialect with named parameters and a nonce range in each job.
type login struct {
	reader
	previous loginJob
}

// loginJob leaves out cleanJobs: clients disagree on it, and the parent says more.
type loginJob struct {
	ID          loose.Value `json:"jobId"`
	Height      loose.Value `json:"height"`
	Version     loose.Value `json:"nVersion"`
	Prev        loose.Value `json:"prevHash"`
	Merkle      loose.Value `json:"merkleRoot"`
	Time        loose.Value `json:"nTime"`
	Bits        loose.Value `json:"nBits"`
	N           loose.Value `json:"matmulDim"`
	B           loose.Value `json:"b"`
	R           loose.Value `json:"r"`
	GateBits    loose.Value `json:"epsilonBits"`
	MTP         loose.Value `json:"parentMtp"`
	SeedA       loose.Value `json:"seedA"`
	SeedB       loose.Value `json:"seedB"`
	Target      loose.Value `json:"shareTarget"`
	NoncePrefix loose.Value `json:"noncePrefix"`
	NonceBits   loose.Value `json:"nonceBits"`
	Profile     loose.Value `json:"profile"`
	Algo        loose.Value `json:"algo"`
	Rule        loose.Value `json:"devnetRule"`
}

func openLogin(conn dialect.Conn, network btxnet.Network) dialect.Dialect {
	address, worker := wallet.SplitWorker(conn.User())
	conn.LogIn("login", loose.Encode(struct {
		Address string `json:"address"`
		Worker  string `json:"worker"`
		Agent   string `json:"agent"`
	}{address, cmp.Or(worker, "default"), conn.Agent()}))
	return &login{reader: reader{Conn: conn, network: network}}
}

func (l *login) Notify(m dialect.Message) error {
	if m.Method != "job" {
		return nil
	}
	var j loginJob
	loose.Decode(m.Params, &j)
	j.inherit(l.previous)
	err := l.Take(l.readJob(j))
	if err == nil {
		l.previous = j
	}
	return err
}

// inherit fills in what pools send only with the first job on a parent.
func (j *loginJob) inherit(previous loginJob) {
	j.NoncePrefix = j.NoncePrefix.Or(previous.NoncePrefix)
	if j.Height == previous.Height {
		j.NonceBits, j.Target = j.NonceBits.Or(previous.NonceBits), j.Target.Or(previous.Target)
	}
	if j.Prev == previous.Prev {
		j.MTP = j.MTP.Or(previous.MTP)
	}
}

func (l *login) readJob(j loginJob) (*dialect.Offer, error) {
	if digits := pow.TrimHex(j.Target.Text()); digits != "" && len(digits) < 64 {
		j.Target = loose.Encode(digits + strings.Repeat("0", 64-len(digits)))
	}
	o, time, err := l.read(job{
		id: j.ID, version: j.Version, prev: j.Prev, merkle: j.Merkle, time: j.Time, bits: j.Bits, target: j.Target,
		height: j.Height, parentMTP: j.MTP, seedA: j.SeedA, seedB: j.SeedB,
		n: j.N, b: j.B, r: j.R, gateBits: j.GateBits, profile: j.Profile.Or(j.Algo), rule: j.Rule,
	})
	if err != nil {
		return nil, err
	}
	var f loose.Fields
	free := f.Integer("nonceBits", j.NonceBits.Or("40"), 64)
	f.Expect(free > 0, "nonceBits", j.NonceBits, "at least 1")
	o.Nonces = dialect.NoncesAfter(f.Integer("noncePrefix", j.NoncePrefix.Or("0"), math.MaxUint64>>free), free)
	o.Share = func(nonce uint64) (string, loose.Value) {
		return "submit", loose.Encode(struct {
			ID    loose.Value `json:"jobId"`
			Time  uint32      `json:"nTime"`
			Nonce string      `json:"nonce64"`
		}{o.PoolID, time, strconv.FormatUint(nonce, 10)})
	}
	return o, f.Err
}
