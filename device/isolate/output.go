package isolate

import (
	"log/slog"
	"regexp"

	"btxminer/internal/base/text"
)

const maxLine = 1000 // bytes

// output takes what a worker prints. It goes to the log, never straight to a
// terminal, which could stall the card or be showing the dashboard.
type output struct {
	log   *slog.Logger
	line  []byte
	crash string // the first line of the runtime's report
}

var crashReport = regexp.MustCompile(`^(SIG[A-Z]+: |panic: |fatal error: |Exception 0x)`)

func (o *output) Write(p []byte) (int, error) {
	for _, b := range p {
		if b != '\n' && len(o.line) < maxLine {
			o.line = append(o.line, b)
		} else if b == '\n' && len(o.line) > 0 {
			if o.crash == "" && crashReport.Match(o.line) {
				o.crash = text.Printable(string(o.line))
			}
			o.log.Debug("a driver's process printed", "line", string(o.line))
			o.line = o.line[:0]
		}
	}
	return len(p), nil
}
