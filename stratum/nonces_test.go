package stratum_test

import (
	"math"
	"testing"

	"btxminer/internal/rules/work"
	"btxminer/stratum"
	. "btxminer/stratum/internal/poolscript"
)

func TestTheStartStaysWithinThePoolsNonces(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		s.Client.SetOffset(math.MaxUint64)
		Same(s, "an episode's nonces", s.Offer(ClassicJob).Nonces, work.AllNonces(0xa4<<32+1<<31-1))
		Same(s, "a gate's nonces", s.Offer(Edit(ClassicJob, "196000", "150000", "4096", "512")).Nonces, work.AllNonces(0xa4<<32+1<<47-1))
	})
	Play(t, stratum.Options{Coin: stratum.Kaspa}, func(s *Script) {
		s.Client.SetOffset(0x1122334455667788)
		job := s.Offer(`{"id":1,"result":[null,"00a7",6]}`, Authorised, `{"method":"mining.notify","params":["7",[1,2,3,4],5]}`)
		Same(s, "nonces", job.Nonces, work.Nonces{First: 0xa7 << 48, Start: 0xa7334455667788, Last: 0xa8<<48 - 1})
		Same(s, "nonces at a new difficulty", s.Offer(Difficulty("2")).Nonces, job.Nonces)
	})
}
