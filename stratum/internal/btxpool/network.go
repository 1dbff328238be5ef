package btxpool

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"btxminer/internal/base/text"
	"btxminer/internal/rules/btxnet"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/pow/m31"
)

// chooseNetwork returns what a BTX job does not say: the rule at each height,
// and the sizes that hold unless the job gives its own.
func chooseNetwork(options Options) (btxnet.Network, error) {
	n, err := btxnet.Find(options.Network)
	if err != nil {
		return n, err
	}
	n.Shape = cmp.Or(options.Shape, n.Shape)
	return n.WithEpisodesFrom(options.EpisodeHeight), n.Shape.Validate()
}

// A rule is how the blocks at one height are mined. A devnet, whose rules are
// its own, states one in each job.
type rule struct {
	Seeds  btx.SeedRule   `json:"seeds"`
	Digest m31.DigestRule `json:"digest"` // empty for an episode
	Shape  episode.Shape  `json:"shape"`
}

func ruleAt(network btxnet.Network, height uint32) (rule, error) {
	r, _, err := network.RuleAt(height)
	return rule{r.Seeds, r.Digest, r.Shape}, err
}

func (r rule) isEpisode() bool { return r.Digest == "" }

// coinName matches what pools and miners call BTX whatever its puzzle: btx, btxv4, matmul.
var coinName = regexp.MustCompile(`^(?i)(btx)?[-_/ ]?(matmul)?([-_ ]?pow)?([-_/ ]?v[0-9.]+)?$`)

// checkProfile refuses a job that names a puzzle other than the rule's.
func (r rule) checkProfile(profile string) error {
	if coinName.MatchString(profile) {
		return nil
	}
	switch strings.ReplaceAll(strings.ToLower(profile), "_", "-") {
	case "btx-live":
		if !r.isEpisode() {
			return nil
		}
	case "enc-rc", "enc-rc-v46", "enc-rc-v47":
		if r.isEpisode() {
			return nil
		}
	default:
		return fmt.Errorf("the job has profile %q, which this version cannot compute: update btxminer", text.PrintableUpTo(profile, 40))
	}
	return fmt.Errorf("the job has profile %q, which is not the rule at its height: check the network setting", profile)
}
