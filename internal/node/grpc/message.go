package grpc

import (
	"iter"

	"google.golang.org/protobuf/encoding/protowire"
)

// A Message is protobuf as it is on the wire, so that fields which we do not know stay as
// they came. It reads as if it ended where it stops making sense.
type Message []byte

// A Number names a field.
type Number = protowire.Number

type field struct {
	number Number
	kind   protowire.Type
	whole  []byte
	value  []byte // after the tag
}

func (m Message) fields() iter.Seq[field] {
	return func(yield func(field) bool) {
		for rest := []byte(m); len(rest) > 0; {
			number, kind, size := protowire.ConsumeField(rest)
			if size < 0 {
				return
			}
			_, _, tag := protowire.ConsumeTag(rest)
			if !yield(field{number, kind, rest[:size], rest[tag:size]}) {
				return
			}
			rest = rest[size:]
		}
	}
}

// Valid reports whether all of m is fields.
func (m Message) Valid() bool { return len(m.Without(0)) == len(m) }

// All returns each value of a field of strings, bytes or messages.
func (m Message) All(n Number) (values []Message) {
	for f := range m.fields() {
		if f.number == n && f.kind == protowire.BytesType {
			value, _ := protowire.ConsumeBytes(f.value)
			values = append(values, value)
		}
	}
	return values
}

// Get returns the last of those values, or nil if there is none.
func (m Message) Get(n Number) Message {
	if values := m.All(n); len(values) > 0 {
		return values[len(values)-1]
	}
	return nil
}

// Uint returns a field that is an integer, an enumeration or a truth value.
func (m Message) Uint(n Number) (value uint64) {
	for f := range m.fields() {
		if f.number == n && f.kind == protowire.VarintType {
			value, _ = protowire.ConsumeVarint(f.value)
		}
	}
	return value
}

// Without returns a copy that lacks a field.
func (m Message) Without(n Number) (rest Message) {
	for f := range m.fields() {
		if f.number != n {
			rest = append(rest, f.whole...)
		}
	}
	return rest
}

// Add appends a string, bytes or a message.
func (m Message) Add(n Number, value []byte) Message {
	return protowire.AppendBytes(protowire.AppendTag(m, n, protowire.BytesType), value)
}

// AddUint appends what Uint reads.
func (m Message) AddUint(n Number, value uint64) Message {
	return protowire.AppendVarint(protowire.AppendTag(m, n, protowire.VarintType), value)
}
