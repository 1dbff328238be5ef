package dial

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"
)

var (
	// loginEnd is the @ that host:port follows. Others belong to a mail address or a password.
	loginEnd = regexp.MustCompile(`@(\[[^\]]*\]|[\pL\pN._-]+):[0-9]+([/?#]|$)`)
	// userPart runs to the colon before a password. The colons of solo:, of
	// a Kaspa address and within ethminer's backticks start none.
	userPart = regexp.MustCompile("^(?i:solo:)?(?i:kaspa(?:test|dev|sim)?:[^:]{40})?(?:`[^`]*`|[^:])*")
	quoted   = regexp.MustCompile("`([^`]*)`")
)

// CutLogin takes user:password@ out of a pool's URL. What is absent is empty.
func CutLogin(raw string) (rest, user, password string, err error) {
	rest, login, err := CutUserinfo(raw)
	password, _ = login.Password()
	return rest, login.Username(), password, err
}

// CutUserinfo is CutLogin for a caller that tells an empty password from none.
func CutUserinfo(raw string) (rest string, login *url.Userinfo, err error) {
	if err := checkSpelling(raw); err != nil {
		return "", nil, err
	}
	raw = strings.TrimSpace(raw)
	scheme := Scheme(raw)
	rest = raw[len(scheme):]
	var at int
	switch ends := loginEnd.FindAllStringIndex(rest, 2); len(ends) {
	case 0: // a WebSocket needs no port
		at = strings.LastIndexByte(rest[:strings.IndexAny(rest+"/", "/?#")], '@')
	case 1:
		at = ends[0][0]
	default:
		return "", nil, fmt.Errorf("%s has more than one @HOST:PORT: give the login with -u and -p", Redact(raw))
	}
	if at < 0 {
		return raw, nil, nil
	}
	user := userPart.FindString(rest[:at])
	password, given := strings.CutPrefix(rest[len(user):at], ":")
	rest = rest[at+1:]
	if slash := strings.IndexAny(rest, "/#"); slash >= 0 && user != "" && !isWebSocket(scheme) {
		// ethminer's ADDRESS@HOST:PORT/WORKER/MAIL
		path, options, marked := strings.Cut(rest[slash:], "#")
		if user, rest = user+strings.TrimRight(path, "/"), rest[:slash]; marked {
			rest += "#" + options
		}
	}
	user, userErr := url.PathUnescape(quoted.ReplaceAllString(user, "$1"))
	if len(password) > 1 && quoted.FindString(password) == password {
		password = strings.Trim(password, "`")
	}
	password, passwordErr := url.PathUnescape(password)
	switch {
	case userErr != nil || passwordErr != nil:
		return "", nil, fmt.Errorf("the login in %s has a bare %%: write it as %%25", Redact(scheme+rest))
	case given:
		return scheme + rest, url.UserPassword(user, password), nil
	}
	return scheme + rest, url.User(user), nil
}

func isWebSocket(scheme string) bool { return strings.HasPrefix(strings.ToLower(scheme), "stratum+ws") }
