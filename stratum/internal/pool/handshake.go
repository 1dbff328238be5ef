package pool

import (
	"fmt"
	"slices"
	"time"

	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/loose"
)

// Subscribe sends the usual first request, with any more parameters after our
// name, and passes its first reply to answer.
func (s *Session) Subscribe(answer func(reply Message), more ...loose.Value) {
	s.ask("mining.subscribe", loose.List(slices.Insert(more, 0, loose.Encode(s.Options.Agent))...))
	id := s.lastID
	s.calls[id] = func(reply Message) {
		delete(s.calls, id)
		answer(reply)
	}
}

// Authorise logs in the usual way.
func (s *Session) Authorise() {
	s.LogIn("mining.authorize", loose.Encode([]string{s.Options.User, s.Options.Password}))
}

// LogIn sends the credentials. Jobs prove nothing, since one pool sends them to
// anyone and credits no share: they are held back until the reply says yes.
func (s *Session) LogIn(method string, params loose.Value) {
	s.ask(method, params)
	s.loginSent = true
	s.calls[s.lastID] = func(reply Message) {
		switch no := reply.Refusal(); {
		case no != nil && s.authorised:
			s.loseAuthorisation(no)
		case no != nil && (no.Temporary() || no.misplaced() || no.Code == CodeIncompatible || reply.ID.Absent()):
			s.FailHandshake(method, no)
		case no != nil:
			s.end(work.SettingsError{Err: fmt.Errorf("%w: %s", work.ErrLogin, s.Printable(no.String()))})
		case reply.agrees() && !s.authorised:
			s.authorised, s.deadline = true, time.Now().Add(s.Limits.Job)
			if s.endpoint.xnsub && method == "mining.authorize" {
				s.ask("mining.extranonce.subscribe", "[]")
				s.calls[s.lastID] = func(Message) {} // a pool that refuses it is none the worse
			}
			s.publish()
		}
	}
}

// handshakeAdvice is for a handshake that ends without a word.
func (s *Session) handshakeAdvice() string {
	if s.loginSent && s.heard > 0 && !s.Misunderstood {
		return "it answered all but the login, so check -u: the pool may be unable to pay that user"
	}
	return fmt.Sprintf("check the address, and that the port is for this coin and for plain or TLS as the URL says; a node is given as %s://", s.NodeScheme)
}

// FailHandshake ends the session for a refused request.
func (s *Session) FailHandshake(method string, no *Refusal) {
	if no.Code == CodeIncompatible {
		s.Leave(no.String())
	}
	s.end(fmt.Errorf("handshake failed: the pool refused %s: %s", method, s.Printable(no.String())))
}

func (s *Session) loseAuthorisation(no *Refusal) {
	s.end(fmt.Errorf("the pool withdrew its authorisation: %s", s.Printable(no.String())))
}

// Leave gives up on a pool that wants a capability we lack.
func (s *Session) Leave(reason string) {
	s.end(work.SettingsError{Err: fmt.Errorf("%w: %s", errIncompatible, s.Printable(reason))})
}
