package stratum

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"btxminer/internal/pow/btx"
	"btxminer/internal/pow/episode"
	"btxminer/internal/pow/m31"
)

const mainnetEpisodeDim = 4096

// never is above every height that a job may have.
const never = math.MaxUint32

// A network is what a BTX job does not say: the first height of each rule, and
// the sizes that hold unless the job gives its own.
type network struct {
	name                      string
	product, seedsV2, seedsV3 uint32
	m31End, episodes          uint32 // a retired puzzle lies between them
	n, b, r, gateBits         int
	shape                     episode.Shape
	episodeDim                int
}

func chooseNetwork(options Options) (network, error) {
	n := network{
		product: 61_000, seedsV2: 125_000, seedsV3: 130_500, m31End: 185_000, episodes: 185_000,
		n: 512, b: 16, r: 8, gateBits: 18, shape: episode.Mainnet(), episodeDim: mainnetEpisodeDim,
	}
	name := cmp.Or(strings.ToLower(strings.TrimSpace(options.Network)), "main")
	switch name {
	case "main", "mainnet":
	case "test", "testnet", "testnet4", "signet":
		n.m31End, n.episodes, n.n, n.b, n.r = never, never, 256, 8, 4
	case "regtest":
		n = network{seedsV2: never, seedsV3: never, m31End: 100, episodes: 101, n: 64, b: 8, r: 4, shape: episode.Toy(), episodeDim: 256}
	default:
		return n, fmt.Errorf("unknown BTX network %q: want main, test, testnet4, signet or regtest", options.Network)
	}
	n.name, n.shape = name, cmp.Or(options.Shape, n.shape)
	if options.EpisodeHeight != 0 {
		n.m31End, n.episodes = options.EpisodeHeight, options.EpisodeHeight
	}
	return n, n.shape.Validate()
}

// A rule is how the blocks at one height are mined. A devnet, whose rules are
// its own, states one in each job.
type rule struct {
	Seeds  btx.SeedRule   `json:"seeds"`
	Digest m31.DigestRule `json:"digest"` // empty for an episode
	Shape  episode.Shape  `json:"shape"`
}

func (n network) ruleAt(height uint32) (rule, error) {
	switch {
	case height >= n.episodes:
		return rule{Seeds: btx.SeedsV3, Shape: n.shape}, nil
	case height >= n.m31End:
		return rule{}, fmt.Errorf("height %d of %s has a retired puzzle that btxminer cannot compute", height, n.name)
	}
	r := rule{Seeds: btx.SeedsV1, Digest: m31.Transcript}
	if height >= n.product {
		r.Digest = m31.Product
	}
	if height >= n.seedsV3 {
		r.Seeds = btx.SeedsV3
	} else if height >= n.seedsV2 {
		r.Seeds = btx.SeedsV2
	}
	return r, nil
}

func (r rule) isEpisode() bool { return r.Digest == "" }

// checkProfile refuses a job that names a puzzle other than the rule's.
func (r rule) checkProfile(profile string) error {
	switch strings.ToLower(profile) {
	case "", "btx":
		return nil
	case "btx-live":
		if !r.isEpisode() {
			return nil
		}
	case "enc-rc", "enc-rc-v46", "enc-rc-v47":
		if r.isEpisode() {
			return nil
		}
	default:
		return fmt.Errorf("the job has profile %.40q, which this version cannot compute: update btxminer", profile)
	}
	return fmt.Errorf("the job has profile %q, which is not the rule at its height: check the network setting", profile)
}
