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

func (c *connection) read(lines chan<- line) {
	pass := func(l line) bool {
		select {
		case lines <- l:
			return l.err == nil
		case <-c.ctx.Done():
			return false
		}
	}
	// A stranger's greeting need not end its line.
	reader := bufio.NewReader(c.socket)
	_, err := reader.Peek(1)
	greeting, _ := reader.Peek(reader.Buffered())
	if err = cmp.Or(err, c.recognise(greeting)); err != nil {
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
func (c *connection) Send(r dialect.Request) (sent bool) {
	shown := r
	if r.Method == "mining.authorize" { // hides even a short password
		shown.Params = loose.Encode([]string{c.options.User, hidden})
	}
	return c.write(loose.Encode(r), loose.Encode(shown))
}

func (c *connection) write(message, shown loose.Value) (sent bool) {
	c.trace("sent", string(shown))
	err := c.socket.SetWriteDeadline(time.Now().Add(c.Limits.Write))
	if err == nil {
		_, err = c.socket.Write([]byte(message + "\n"))
	}
	// In the handshake the reader finds the same fault, after any last words that explain it.
	if err != nil && (c.authorised || errors.Is(err, os.ErrDeadlineExceeded)) {
		c.lose(err)
	}
	return err == nil
}

// lose ends the connection for a failed read or write.
func (c *connection) lose(err error) {
	c.trace("lost the connection", "")
	switch {
	case errors.Is(err, errStranger):
	case errors.Is(err, bufio.ErrTooLong):
		err = errors.New("the pool sent a line of over 1 MiB")
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = fmt.Errorf("the pool took no data for %v", c.Limits.Write)
	case !c.authorised:
		err = fmt.Errorf("handshake failed: %w; %s", errHungUp, c.handshakeAdvice())
	case errors.Is(err, io.EOF):
		err = errHungUp
	default:
		err = fmt.Errorf("%w: %s", errHungUp, c.Printable(err.Error()))
	}
	c.end(err)
}

// trace adds to the wire log, which testrig/poolscript can replay.
func (c *connection) trace(event, line string) {
	switch log := c.options.Log; {
	case !log.Enabled(c.ctx, logging.LevelTrace):
	case line == "":
		log.Log(c.ctx, logging.LevelTrace, event)
	default:
		log.Log(c.ctx, logging.LevelTrace, event, "line", text.PrintableUpTo(c.withoutPassword(line), maxTraced))
	}
}

func (c *connection) Printable(untrusted string) string {
	return text.Printable(c.withoutPassword(untrusted))
}

// withoutPassword allows for a pool that quotes the password, bare or as JSON.
func (c *connection) withoutPassword(text string) string {
	const shortestSecret = 4 // less is a placeholder such as "x"
	password := c.options.Password
	if len(password) < shortestSecret {
		return text
	}
	quoted := string(loose.Encode(password))
	return strings.NewReplacer(quoted[1:len(quoted)-1], hidden, password, hidden).Replace(text)
}
