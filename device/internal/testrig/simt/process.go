package simt

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os/exec"

	"btxminer/device/internal/driver"
)

type verb uint64

// The verbs, as in shim/main.c.
const (
	verbAlloc verb = iota
	verbFree
	verbWrite
	verbRead
	verbZero
	verbLoad
	verbBind
	verbLaunch
)

type request struct {
	Verb    verb
	Address uint64
	Values  [3]uint64
}

// A process is the running shim. Its first failure lasts.
type process struct {
	command  *exec.Cmd
	requests io.WriteCloser
	answers  io.Reader
	report   bytes.Buffer
	err      error
}

func start(path string) (*process, error) {
	p := &process{command: exec.Command(path)}
	p.command.Stderr = &p.report
	var in, out error
	p.requests, in = p.command.StdinPipe()
	p.answers, out = p.command.StdoutPipe()
	if err := errors.Join(in, out); err != nil {
		return nil, err
	}
	return p, p.command.Start()
}

// call makes a request, which data follows or, for a read, answers.
func (p *process) call(v verb, address uint64, data []byte, values ...int) (answer uint64) {
	if p.err != nil {
		return 0
	}
	r, sent, wanted := request{Verb: v, Address: address}, data, []byte(nil)
	for i, value := range values {
		r.Values[i] = uint64(value)
	}
	if v == verbRead {
		sent, wanted = nil, data
	}
	// A write fails only if the process has ended, and then so does the last read.
	message, _ := binary.Append(nil, binary.LittleEndian, r)
	_, _ = p.requests.Write(append(message, sent...))
	_, _ = io.ReadFull(p.answers, wanted)
	if binary.Read(p.answers, binary.LittleEndian, &answer) != nil {
		ended := p.command.Wait()
		p.err = fmt.Errorf("%w (%w: %.3000s)", driver.ErrDeviceLost, ended, &p.report)
	}
	return answer
}

func (p *process) stop() error {
	if p.err != nil {
		return nil
	}
	return errors.Join(p.requests.Close(), p.command.Wait())
}
