package dial

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"

	"btxminer/internal/base/text"
	"btxminer/internal/rules/pow"
)

type fingerprint [sha256.Size]byte

// parseFingerprints takes plain hex, or the pairs and colons that OpenSSL prints.
func parseFingerprints(setting string) ([]fingerprint, error) {
	var pins []fingerprint
	for digits := range strings.FieldsSeq(strings.NewReplacer(":", "", ",", " ").Replace(setting)) {
		var pin fingerprint
		if err := pow.DecodeHex(pin[:], digits); err != nil {
			return nil, fmt.Errorf("TLS fingerprint is not a SHA-256: %w", err)
		}
		pins = append(pins, pin)
	}
	if len(pins) == 0 && strings.TrimSpace(setting) != "" {
		return nil, errors.New("TLS fingerprint has no hex digits")
	}
	return pins, nil
}

// TLS connects to host:port and completes a handshake of TLS 1.2 or later.
func (d *Dialer) TLS(ctx context.Context, address string) (net.Conn, error) {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return nil, connectError(address, err)
	}
	plain, err := d.TCP(ctx, address)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	conn := tls.Client(plain, d.tlsConfig(host))
	if err := conn.HandshakeContext(ctx); err != nil {
		_ = plain.Close()
		d.AvoidLast()
		return nil, fmt.Errorf("TLS handshake with %s failed: %s", address, explainTLS(err))
	}
	return conn, nil
}

func (d *Dialer) tlsConfig(host string) *tls.Config {
	config := &tls.Config{ServerName: host, MinVersion: tls.VersionTLS12}
	if len(d.pins) > 0 {
		config.InsecureSkipVerify, config.VerifyConnection = true, d.checkPin
	}
	return config
}

// checkPin looks at the first certificate alone: it is the only one whose key
// the server has proved to hold.
func (d *Dialer) checkPin(state tls.ConnectionState) error {
	if got := sha256.Sum256(state.PeerCertificates[0].Raw); !slices.Contains(d.pins, got) {
		return fmt.Errorf("the certificate's fingerprint %x is not the pinned one", got)
	}
	return nil
}

// explainTLS adds the likely fix. The error may quote names from the server's certificate.
func explainTLS(err error) string {
	reason := text.Printable(err.Error())
	if failure, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Sprintf("%s; if you trust this certificate, pin its fingerprint %x",
			reason, sha256.Sum256(failure.UnverifiedCertificates[0].Raw))
	}
	_, garbled := errors.AsType[tls.RecordHeaderError](err)
	if garbled || errors.Is(err, io.EOF) || errors.Is(err, context.DeadlineExceeded) {
		return reason + "; this port may be a plain one, which for a pool is given with stratum+tcp://"
	}
	return reason
}
