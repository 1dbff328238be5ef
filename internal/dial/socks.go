package dial

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"

	"golang.org/x/net/proxy"
)

func parseProxy(setting string) (proxy.ContextDialer, error) {
	setting = strings.TrimSpace(setting)
	if setting == "" {
		return nil, nil
	}
	if port := strings.TrimPrefix(setting, ":"); strings.Trim(port, "0123456789") == "" { // as xmrig takes it
		setting = "127.0.0.1:" + port
	}
	if err := checkSpelling(setting); err != nil {
		return nil, fmt.Errorf("proxy: %w", err)
	}
	if !strings.Contains(setting, "://") {
		setting = "socks5://" + setting
	}
	u, err := ParseURL(setting)
	if err != nil {
		return nil, fmt.Errorf("proxy: %w", err)
	}
	if u.Scheme != "socks5" && u.Scheme != "socks5h" {
		return nil, fmt.Errorf("proxy %s is not SOCKS5: want socks5://HOST:PORT", Redact(setting))
	}
	var auth *proxy.Auth
	if u.User != nil {
		auth = &proxy.Auth{User: u.User.Username()}
		auth.Password, _ = u.User.Password()
	}
	socks, err := proxy.SOCKS5("tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "1080")), auth, direct())
	if err != nil {
		return nil, fmt.Errorf("proxy: %w", err)
	}
	dialer, ok := socks.(proxy.ContextDialer)
	if !ok {
		return nil, errors.New("proxy: the SOCKS5 client takes no deadline")
	}
	return dialer, nil
}

func throughProxy(ctx context.Context, socks proxy.ContextDialer, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, proxyTimeout)
	defer cancel()
	conn, err := socks.DialContext(ctx, "tcp", address)
	if err == nil {
		return conn, nil
	}
	err = cause(err)
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		return nil, connectError("the proxy", err)
	}
	return nil, fmt.Errorf("connection to %s through the proxy failed: %w", address, err)
}
