package ptx

import (
	"strconv"
	"strings"
)

// A lexer splits PTX into words, directives, strings and single marks. An
// opcode with its modifiers is one word.
type lexer struct {
	rest  string
	token string // empty at the end
	line  int
}

// next returns the current token and moves on.
func (l *lexer) next() string {
	token := l.token
	l.skipBlanks()
	n := tokenLength(l.rest)
	l.token, l.rest = l.rest[:n], l.rest[n:]
	return token
}

func (l *lexer) skipBlanks() {
	for l.rest != "" {
		n := 1
		switch c := l.rest[0]; {
		case c == ' ' || c == '\t' || c == '\r' || c == '\n':
		case strings.HasPrefix(l.rest, "//"):
			if n = strings.IndexByte(l.rest, '\n'); n < 0 {
				n = len(l.rest)
			}
		case strings.HasPrefix(l.rest, "/*"):
			if n = strings.Index(l.rest[2:], "*/") + 4; n < 4 {
				failf("comment never ends")
			}
		default:
			return
		}
		l.line += strings.Count(l.rest[:n], "\n")
		l.rest = l.rest[n:]
	}
}

func tokenLength(s string) int {
	switch {
	case s == "":
		return 0
	case s[0] == '"':
		n := strings.IndexAny(s[1:], "\"\n")
		if n < 0 || s[1+n] != '"' {
			failf("string never ends")
		}
		return n + 2
	case s[0] != '.' && s[0] != '%' && !isWordByte(s[0]):
		return 1
	}
	for n := 1; n < len(s); n++ {
		switch {
		case strings.HasPrefix(s[n:], "::"):
			n++
		case !isWordByte(s[n]) && (s[n] != '.' || s[0] == '.'):
			return n
		}
	}
	return len(s)
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func isWordByte(c byte) bool {
	return isDigit(c) || c|0x20 >= 'a' && c|0x20 <= 'z' || c == '_' || c == '$'
}

func (l *lexer) accept(token string) bool {
	if l.token != token {
		return false
	}
	l.next()
	return true
}

func (l *lexer) expect(token string) {
	if !l.accept(token) {
		failf("expected %q, found %q", token, l.token)
	}
}

func (l *lexer) atName() bool {
	return l.token != "" && !isDigit(l.token[0]) && (l.token[0] == '%' || isWordByte(l.token[0]))
}

func (l *lexer) name() string {
	if !l.atName() {
		failf("expected a name, found %q", l.token)
	}
	return l.next()
}

// number reads an integer constant as 64 bits of two's complement.
func (l *lexer) number() uint64 {
	negative := l.accept("-")
	n, err := strconv.ParseUint(strings.TrimSuffix(l.token, "U"), 0, 64)
	if err != nil || strings.ContainsAny(l.token, "_oO") {
		failf("expected an integer, found %q", l.token)
	}
	l.next()
	if negative {
		return -n
	}
	return n
}

// size reads a count or a length.
func (l *lexer) size() uint64 {
	n := l.number()
	if n > maxVariableBytes {
		failf("size %d is out of range", int64(n))
	}
	return n
}

// list reads items set apart by commas, up to and including the closing mark.
func (l *lexer) list(closing string, item func()) {
	if l.accept(closing) {
		return
	}
	for item(); l.accept(","); {
		item()
	}
	l.expect(closing)
}
