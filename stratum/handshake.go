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

func (s *session) Subscribe(answer func(reply dialect.Message), more ...loose.Value) {
	s.ask("mining.subscribe", loose.List(slices.Insert(more, 0, loose.Encode(s.Options.Agent))...))
	id := s.lastID
	s.calls[id] = func(reply dialect.Message) {
		delete(s.calls, id)
		answer(reply)
	}
}

func (s *session) Authorise() {
	s.LogIn("mining.authorize", loose.Encode([]string{s.Options.User, s.Options.Password}))
}

// LogIn sends the credentials. Jobs prove nothing, since one pool sends them to
// anyone and credits no share: they are held back until the reply says yes.
func (s *session) LogIn(method string, params loose.Value) {
	s.ask(method, params)
	s.loginSent = true
	s.calls[s.lastID] = func(reply dialect.Message) {
		switch no := reply.Refusal(); {
		case no != nil && s.authorised:
			s.loseAuthorisation(no)
		case no != nil && (no.Temporary() || no.Misplaced() || no.Code == dialect.CodeIncompatible || reply.ID.Absent()):
			s.FailHandshake(method, no)
		case no != nil:
			s.end(work.SettingsError{Err: fmt.Errorf("%w: %s", work.ErrLogin, s.Printable(no.String()))})
		case reply.Agrees() && !s.authorised:
			s.authorised, s.deadline = true, time.Now().Add(s.Limits.Job)
			if s.endpoint.xnsub && method == "mining.authorize" {
				s.ask("mining.extranonce.subscribe", "[]")
				s.calls[s.lastID] = func(dialect.Message) {} // a pool that refuses it is none the worse
			}
			s.publish()
		}
	}
}

func (s *session) Misunderstood() { s.misunderstood = true }

// handshakeAdvice is for a handshake that ends without a word.
func (s *session) handshakeAdvice() string {
	if s.loginSent && s.heard > 0 && !s.misunderstood {
		return "it answered all but the login, so check -u: the pool may be unable to pay that user"
	}
	return fmt.Sprintf("check the address, and that the port is for this coin and for plain or TLS as the URL says; a node is given as %s://", s.NodeScheme)
}

func (s *session) FailHandshake(method string, no *dialect.Refusal) {
	if no.Code == dialect.CodeIncompatible {
		s.Leave(no.String())
	}
	s.end(fmt.Errorf("handshake failed: the pool refused %s: %s", method, s.Printable(no.String())))
}

func (s *session) loseAuthorisation(no *dialect.Refusal) {
	s.end(fmt.Errorf("the pool withdrew its authorisation: %s", s.Printable(no.String())))
}

func (s *session) Leave(reason string) {
	s.end(work.SettingsError{Err: fmt.Errorf("%w: %s", errIncompatible, s.Printable(reason))})
}
