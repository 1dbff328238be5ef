package poolscript

import (
	"testing"

	"btxminer/stratum"
)

// The lines that the tests of several packages use.
const (
	PrevHash    = "000000000000000000000000000000000000000000000000000000000000aa01"
	MerkleRoot  = "000000000000000000000000000000000000000000000000000000000000bb02"
	ShareTarget = "0fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"

	ClassicSubscribed = `{"id":1,"result":[[["mining.notify","7"]],"000000a4",4],"error":null}`
	PlainSubscribe    = `{"id":1,"method":"mining.subscribe","params":["btxminer/1.0"]}`
	Authorised        = `{"id":2,"result":true,"error":null}`
	ClassicJob        = `{"id":null,"method":"mining.notify","params":["j1",536870912,"` + PrevHash + `","` + MerkleRoot +
		`",1787000000,"1f00ffff","` + ShareTarget +
		`",true,{"block_height":196000,"parent_mtp":1786999500,"matmul_n":4096,"nonce64_start":704374636544}]}`
)

func OnNewParent(job string) string { return Edit(job, "aa01", "aa02") }

// PlayClassic starts a scene after the handshake.
func PlayClassic(t *testing.T, options stratum.Options, scene func(s *Script)) {
	t.Helper()
	options.Coin = stratum.BTX
	Play(t, options, func(s *Script) {
		s.Hear(`{"id":1,"method":"mining.subscribe",*`)
		s.Say(ClassicSubscribed)
		s.Hear(`{"id":2,"method":"mining.authorize",*`)
		s.Say(Authorised)
		scene(s)
	})
}

func Difficulty(d string) string { return `{"method":"mining.set_difficulty","params":[` + d + `]}` }
