package dial

import (
	"errors"
	"io"
	"net"
	"strings"
	"time"

	"github.com/gorilla/websocket"
)

// Lines returns a WebSocket as a stream of lines. Each Write is one text
// message, and Read adds a line end to each message. It holds no message in
// memory, so the reader's limit on a line is the limit on a message.
func Lines(socket *websocket.Conn) net.Conn {
	return &lines{Conn: socket.NetConn(), socket: socket, message: strings.NewReader("")}
}

type lines struct {
	net.Conn
	socket  *websocket.Conn
	message io.Reader
}

func (l *lines) Read(p []byte) (int, error) {
	for {
		n, err := l.message.Read(p)
		if !errors.Is(err, io.EOF) {
			return n, err
		}
		if n > 0 {
			return n, nil
		}
		_, message, err := l.socket.NextReader()
		if _, closed := errors.AsType[*websocket.CloseError](err); closed {
			return 0, io.EOF
		}
		if err != nil {
			return 0, err
		}
		l.message = io.MultiReader(message, strings.NewReader("\n"))
	}
}

func (l *lines) Write(p []byte) (int, error) {
	if err := l.socket.WriteMessage(websocket.TextMessage, p); err != nil {
		return 0, err
	}
	return len(p), nil
}

func (l *lines) SetWriteDeadline(t time.Time) error { return l.socket.SetWriteDeadline(t) }

func (l *lines) SetDeadline(t time.Time) error {
	return errors.Join(l.SetReadDeadline(t), l.SetWriteDeadline(t))
}
