package coins

import (
	"time"

	"btxminer/cmd/btxminer/internal/devnet"
	"btxminer/config"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
)

// ChainRules configure a devnet's chain.
type ChainRules struct {
	BlockTime     time.Duration
	EpisodeHeight uint32        // BTX only; zero is never
	MatrixSize    int           // BTX only; zero is mainnet's
	EpisodeShape  episode.Shape // BTX only; zero is a small one
}

// Chain starts the chain of an algorithm's devnet.
func Chain(algo string, rules ChainRules) (devnet.Chain, error) {
	c, err := lookUp(algo)
	if err != nil {
		return devnet.Chain{}, err
	}
	node, err := c.devnetNode(rules)
	chain := devnet.Chain{Node: node, Dialect: c.devnetPool, Scheme: c.nodeSchemes[0], Address: wallet.Devnet(c.wallet)}
	chain.Client = func(url, blockDir string) (work.Source, error) { return Devnet(algo, url, blockDir).New(nil, nil) }
	return chain, err
}

// Devnet returns the source for a devnet's pool or node.
func Devnet(algo, url, blockDir string) Source {
	s := Source{Algo: algo, poll: 100 * time.Millisecond}
	s.URL, s.Password = url, "x"
	// With a login of its own the client looks for no real node's cookie.
	s.NodeSettings = config.NodeSettings{RPCUser: "devnet", RPCPassword: "devnet", BlockDir: blockDir, ProductHeight: -1}
	if c, err := lookUp(algo); err == nil { // else New says so
		s.User = wallet.Devnet(c.wallet)
	}
	return s
}
