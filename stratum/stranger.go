package stratum

import (
	"bytes"
	"errors"
	"fmt"
	"net"

	"btxminer/internal/rules/work"
)

var errStranger = errors.New("this port is no plain stratum pool")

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
		advice = fmt.Sprintf("it speaks HTTP; for a node give -o %s://%s, or for a pool over WebSocket -o stratum+ws://%[2]s", c.NodeScheme, address)
	case starts("\x00\x00") && len(greeting) > 3 && bytes.HasPrefix(greeting[3:], []byte(http2Settings)):
		advice = fmt.Sprintf("it speaks HTTP/2, as a Kaspa node does for gRPC; start rusty-kaspa with --rpclisten-json, and give -a kheavyhash -o ws://%s",
			net.JoinHostPort(c.endpoint.url.Hostname(), "18110"))
	case starts(tlsAlert):
		advice = "it speaks TLS; give -o stratum+ssl://" + address
	case starts("SSH-"):
		advice = "it speaks SSH; check the port"
	default:
		return nil
	}
	return work.SettingsError{Err: fmt.Errorf("%w: %s", errStranger, advice)}
}
