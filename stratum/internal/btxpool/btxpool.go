// Package btxpool holds the two dialects of BTX pools, classic and login.
package btxpool

import (
	"fmt"

	"btxminer/internal/rules/pow/episode"
	"btxminer/stratum/internal/pool"
)

// Options are those of package stratum that concern BTX alone.
type Options struct {
	Dialect, Network string
	EpisodeHeight    uint32
	Shape            episode.Shape
	GPUs             []string
	Report           bool
}

// Protocol lists the ways to greet a BTX pool.
func Protocol(options Options) (pool.Protocol, error) {
	network, err := chooseNetwork(options)
	if err != nil {
		return pool.Protocol{}, err
	}
	var (
		extended = func(s *pool.Session) pool.Dialect { return openClassic(s, network, options, true) }
		plain    = func(s *pool.Session) pool.Dialect { return openClassic(s, network, options, false) }
		login    = func(s *pool.Session) pool.Dialect { return openLogin(s, network) }
	)
	switch options.Dialect {
	case "auto":
		return pool.NewProtocol(extended, plain, login), nil
	case "classic":
		return pool.NewProtocol(extended, plain), nil
	case "login":
		return pool.NewProtocol(login), nil
	}
	return pool.Protocol{}, fmt.Errorf("unknown dialect %q: want auto, classic or login", options.Dialect)
}
