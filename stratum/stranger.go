package stratum

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/dialect"
)

// This file names a server that is not what the user took it for.

const foreignAdvice = "the port may be for another coin (-a), or the pool may have a dialect of its own that btxminer does not speak"

var (
	errStranger   = errors.New("this port is no plain stratum pool")
	errUnreadable = errors.New("the pool's work is not for this coin")
)

// isForAnotherCoin notes the signs of another coin's pool, until there is a job
// of ours. A job or a demand settles it. A reply is only a hint, since pools
// copy each other's.
func (c *connection) isForAnotherCoin(m dialect.Message) bool {
	if c.jobs.latest != nil || c.pools.recognises(m) {
		return false
	}
	i := slices.IndexFunc(coins, func(p coinPools) bool { return p.recognises(m) })
	if i >= 0 {
		c.otherCoin = &coins[i]
	}
	return i >= 0 && m.Method != ""
}

// explain adds the other coin to the error of a connection that gave no job.
func (c *connection) explain(err error) error {
	if c.otherCoin == nil || c.jobs.latest != nil {
		return err
	}
	return work.SettingsError{Err: fmt.Errorf("this looks like %s pool: use -a %s, or another port (%w)", c.otherCoin.name, c.otherCoin.coin, err)}
}

// recognise returns an error that says what to type instead, if a server's
// first bytes are those of another protocol.
func (c *client) recognise(greeting []byte) error {
	const tlsAlert, http2Settings = "\x15\x03", "\x04\x00\x00\x00\x00\x00"
	starts := func(prefix string) bool { return bytes.HasPrefix(greeting, []byte(prefix)) }
	var advice string
	switch address := c.endpoint.url.Host; {
	case starts("HTTP/1.0 5"), starts("HTTP/1.1 5"): // perhaps only the front of a pool that is down
		return fmt.Errorf("%w: it answers with an HTTP server's error", errStranger)
	case starts("HTTP/"):
		advice = fmt.Sprintf("it speaks HTTP; for a node give -o %s://%s, or for a pool over WebSocket -o stratum+ws://%[2]s", c.pools.nodeScheme, address)
	case starts("\x00\x00") && len(greeting) > 3 && bytes.HasPrefix(greeting[3:], []byte(http2Settings)):
		advice = "it speaks HTTP/2, as a Kaspa node does for gRPC; give -a kheavyhash -o grpc://" + address
	case starts(tlsAlert):
		advice = "it speaks TLS; give -o stratum+ssl://" + address
	case starts("SSH-"):
		advice = "it speaks SSH; check the port"
	default:
		return nil
	}
	return work.SettingsError{Err: fmt.Errorf("%w: %s", errStranger, advice)}
}
