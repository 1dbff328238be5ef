// Package loose reads and writes JSON whose types are not to be relied on.
package loose

import (
	"encoding"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"

	"btxminer/internal/rules/pow"
)

// MaxScalar is far more than any honest number, hash or job id takes.
const MaxScalar = 256

// A Value is JSON as it was sent, and empty if it was left out. Pools disagree
// on the type of almost every field, and their integers do not fit a float64.
type Value string

func (v *Value) UnmarshalJSON(raw []byte) error {
	*v = Value(raw)
	return nil
}

func (v Value) MarshalJSON() ([]byte, error) {
	if v == "" {
		return []byte("null"), nil
	}
	return []byte(v), nil
}

// Encode is for our own types, which always have an encoding.
func Encode[T any](x T) Value {
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false) // a job id goes back byte for byte
	_ = encoder.Encode(x)
	return Value(strings.TrimSuffix(out.String(), "\n"))
}

// List returns the values as a JSON list.
func List(elements ...Value) Value { return Encode(elements) }

// Decode reads an object or list into a struct or array, and reports whether
// v has that form.
func Decode[T any](v Value, into *T) bool {
	return !v.Absent() && json.Unmarshal([]byte(v), into) == nil
}

func (v Value) Absent() bool   { return v == "" || v == "null" }
func (v Value) IsList() bool   { return strings.HasPrefix(string(v), "[") }
func (v Value) IsObject() bool { return strings.HasPrefix(string(v), "{") }

// Or returns v, or the other if v is absent.
func (v Value) Or(other Value) Value {
	if v.Absent() {
		return other
	}
	return v
}

// Elements splits a list. Elements past the longest message's are dropped unstored.
func (v Value) Elements() (elements [9]Value) {
	Decode(v, &elements)
	return elements
}

// Text returns the content of a string, and anything else as it was sent.
func (v Value) Text() string {
	var s string
	if v.Absent() || Decode(v, &s) {
		return s
	}
	return string(v)
}

// excerpt shortens a value in its middle, so that a quote or bracket still closes.
func (v Value) excerpt() string {
	const head, tail = 60, 12
	if len(v) <= head+tail+8 {
		return string(v)
	}
	return strings.ToValidUTF8(string(v[:head]+"…"+v[len(v)-tail:]), "")
}

// Integer reads 3, 3.0, "3" or "0x3".
func (v Value) Integer() (uint64, bool) {
	digits, base := strings.TrimSpace(v.Text()), 10
	if hex := pow.TrimHex(digits); hex != digits {
		digits, base = hex, 16
	} else if whole, fraction, _ := strings.Cut(digits, "."); strings.Trim(fraction, "0") == "" {
		digits = whole
	}
	n, err := strconv.ParseUint(digits, base, 64)
	return n, err == nil
}

// Fields reads the values of one message, and keeps the first fault.
type Fields struct{ Err error }

// Expect notes a fault unless ok.
func (f *Fields) Expect(ok bool, name string, v Value, want string) {
	switch {
	case ok || f.Err != nil:
	case v.Absent():
		f.Err = fmt.Errorf("%s is missing", name)
	default:
		f.Err = fmt.Errorf("%s is %s: want %s", name, v.excerpt(), want)
	}
}

func (f *Fields) JobID(v Value) Value {
	f.Expect(v.Text() != "" && len(v) <= MaxScalar && !v.IsList() && !v.IsObject(), "job id", v, "a short string or a number")
	return v
}

func (f *Fields) Integer(name string, v Value, limit uint64) uint64 {
	n, ok := v.Integer()
	if !ok || n > limit {
		f.Expect(false, name, v, fmt.Sprintf("an integer from 0 to %d", limit))
		return 0
	}
	return n
}

func (f *Fields) Uint32(name string, v Value) uint32 {
	return uint32(f.Integer(name, v, math.MaxUint32))
}

func (f *Fields) Uint64(name string, v Value) uint64 { return f.Integer(name, v, math.MaxUint64) }

// Hash reads 64 hex digits.
func (f *Fields) Hash(name string, v Value, into encoding.TextUnmarshaler) {
	f.Expect(into.UnmarshalText([]byte(v.Text())) == nil, name, v, "64 hex digits")
}

// Difficulty reads a number that may have a fraction or an exponent.
func (f *Fields) Difficulty(v Value) *big.Rat {
	d, err := strconv.ParseFloat(v.Text(), 64)
	if err != nil || !(d >= 0 && d <= math.MaxFloat64) {
		f.Expect(false, "difficulty", v, "a positive number")
		return new(big.Rat)
	}
	return new(big.Rat).SetFloat64(d)
}
