// Package btxpool holds the two dialects of BTX pools, classic and login.
package btxpool

import (
	"fmt"

	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

// Options are those of package stratum that concern BTX alone.
type Options struct {
	Dialect, Network string
	EpisodeHeight    uint32
	Shape            episode.Shape
	GPUs             []string
	Report           bool
}

// Recognises reports whether a message is a job of either dialect, or the capability exchange.
func Recognises(m dialect.Message) bool {
	var named loginJob
	switch params := m.Params.Elements(); m.Method {
	case "mining.notify":
		var f loose.Fields
		f.Hash("previous block hash", params[2], new(btx.Hash))
		f.Hash("merkle root", params[3], new(btx.Hash))
		return f.Err == nil
	case "job":
		return loose.Decode(m.Params, &named) && !named.Merkle.Absent() && !named.Bits.Absent()
	}
	return m.Method == "mining.capability.req"
}

// Protocol lists the ways to greet a BTX pool.
func Protocol(options Options) (dialect.Protocol, error) {
	network, err := chooseNetwork(options)
	if err != nil {
		return dialect.Protocol{}, err
	}
	var (
		extended = func(conn dialect.Conn) dialect.Dialect { return openClassic(conn, network, options, true) }
		plain    = func(conn dialect.Conn) dialect.Dialect { return openClassic(conn, network, options, false) }
		login    = func(conn dialect.Conn) dialect.Dialect { return openLogin(conn, network) }
	)
	switch options.Dialect {
	case "auto":
		return dialect.NewProtocol(extended, plain, login), nil
	case "classic":
		return dialect.NewProtocol(extended, plain), nil
	case "login":
		return dialect.NewProtocol(login), nil
	}
	return dialect.Protocol{}, fmt.Errorf("unknown dialect %q: want auto, classic or login", options.Dialect)
}
