package stratum

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"btxminer/internal/base/logging"
	"btxminer/internal/base/text"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

const (
	maxLine = 1 << 20
	// maxTraced holds any honest message, and fits a line of the log when quoted.
	maxTraced = 1800
	hidden    = "***"
)

var errHungUp = errors.New("the pool closed the connection")

// A line is a message, or the error that follows the last one.
type line struct {
	text []byte
	err  error
}

func (s *session) read(lines chan<- line) {
	pass := func(l line) bool {
		select {
		case lines <- l:
			return l.err == nil
		case <-s.ctx.Done():
			return false
		}
	}
	// A stranger's greeting need not end its line.
	reader := bufio.NewReader(s.conn)
	_, err := reader.Peek(1)
	greeting, _ := reader.Peek(reader.Buffered())
	if err = cmp.Or(err, s.recognise(greeting)); err != nil {
		pass(line{greeting, err})
		return
	}
	scanner := bufio.NewScanner(reader)
	scanner.Buffer(nil, maxLine+len("\n"))
	for scanner.Scan() {
		if text := bytes.TrimSpace(scanner.Bytes()); len(text) > 0 && !pass(line{text: bytes.Clone(text)}) {
			return
		}
	}
	pass(line{err: cmp.Or(scanner.Err(), io.EOF)})
}

// Send writes a request in one piece, as some pools need it.
func (s *session) Send(r dialect.Request) (sent bool) {
	shown := r
	if r.Method == "mining.authorize" { // hides even a short password
		shown.Params = loose.Encode([]string{s.Options.User, hidden})
	}
	return s.write(loose.Encode(r), loose.Encode(shown))
}

func (s *session) write(message, shown loose.Value) (sent bool) {
	s.trace("sent", string(shown))
	err := s.conn.SetWriteDeadline(time.Now().Add(s.Limits.Write))
	if err == nil {
		_, err = s.conn.Write([]byte(message + "\n"))
	}
	// In the handshake the reader finds the same fault, after any last words that explain it.
	if err != nil && (s.authorised || errors.Is(err, os.ErrDeadlineExceeded)) {
		s.lose(err)
	}
	return err == nil
}

// lose ends the session for a failed read or write.
func (s *session) lose(err error) {
	s.trace("lost the connection", "")
	switch {
	case errors.Is(err, errStranger):
	case errors.Is(err, bufio.ErrTooLong):
		err = errors.New("the pool sent a line of over 1 MiB")
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = fmt.Errorf("the pool took no data for %v", s.Limits.Write)
	case !s.authorised:
		err = fmt.Errorf("handshake failed: %w; %s", errHungUp, s.handshakeAdvice())
	case errors.Is(err, io.EOF):
		err = errHungUp
	default:
		err = fmt.Errorf("%w: %s", errHungUp, s.Printable(err.Error()))
	}
	s.end(err)
}

// trace adds to the wire log, which testrig/poolscript can replay.
func (s *session) trace(event, line string) {
	switch log := s.Options.Log; {
	case !log.Enabled(s.ctx, logging.LevelTrace):
	case line == "":
		log.Log(s.ctx, logging.LevelTrace, event)
	default:
		log.Log(s.ctx, logging.LevelTrace, event, "line", text.PrintableUpTo(s.withoutPassword(line), maxTraced))
	}
}

func (s *session) Printable(untrusted string) string {
	return text.Printable(s.withoutPassword(untrusted))
}

// withoutPassword allows for a pool that quotes the password, bare or as JSON.
func (s *session) withoutPassword(text string) string {
	const shortestSecret = 4 // less is a placeholder such as "x"
	password := s.Options.Password
	if len(password) < shortestSecret {
		return text
	}
	quoted := string(loose.Encode(password))
	return strings.NewReplacer(quoted[1:len(quoted)-1], hidden, password, hidden).Replace(text)
}
