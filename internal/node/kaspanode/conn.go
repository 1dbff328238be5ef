package kaspanode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"btxminer/internal/base/text"
	"btxminer/internal/node"
)

const (
	writeDeadline = 15 * time.Second
	newTemplate   = "newBlockTemplateNotification"
)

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

// A transport has one goroutine that sends and one that receives, and Close interrupts both.
type transport interface {
	send(Message) error
	receive() (Message, error)
	Close() error
}

// A conn carries the calls of several goroutines.
type conn struct {
	socket transport
	news   chan struct{} // a new template has been announced
	broken chan struct{} // closed once err is set
	err    error

	writing sync.Mutex
	mu      sync.Mutex
	lastID  uint64
	waiting map[uint64]chan<- Message
}

func isGRPC(endpoint node.Endpoint) bool { return strings.HasPrefix(endpoint.Name, "grpc:") }

func connect(ctx context.Context, endpoint node.Endpoint) (*conn, error) {
	dial := dialWRPC
	if isGRPC(endpoint) {
		dial = dialGRPC
	}
	socket, err := dial(ctx, endpoint)
	if err != nil {
		return nil, err
	}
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
	message, err := c.socket.receive()
	if err != nil {
		return err
	}
	if message.Method == newTemplate {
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
		_ = c.socket.Close()
		if <-c.broken; ctx.Err() == nil { // the reader knows more
			return c.err
		}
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
	ctx, cancel := context.WithTimeout(ctx, writeDeadline)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = c.socket.Close() })()
	c.writing.Lock()
	defer c.writing.Unlock()
	return c.socket.send(message)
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
