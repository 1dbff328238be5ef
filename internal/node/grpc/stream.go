// Package grpc is as much of gRPC as a node's message stream needs: protobuf in frames,
// both ways, on one call over plain HTTP/2.
package grpc

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"sync"

	"btxminer/internal/base/text"
	"btxminer/internal/node"
)

// ContentType marks a call and its answer.
const ContentType = "application/grpc"

// A frame begins with whether it is compressed, and its length.
const frameHeader = 5

// Write sends one frame.
func Write(w io.Writer, m Message) error {
	_, err := w.Write(append(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(m))), m...))
	return err
}

// Read takes one frame. It returns io.EOF at the end of the stream.
func Read(r io.Reader) (Message, error) {
	var header [frameHeader]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return nil, err
	}
	size := int64(binary.BigEndian.Uint32(header[1:]))
	if size > node.MaxReply {
		return nil, node.ErrTooLarge
	} else if header[0] != 0 {
		return nil, errors.New("a message is compressed, which was not offered")
	}
	m, err := io.ReadAll(io.LimitReader(r, size)) // which allocates only what comes
	if err == nil && int64(len(m)) < size {
		err = io.ErrUnexpectedEOF
	} else if err == nil && !Message(m).Valid() {
		err = errors.New("a message is not protobuf")
	}
	return m, err
}

// A Stream is an open call. One goroutine may send while another receives.
type Stream struct {
	conn     *http.ClientConn
	requests *io.PipeWriter
	// A server answers the call only with its first message.
	response func() (*http.Response, error)
}

// Open connects, and calls a method such as /package.Service/Method.
func Open(ctx context.Context, endpoint node.Endpoint, method string) (*Stream, error) {
	transport := &http.Transport{
		Protocols: new(http.Protocols), DisableCompression: true, MaxResponseHeaderBytes: 64 << 10,
		DialContext: func(ctx context.Context, _, address string) (net.Conn, error) {
			return endpoint.Dialer.TCP(ctx, address)
		},
	}
	transport.Protocols.SetUnencryptedHTTP2(true)
	conn, err := transport.NewClientConn(ctx, "http", endpoint.URL.Host)
	if err != nil {
		return nil, err
	}
	body, requests := io.Pipe()
	call := &http.Request{
		Method: http.MethodPost, URL: &url.URL{Scheme: "http", Host: endpoint.URL.Host, Path: method}, Body: body,
		Header: http.Header{"Content-Type": {ContentType}, "Te": {"trailers"}},
	}
	return &Stream{conn, requests, sync.OnceValues(func() (*http.Response, error) { //nolint:bodyclose // it ends with the connection
		response, err := conn.RoundTrip(call)
		if err != nil {
			endpoint.Dialer.AvoidLast()
			return nil, fmt.Errorf("%s does not answer as a gRPC server: %w", endpoint.URL.Host, err)
		} else if response.StatusCode != http.StatusOK {
			return nil, errors.Join(node.Reply{Status: response.StatusCode}.Unexpected(), response.Body.Close())
		}
		return response, nil
	})}, nil
}

// Send blocks until Receive has been called, and while the server does not read.
func (s *Stream) Send(m Message) error { return Write(s.requests, m) }

// Receive returns the next message, or why the call has ended.
func (s *Stream) Receive() (Message, error) {
	response, err := s.response() //nolint:bodyclose // it ends with the connection
	if err != nil {
		return nil, err
	}
	m, err := Read(response.Body)
	if errors.Is(err, io.EOF) {
		said, _ := url.PathUnescape(cmp.Or(response.Trailer.Get("Grpc-Message"), response.Header.Get("Grpc-Message")))
		err = fmt.Errorf("the node ended the call, saying %q", text.Printable(said))
	}
	return m, err
}

// Close interrupts Send and Receive.
func (s *Stream) Close() error { return errors.Join(s.requests.Close(), s.conn.Close()) }
