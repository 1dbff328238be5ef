package kaspanode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"btxminer/internal/base/text"
	"btxminer/internal/node"
)

const writeDeadline = 15 * time.Second

var errBroke = errors.New("the connection to the node broke")

// A Message is a call, its answer or a notification. Unlike in JSON-RPC, the
// result of a call comes back in Params.
type Message struct {
	ID     uint64          `json:"id,omitempty"`
	Method string          `json:"method"`
	Params json.RawMessage `json:"params,omitempty"`
	Error  *Error          `json:"error,omitempty"`
}

// An Error is the node's refusal of a call.
type Error struct {
	Code    int64  `json:"code"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return fmt.Sprintf("the node answered %q", text.Printable(e.Message)) }

// A conn carries the calls of several goroutines.
type conn struct {
	socket *websocket.Conn
	news   chan struct{} // a new template has been announced
	broken chan struct{} // closed once err is set
	err    error

	writing sync.Mutex
	mu      sync.Mutex
	lastID  uint64
	waiting map[uint64]chan<- Message
}

func connect(ctx context.Context, endpoint node.Endpoint) (*conn, error) {
	socket, err := endpoint.Dialer.WebSocket(ctx, endpoint.URL)
	if err != nil && strings.Contains(err.Error(), http.StatusText(http.StatusServiceUnavailable)) {
		return nil, fmt.Errorf("the node is stopping, starting or too busy to answer (%w)", err)
	} else if err != nil {
		return nil, fmt.Errorf("%w (the node must be rusty-kaspa, started with --rpclisten-json)", err)
	}
	socket.SetReadLimit(node.MaxReply)
	c := &conn{socket: socket, news: make(chan struct{}, 1), broken: make(chan struct{}), waiting: map[uint64]chan<- Message{}}
	go func() {
		defer close(c.broken)
		for c.err == nil {
			c.err = c.receive()
		}
	}()
	return c, nil
}

func (c *conn) close() {
	_ = c.socket.Close()
	<-c.broken
}

func (c *conn) receive() error {
	_, raw, err := c.socket.ReadMessage()
	if errors.Is(err, websocket.ErrReadLimit) {
		return node.ErrTooLarge
	} else if err != nil {
		return fmt.Errorf("%w: %w", errBroke, node.Printable(err))
	}
	var message Message
	if err := json.Unmarshal(raw, &message); err != nil {
		return node.Malformed("message", err)
	}
	if message.Method == "newBlockTemplateNotification" {
		select {
		case c.news <- struct{}{}:
		default: // one fetch covers any number of them
		}
	} else if caller := c.forget(message.ID); caller != nil {
		caller <- message
	}
	return nil
}

func (c *conn) call(ctx context.Context, method string, params json.RawMessage, result any) error {
	answer := make(chan Message, 1)
	id := c.expect(answer)
	defer c.forget(id)
	if err := c.send(ctx, Message{ID: id, Method: method, Params: params}); err != nil {
		return fmt.Errorf("%s: %w", method, err)
	}
	select {
	case <-ctx.Done():
		return fmt.Errorf("%s: %w", method, context.Cause(ctx))
	case message := <-answer:
		return decode(message, method, result)
	case <-c.broken:
		if len(answer) > 0 {
			return decode(<-answer, method, result)
		}
		return c.err
	}
}

func decode(message Message, method string, result any) error {
	if message.Error != nil {
		return fmt.Errorf("%s: %w", method, message.Error)
	}
	if err := json.Unmarshal(message.Params, result); err != nil {
		return node.Malformed("answer to "+method, err)
	}
	return nil
}

func (c *conn) send(ctx context.Context, message Message) error {
	// Nothing else interrupts a write, and half a message ruins the connection anyway.
	defer context.AfterFunc(ctx, func() { _ = c.socket.Close() })()
	c.writing.Lock()
	defer c.writing.Unlock()
	_ = c.socket.SetWriteDeadline(time.Now().Add(writeDeadline)) // never fails
	return c.socket.WriteJSON(message)
}

func (c *conn) expect(answer chan<- Message) (id uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.lastID++
	c.waiting[c.lastID] = answer
	return c.lastID
}

func (c *conn) forget(id uint64) chan<- Message {
	c.mu.Lock()
	defer c.mu.Unlock()
	caller := c.waiting[id]
	delete(c.waiting, id)
	return caller
}
