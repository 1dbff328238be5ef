//go:build linux

// Libcuda is an emulated CUDA driver, whose cards run PTX on the interpreter.
// scripts/emulate-cuda says how to use it. Each process that loads shim/libcuda.c
// starts one, and forwards its calls.
//
// It allows no more than the driver's manual promises. A context is current on
// one thread, each card has its generation's limits, queued work is put off
// until the host waits for that very work, and a kernel's fault ends all CUDA
// work in the process. It also holds its caller to three habits of the miner's:
// waits block, copies use pinned memory, and a context is released empty.
//
// A breach of these rules fails the call, and is logged too, since a caller
// may drop an error.
package main

import (
	"log"
	"os"
	"syscall"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("emulated CUDA: ")
	if file, err := os.OpenFile(os.Getenv("EMULATED_CUDA_LOG"), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err == nil {
		log.SetOutput(file)
	}
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

// run serves each socket that arrives on standard input, until the host ends.
func run() error {
	// A host must be able to close its cards after a Ctrl-C to its whole group.
	if _, err := syscall.Setsid(); err != nil {
		return err
	}
	if err := readHeader(os.Getenv("EMULATED_CUDA_HEADER")); err != nil {
		return err
	}
	d, err := newDriver()
	if err != nil {
		return err
	}
	rights := make([]byte, syscall.CmsgSpace(4))
	for {
		n, _, _, _, err := syscall.Recvmsg(syscall.Stdin, make([]byte, 1), rights, 0)
		if err == syscall.EINTR {
			continue
		}
		if err != nil || n == 0 {
			return err
		}
		messages, err := syscall.ParseSocketControlMessage(rights)
		if err != nil {
			return err
		}
		sockets, err := syscall.ParseUnixRights(&messages[0])
		if err != nil {
			return err
		}
		go (&thread{driver: d, socket: os.NewFile(uintptr(sockets[0]), "a thread")}).serve()
	}
}
