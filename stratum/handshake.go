package stratum

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

var errIncompatible = errors.New("the pool does not take this miner")

func (c *connection) Subscribe(answer func(reply dialect.Message), more ...loose.Value) {
	c.ask("mining.subscribe", loose.List(slices.Insert(more, 0, loose.Encode(c.options.Agent))...))
	id := c.lastID
	c.calls[id] = func(reply dialect.Message) {
		delete(c.calls, id)
		answer(reply)
	}
}

func (c *connection) Authorise() {
	c.LogIn("mining.authorize", loose.Encode([]string{c.options.User, c.options.Password}))
}

// LogIn sends the credentials. Jobs prove nothing, since one pool sends them to
// anyone and credits no share: they are held back until the reply says yes.
func (c *connection) LogIn(method string, params loose.Value) {
	c.ask(method, params)
	c.loginSent = true
	c.calls[c.lastID] = func(reply dialect.Message) {
		switch no := reply.Refusal(); {
		case no != nil && c.authorised:
			c.loseAuthorisation(no)
		case no != nil && (no.Temporary() || no.Misplaced() || no.Code == dialect.CodeIncompatible || reply.ID.Absent()):
			c.FailHandshake(method, no)
		case no != nil:
			c.end(work.SettingsError{Err: fmt.Errorf("%w: %s", work.ErrLogin, c.Printable(no.String()))})
		case reply.Agrees() && !c.authorised:
			c.authorised, c.deadline = true, time.Now().Add(c.Limits.Job)
			if c.endpoint.xnsub && method == "mining.authorize" {
				c.ask("mining.extranonce.subscribe", "[]")
				c.calls[c.lastID] = func(dialect.Message) {} // a pool that refuses it is none the worse
			}
			c.publish()
		}
	}
}

func (c *connection) Misunderstood() { c.misunderstood = true }

// handshakeAdvice is for a handshake that ends without a word.
func (c *connection) handshakeAdvice() string {
	if c.loginSent && c.heard > 0 && !c.misunderstood {
		return "it answered all but the login, so check -u: the pool may be unable to pay that user"
	}
	return fmt.Sprintf("check the address, and that the port is for this coin and for plain or TLS as the URL says; a node is given as %s://", c.pools.nodeScheme)
}

func (c *connection) FailHandshake(method string, no *dialect.Refusal) {
	if no.Code == dialect.CodeIncompatible {
		c.Leave(no.String())
	}
	err := fmt.Errorf("handshake failed: the pool refused %s: %s", method, c.Printable(no.String()))
	if no.Misplaced() && !no.Unauthorised() {
		err = fmt.Errorf("%w; %s", err, foreignAdvice)
	}
	c.end(err)
}

func (c *connection) loseAuthorisation(no *dialect.Refusal) {
	c.end(fmt.Errorf("%w: it withdrew its authorisation: %s", work.ErrNoCredit, c.Printable(no.String())))
}

func (c *connection) Leave(reason string) {
	c.end(work.SettingsError{Err: fmt.Errorf("%w: %s", errIncompatible, c.Printable(reason))})
}
