// Package kaspapool holds the dialect of Kaspa pools.
package kaspapool

import (
	"encoding/binary"
	"fmt"
	"math/big"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/kheavyhash"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

// jobsRemembered is what the usual bridge keeps besides its newest job.
const jobsRemembered = 31

// Protocol allows for the usual bridge, which reads 1024 bytes at a time, joins
// no partial lines, and leaves some shares unanswered as a matter of course.
func Protocol() dialect.Protocol {
	p := dialect.NewProtocol(open)
	p.Limits.Pending, p.Limits.Reply = 4, 10*time.Second
	return p
}

// Recognises reports whether a message is a Kaspa job, or the usual bridge's answer to a subscription.
func Recognises(m dialect.Message) bool {
	_, _, err := readJob(m.Params.Elements())
	result := m.Result.Elements()
	return m.Method == "mining.notify" && err == nil || result[0] == "true" && result[1].Text() == "EthereumStratum/1.0.0"
}

// kaspa is Kaspa's dialect. Its jobs carry neither target nor nonce range, and
// a change in either applies at once to the job under way.
type kaspa struct {
	dialect.Conn
	extranonce dialect.Extranonce
	target     pow.Number
	id         loose.Value
	puzzle     kheavyhash.Puzzle
}

// open does not wait for the subscription, which NiceHash never confirms.
func open(conn dialect.Conn) dialect.Dialect {
	k := &kaspa{Conn: conn, extranonce: dialect.NoExtranonce(), target: targetFor(big.NewRat(1, 1))}
	conn.Subscribe(k.subscribed)
	conn.Authorise()
	return k
}

func (k *kaspa) subscribed(reply dialect.Message) {
	if no := reply.Refusal(); no != nil {
		k.FailHandshake("mining.subscribe", no)
	} else if result := reply.Result.Elements(); !result[2].Absent() {
		if err := k.setExtranonce(result[1]); err != nil {
			k.Warn("ignored part of the subscription", err)
		}
	}
}

func (k *kaspa) Notify(m dialect.Message) error {
	switch params := m.Params.Elements(); m.Method {
	case "mining.notify":
		id, puzzle, err := readJob(params)
		if err = k.Take(k.offer(id, puzzle), err); err == nil {
			k.id, k.puzzle = id, puzzle
		}
		return err
	case "mining.set_difficulty":
		return k.setDifficulty(params[0])
	case "mining.set_extranonce", "set_extranonce":
		return k.setExtranonce(params[0])
	}
	return nil
}

// readJob reads [id, four words, timestamp] or [id, the same as 80 hex digits].
func readJob(params [9]loose.Value) (id loose.Value, p kheavyhash.Puzzle, err error) {
	var f loose.Fields
	id = f.JobID(params[0])
	if params[1].IsList() {
		words := params[1].Elements()
		f.Expect(words[4] == "", "header", params[1], "4 words")
		for i, word := range words[:4] {
			binary.LittleEndian.PutUint64(p.PrePowHash[8*i:], f.Uint64("header word", word))
		}
		p.Timestamp = f.Uint64("timestamp", params[2])
	} else {
		var header [40]byte
		f.Expect(pow.DecodeHex(header[:], params[1].Text()) == nil, "header", params[1], "4 words or 80 hex digits")
		p.PrePowHash, p.Timestamp = pow.Bytes32(header[:32]), binary.LittleEndian.Uint64(header[32:])
	}
	return id, p, f.Err
}

// offer makes each header a parent of its own, so that devices move on at once.
func (k *kaspa) offer(id loose.Value, puzzle kheavyhash.Puzzle) *dialect.Offer {
	o := &dialect.Offer{PoolID: id, Parent: fmt.Sprint(puzzle.PrePowHash, k.extranonce.Digits), Remembered: jobsRemembered}
	o.Puzzle, o.Target, o.Nonces = puzzle, k.target, k.extranonce.Nonces
	o.Share = func(nonce uint64) (string, loose.Value) {
		return "mining.submit", loose.List(loose.Encode(k.User()), id, loose.Encode(pow.Hex64(nonce)))
	}
	return o
}

func (k *kaspa) setDifficulty(v loose.Value) error {
	var f loose.Fields
	target := targetFor(f.Difficulty(v))
	if f.Expect(target != pow.Number{}, "difficulty", v, "a positive number that leaves a target"); f.Err == nil {
		k.target = target
		k.amend()
	}
	return f.Err
}

func (k *kaspa) setExtranonce(v loose.Value) error {
	err := k.extranonce.Set(v)
	k.amend()
	return err
}

func (k *kaspa) amend() {
	if k.id != "" {
		k.Revise(k.offer(k.id, k.puzzle))
	}
}

// targetFor is 0xffff·2^208 / difficulty, the strictest reading in use.
func targetFor(difficulty *big.Rat) pow.Number {
	if difficulty.Sign() == 0 {
		return pow.Number{}
	}
	unit := new(big.Rat).SetInt(new(big.Int).Lsh(big.NewInt(0xffff), 208))
	target := unit.Quo(unit, difficulty)
	return pow.Clamp(new(big.Int).Quo(target.Num(), target.Denom()))
}
