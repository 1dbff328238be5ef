package btxrpc

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"btxminer/internal/node"
	"btxminer/internal/rules/work"
)

const maxCookieBytes = 4096

// A login holds either a password or the places where a cookie may be. A cookie
// changes whenever the node starts, so it is read afresh for every call.
type login struct {
	password *url.Userinfo
	cookies  []string
	guessed  bool                   // the user named no cookie
	proven   atomic.Pointer[string] // the cookie that worked last
}

func newLogin(options Options, u *url.URL) (*login, error) {
	switch {
	case options.User != "":
		return &login{password: url.UserPassword(options.User, options.Password)}, nil
	case options.Password != "":
		return nil, errors.New("an RPC password was given without an RPC user")
	case options.Cookie != "":
		path := expandHome(options.Cookie)
		return &login{cookies: append([]string{path}, cookiesBelow([]string{path}, u.Port())...)}, nil
	case u.User != nil:
		return &login{password: u.User}, nil
	case isLoopback(u.Hostname()):
		return &login{cookies: cookiesBelow(dataDirectories(), u.Port()), guessed: true}, nil
	}
	return &login{guessed: true}, nil // this machine's cookies are not for other hosts
}

// exchange repeats a request with each credential until the node takes one.
func (l *login) exchange(send func(*url.Userinfo) (node.Reply, error)) (node.Reply, error) {
	first := l.password
	if path := l.proven.Load(); path != nil {
		first, _ = readCookie(*path) // the search below reports a cookie that has gone
	}
	// Without a credential, this shows whether the node is up and wants one.
	reply, err := send(first)
	if reply.Status != http.StatusUnauthorized {
		return reply, err
	}
	refused := ""
	for _, path := range l.cookies {
		cookie, err := readCookie(path)
		if err != nil {
			continue
		}
		if reply, err = send(cookie); reply.Status != http.StatusUnauthorized {
			l.proven.Store(&path)
			return reply, err
		}
		refused = path
	}
	return node.Reply{}, work.SettingsError{Err: l.explain(refused)}
}

func (l *login) explain(refusedCookie string) error {
	switch {
	case l.password != nil:
		return errors.New("the node refused the RPC user or password: check them against its rpcuser and rpcpassword, or rpcauth")
	case refusedCookie != "":
		return fmt.Errorf("the node refused the cookie %s, which is another node's or left from an earlier run: "+
			"name the right one with --rpc-cookie, or give --rpc-user and --rpc-password", refusedCookie)
	case l.guessed:
		return errors.New("the node wants a login and no cookie was found: give --rpc-cookie, or --rpc-user and --rpc-password")
	}
	_, err := readCookie(l.cookies[0])
	return fmt.Errorf("the node wants a login and the cookie is unusable: %w", cmp.Or(err, os.ErrNotExist))
}

func readCookie(path string) (*url.Userinfo, error) {
	file, err := os.Open(filepath.Clean(path))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxCookieBytes))
	if err != nil {
		return nil, err
	}
	line := strings.TrimSpace(strings.TrimPrefix(string(content), "\ufeff"))
	user, password, found := strings.Cut(line, ":")
	if !found || strings.Contains(line, "\n") {
		return nil, fmt.Errorf("%s does not hold one line of user:password", path)
	}
	return url.UserPassword(user, password), nil
}

// cookiesBelow lists the cookies of the chain that uses a port, or of every
// chain if the port is none of the usual ones.
func cookiesBelow(directories []string, port string) (paths []string) {
	candidates := chains()
	if i := slices.IndexFunc(candidates, func(c Chain) bool { return c.port == port }); i >= 0 {
		candidates = candidates[i : i+1]
	}
	for _, directory := range directories {
		for _, chain := range candidates {
			paths = append(paths, filepath.Join(directory, chain.directory, ".cookie"))
		}
	}
	return paths
}

// dataDirectories are the one that guides use and the node's defaults, which
// are Bitcoin's, on Unix, macOS and Windows.
func dataDirectories() (directories []string) {
	home, err := os.UserHomeDir()
	if err != nil {
		return nil
	}
	for _, name := range []string{".btx", ".bitcoin", "Library/Application Support/Bitcoin", "AppData/Roaming/Bitcoin", "AppData/Local/Bitcoin"} {
		directories = append(directories, filepath.Join(home, name))
	}
	return directories
}

// expandHome does for a config file what the shell does for a flag.
func expandHome(path string) string {
	home, err := os.UserHomeDir()
	if rest, found := strings.CutPrefix(path, "~/"); found && err == nil {
		return filepath.Join(home, rest)
	}
	return path
}

func isLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}
