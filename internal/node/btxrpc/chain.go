package btxrpc

import "slices"

// A Chain is one of BTX's networks.
type Chain struct {
	Name   string // as getblockchaininfo has it
	Prefix string // of its addresses

	port      string
	directory string // below the node's data directory
}

func chains() []Chain {
	return []Chain{
		{"main", "btx", "19334", ""},
		{"test", "tbtx", "29334", "testnet3"},
		{"testnet4", "tbtx4", "48332", "testnet4"},
		{"signet", "tbtx", "38332", "signet"},
		{"regtest", "btxrt", "18443", "regtest"},
		{"shieldedv2dev", "btxv2", "19443", "shieldedv2dev"},
	}
}

// ChainOfPrefix returns the first chain whose addresses have the given prefix, if any.
func ChainOfPrefix(prefix string) Chain {
	for _, chain := range chains() {
		if chain.Prefix == prefix {
			return chain
		}
	}
	return Chain{}
}

// FindChain returns the chain that a node calls by the given name.
func FindChain(name string) (Chain, bool) {
	all := chains()
	if i := slices.IndexFunc(all, func(c Chain) bool { return c.Name == name }); i >= 0 {
		return all[i], true
	}
	return Chain{}, false
}
