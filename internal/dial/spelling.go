package dial

import (
	"fmt"
	"regexp"
	"strings"
)

var (
	// looseScheme is a scheme with anything like :// after it.
	looseScheme = regexp.MustCompile(`^(?i)(stratum[0-3]?[+ _-](?:tcps?|ssl|tls(?:12)?|wss?)|stratums{0,2}|tcp|ssl|tls|https?|wss?|grpc|socks5h?)([:;/\\][:;/\\ ]*)`)
	// loosePort is a port that is said twice, or follows another mark than a colon.
	loosePort = regexp.MustCompile(`^([\w.-]+?)(?:(:\d{2,5}):\d{2,5}|(?:;|::|：)(\d{2,5}))/?$`)
	bareHost  = regexp.MustCompile(`^[\w.-]*[A-Za-z.][\w.-]*:\d+/?$`)
)

// checkSpelling refuses a URL with a slip in its punctuation, and names the one that was meant.
func checkSpelling(raw string) error {
	raw = strings.TrimSpace(raw)
	scheme, rest := "", raw
	for parts := looseScheme.FindStringSubmatch(rest); parts != nil; parts = looseScheme.FindStringSubmatch(rest) {
		after := rest[len(parts[0]):]
		// A host or a user may well be called stratum or tcp.
		if mayBeName := !strings.Contains(parts[1], "+") && !bareHost.MatchString(after); mayBeName && (parts[2] == ":" || scheme != "" && parts[2] == "/") {
			break
		}
		scheme, rest = strings.NewReplacer(" ", "+", "_", "+", "-", "+").Replace(parts[1])+"://", after // of two, the inner came with the address
	}
	if parts := loosePort.FindStringSubmatch(rest); parts != nil {
		rest = parts[1] + ":" + strings.TrimPrefix(parts[2]+parts[3], ":")
	}
	if scheme+rest == raw {
		return nil
	}
	return fmt.Errorf("the URL is mistyped: did you mean %s?", Redact(scheme+rest))
}
