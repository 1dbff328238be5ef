package stratum_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"btxminer/stratum"
	. "btxminer/stratum/internal/poolscript"
)

func TestAServerOfAnotherKindIsNamed(t *testing.T) {
	const badRequest = "HTTP/1.1 400 Bad Request\r\nContent-Type: text/html\r\n\r\n"
	for _, test := range []struct {
		coin             stratum.Coin
		greeting, advice string
		settings         bool
	}{
		{stratum.BTX, badRequest, "-o http://pool.test:3333", true},
		{stratum.Ergo, badRequest, "-o http://pool.test:3333", true},
		{stratum.Kaspa, badRequest, "-o ws://pool.test:3333", true},
		{stratum.Kaspa, "\x00\x00\x06\x04\x00\x00\x00\x00\x00\x00\x05\x00\x00\x40\x00", "-o grpc://pool.test:3333", true},
		{stratum.BTX, "\x15\x03\x01\x00\x02\x02\x46", "-o stratum+ssl://pool.test:3333", true},
		{stratum.BTX, "SSH-2.0-OpenSSH_9.2\r\n", "speaks SSH", true},
		{stratum.BTX, "HTTP/1.1 503 Service Unavailable\r\n", "HTTP server's error", false},
	} {
		Play(t, stratum.Options{Coin: test.coin}, func(s *Script) {
			_, _ = io.WriteString(s.Conn, test.greeting)
			s.WantEnd(test.advice, test.settings)
			Same(s, "log", s.Logged.String(), "")
			Same(s, "connections", s.Connections, 1)
		})
	}
}

func TestAnotherCoinsPoolIsNamed(t *testing.T) {
	const (
		kaspaSubscribed = `{"id":1,"result":[true,"EthereumStratum/1.0.0"],"error":null}`
		ergoJob         = `{"method":"mining.notify","params":["1",1500000,"` + PrevHash + `","","",4,"1000000","",true]}`
	)
	decimalTarget := Edit(ClassicJob, ShareTarget, "0001"+strings.Repeat("0", 60)) // as an Ergo job's b is
	for _, pool := range []struct {
		coin  stratum.Coin
		name  string
		lines []string
	}{
		{stratum.BTX, "a BTX", []string{ClassicSubscribed, Authorised, ClassicJob}},
		{stratum.BTX, "a BTX", []string{ClassicSubscribed, Authorised, decimalTarget}},
		{stratum.BTX, "a BTX", []string{ClassicSubscribed, Authorised, `{"method":"mining.capability.req","params":["p",[]]}`}},
		{stratum.BTX, "a BTX", []string{`{"method":"job","params":{"merkleRoot":"00","nBits":"1f00ffff"}}`}},
		{stratum.Kaspa, "a Kaspa", []string{kaspaSubscribed, Authorised, `{"method":"mining.notify","params":["7",[11,22,33,1],5]}`}},
		{stratum.Kaspa, "a Kaspa", []string{ClassicSubscribed, Authorised, `{"method":"mining.notify","params":["7","` + PrevHash + `0000000000000001"]}`}},
		{stratum.Kaspa, "a Kaspa", []string{kaspaSubscribed, `{"id":2,"error":[20,"invalid wallet",null]}`}},
		{stratum.Ergo, "an Ergo", []string{ClassicSubscribed, Authorised, ergoJob}},
	} {
		for _, coin := range []stratum.Coin{stratum.BTX, stratum.Kaspa, stratum.Ergo} {
			Play(t, stratum.Options{Coin: coin}, func(s *Script) {
				if s.Say(pool.lines...); coin != pool.coin {
					s.WantEnd(fmt.Sprintf("this looks like %s pool: use -a %s", pool.name, pool.coin), true)
					Same(s, "jobs", s.Jobs, 0)
				} else if len(s.Ended) > 0 {
					Same(s, "a word of another coin at its own pool", strings.Contains((<-s.Ended).Error(), "looks like"), false)
				}
			})
		}
	}
	Play(t, stratum.Options{Coin: stratum.BTX}, func(s *Script) {
		s.Offer(kaspaSubscribed, Authorised, ClassicJob) // a copied reply proves nothing
		s.Spoil(ergoJob, "merkle root")
		s.HangUp()
		s.WantEnd("closed the connection", false)
	})
}

func TestAnUnknownDialectIsNamed(t *testing.T) {
	Play(t, stratum.Options{Coin: stratum.Kaspa}, func(s *Script) {
		s.Say(`{"id":1,"error":[-32601,"method not found"]}`)
		s.WantEnd("another coin (-a), or the pool may have a dialect of its own", false)
	})
}
