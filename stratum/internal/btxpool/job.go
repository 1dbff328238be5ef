package btxpool

import (
	"errors"
	"fmt"
	"math"

	"btxminer/internal/rules/btxnet"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/pow/m31"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

// maxWordBytes is 128 times what a mainnet transcript takes.
const maxWordBytes = 16 << 20

// A job is what the jobs of both BTX dialects have in common.
type job struct {
	id, version, prev, merkle, time, bits, target loose.Value
	height, parentMTP, seedA, seedB               loose.Value
	n, b, r, gateBits                             loose.Value
	profile, rule                                 loose.Value
}

// A reader turns the jobs of one connection into offers.
type reader struct {
	dialect.Conn
	network     btxnet.Network
	warnedOfDim bool
}

// read returns an offer that lacks its nonces and its way to submit, and the
// header's time, which a share repeats.
func (r *reader) read(j job) (o *dialect.Offer, time uint32, err error) {
	var f loose.Fields
	o = &dialect.Offer{PoolID: f.JobID(j.id)}
	candidate := j.candidate(&f)
	f.Hash("share target", j.target, &o.Target)
	if f.Err != nil {
		return nil, 0, f.Err
	}
	if o.BlockTarget, err = pow.FromCompact(candidate.Header.Bits); err != nil {
		return nil, 0, err
	}
	o.Parent, o.Height = candidate.Header.Prev.String(), uint64(candidate.Height)
	rule, obstacle := r.ruleFor(j, candidate.Height)
	if o.Obstacle = obstacle; obstacle != nil {
		return o, 0, nil
	}
	j.addSeeds(&f, &candidate, rule.Seeds)
	if rule.isEpisode() {
		o.Puzzle = r.episode(&f, j, candidate, rule)
	} else {
		o.Puzzle = r.m31(&f, j, candidate, rule)
	}
	return o, candidate.Header.Time, f.Err
}

func (j job) candidate(f *loose.Fields) (c btx.Candidate) {
	c.Header.Version = int32(f.Uint32("version", j.version))
	f.Hash("previous block hash", j.prev, &c.Header.Prev)
	f.Hash("merkle root", j.merkle, &c.Header.Merkle)
	c.Header.Time = f.Uint32("time", j.time)
	var bits pow.Hex32
	f.Expect(bits.UnmarshalText([]byte(j.bits.Text())) == nil, "nBits", j.bits, "8 hex digits")
	c.Header.Bits = uint32(bits)
	c.Height = uint32(f.Integer("height", j.height, math.MaxInt32))
	return c
}

// ruleFor picks the job's rule, or says why the job cannot be computed.
func (r *reader) ruleFor(j job, height uint32) (picked rule, err error) {
	if !loose.Decode(j.rule, &picked) {
		if picked, err = ruleAt(r.network, height); err != nil {
			return picked, err
		}
	}
	if err := picked.checkProfile(j.profile.Text()); err != nil {
		return picked, err
	}
	if n, _ := j.n.Integer(); n == btxnet.MainnetEpisodeDim && !picked.isEpisode() {
		return picked, fmt.Errorf("the job has an episode's dimension, but height %d of %s has none: check the network setting", height, r.network.Name)
	}
	if picked.Seeds == btx.SeedsV3 && j.parentMTP.Absent() {
		return picked, errors.New("the job lacks parent_mtp, from which its seeds derive: the pool needs an update")
	}
	return picked, nil
}

func (j job) addSeeds(f *loose.Fields, c *btx.Candidate, seeds btx.SeedRule) {
	c.Seeds = seeds
	switch {
	case seeds == btx.SeedsV3:
		c.ParentMTP = int64(f.Integer("parent_mtp", j.parentMTP, math.MaxInt64))
	case seeds == btx.SeedsGiven || seeds == btx.SeedsV1 && j.seedA.Text() != "":
		c.Seeds = btx.SeedsGiven
		f.Hash("seed_a", j.seedA, &c.Header.SeedA)
		f.Hash("seed_b", j.seedB, &c.Header.SeedB)
	}
}

func size(f *loose.Fields, name string, v loose.Value, usual int) int {
	return int(f.Integer(name, v.Or(loose.Encode(usual)), math.MaxUint16))
}

// episode ignores the job's b, r and gate bits, which pools go on sending.
func (r *reader) episode(f *loose.Fields, j job, c btx.Candidate, rule rule) pow.Puzzle {
	dim := size(f, "matrix size", j.n, r.network.EpisodeDim)
	if rule.Shape == episode.Mainnet() && dim != btxnet.MainnetEpisodeDim {
		if !r.warnedOfDim && f.Err == nil {
			r.warnedOfDim = true
			r.Warn("the pool's job disagrees with its height",
				fmt.Errorf("it has dimension %d; mining an episode with %d, as height %d requires", dim, btxnet.MainnetEpisodeDim, c.Height))
		}
		dim = btxnet.MainnetEpisodeDim
	}
	c.Header.Dim = uint16(dim)
	return episode.Puzzle{Candidate: c, Shape: rule.Shape}
}

func (r *reader) m31(f *loose.Fields, j job, c btx.Candidate, rule rule) pow.Puzzle {
	c.Header.Dim = uint16(size(f, "matrix size", j.n, r.network.N))
	p := m31.Puzzle{
		Candidate: c,
		Rule:      rule.Digest,
		B:         size(f, "block size", j.b, r.network.B),
		R:         size(f, "noise rank", j.r, r.network.R),
		GateBits:  size(f, "gate bits", j.gateBits, r.network.GateBits),
	}
	f.Expect(p.Validate() != nil || p.WordBytes() <= maxWordBytes, "block size", loose.Encode(p.B), "one that leaves an attempt under 16 MiB")
	return p
}
