//go:build linux

package main

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"runtime"
)

// A thread is one of the host's. It sends a call, and then carries out orders on
// the host's memory until it is told to return.
type thread struct {
	*driver
	socket  *os.File
	current *context
}

// A pointer is an address in the host's memory.
type pointer uint64

type request struct {
	Name      [40]byte
	Arguments [11]uint64
}

// An order is a verb, a pointer and a size.
const (
	orderReturn  = iota // the size, as the result
	orderRead           // the thread sends the bytes
	orderWrite          // the bytes follow
	orderMeasure        // it sends the length of a string
	orderMap            // it sends the address of new memory, or zero
	orderUnmap
	orderCrash
)

var native = binary.NativeEndian

func (t *thread) serve() {
	defer t.socket.Close()
	for {
		var r request
		if binary.Read(t.socket, native, &r) != nil {
			return
		}
		name, _, _ := bytes.Cut(r.Name[:], []byte{0})
		t.order(orderReturn, 0, uint64(constant(string(t.dispatch(string(name), r.Arguments[:])))))
	}
}

func (t *thread) order(verb uint64, at pointer, size uint64, data ...byte) {
	message, _ := binary.Append(nil, native, [3]uint64{verb, uint64(at), size}) // a fixed size cannot fail
	if _, err := t.socket.Write(append(message, data...)); err != nil {
		runtime.Goexit() // the host has ended in mid call
	}
}

func (t *thread) receive(size uint64) []byte {
	data := make([]byte, size)
	if _, err := io.ReadFull(t.socket, data); err != nil {
		runtime.Goexit()
	}
	return data
}

func (t *thread) read(at pointer, size uint64) []byte {
	require(at != 0, invalidValue, "a pointer is null")
	t.order(orderRead, at, size)
	return t.receive(size)
}

func (t *thread) write(at pointer, data []byte) {
	require(at != 0, invalidValue, "a pointer is null")
	t.order(orderWrite, at, uint64(len(data)), data...)
}

func (t *thread) read32(at pointer) uint32 { return native.Uint32(t.read(at, 4)) }
func (t *thread) read64(at pointer) uint64 { return native.Uint64(t.read(at, 8)) }

func (t *thread) write32(at pointer, value int)    { t.write(at, native.AppendUint32(nil, uint32(value))) }
func (t *thread) write64(at pointer, value uint64) { t.write(at, native.AppendUint64(nil, value)) }

func (t *thread) readString(at pointer) string {
	require(at != 0, invalidValue, "a string is null")
	t.order(orderMeasure, at, 0)
	return string(t.read(at, native.Uint64(t.receive(8))))
}

// writeString cuts the text to fit its room with a NUL, and returns what it filled.
func (t *thread) writeString(at pointer, room int, text string) int {
	require(room > 0, invalidValue, "a string has room for %d bytes", room)
	data := append([]byte(text[:min(len(text), room-1)]), 0)
	t.write(at, data)
	return len(data)
}

func (t *thread) mapMemory(size uint64) pointer {
	t.order(orderMap, 0, size)
	at := pointer(native.Uint64(t.receive(8)))
	if at == 0 {
		fail(outOfMemory)
	}
	return at
}
