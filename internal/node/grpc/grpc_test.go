package grpc

import (
	"bytes"
	"testing"
)

// The first three are the examples in Google's guide to the encoding.
func TestEncoding(t *testing.T) {
	for want, got := range map[string]Message{
		"\x08\x96\x01":         Message{}.AddUint(1, 150),
		"\x12\x07testing":      Message{}.Add(2, []byte("testing")),
		"\x1a\x03\x08\x96\x01": Message{}.Add(3, Message{}.AddUint(1, 150)),
		"\x15four\x18\x07":     Message("\x08\x01\x15four\x08\x02\x18\x07").Without(1),
	} {
		if string(got) != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	m := Message("\x08\x01\x12\x01a\x08\x02\x12\x00\x1a\x09short")
	if m.Uint(1) != 2 || len(m.All(2)) != 2 || m.Get(2) == nil || m.Get(1) != nil || m.Get(3) != nil || m.Valid() {
		t.Errorf("%q is misread", m)
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x00\x05\x1a\x03\x08\x96\x01"))
	f.Add([]byte("\x00\xff\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		m, err := Read(bytes.NewReader(stream))
		if err != nil {
			return
		}
		var again bytes.Buffer
		if err := Write(&again, m); err != nil || !bytes.HasPrefix(stream, again.Bytes()) {
			t.Errorf("%q is written as %q, %v", stream, &again, err)
		}
		if changed := m.Without(8).AddUint(8, 7); changed.Uint(8) != 7 || !bytes.Equal(changed.Without(8), m.Without(8)) {
			t.Errorf("setting a field of %q gives %q", m, changed)
		}
	})
}
