package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"btxminer/internal/base/text"
)

// A Reply is a node's whole answer over HTTP.
type Reply struct {
	Status int
	Body   []byte
}

// Exchange posts a JSON body, or gets the URL if there is none. A user and
// password in the URL are sent as basic authentication.
func Exchange(ctx context.Context, client *http.Client, u *url.URL, body []byte) (Reply, error) {
	method := http.MethodGet
	if body != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, u.String(), bytes.NewReader(body))
	if err != nil {
		return Reply{}, transportError(ctx, err)
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := client.Do(request)
	if err != nil {
		return Reply{}, transportError(ctx, err)
	}
	defer response.Body.Close()
	if response.ContentLength > MaxReply {
		return Reply{}, ErrTooLarge
	}
	answer, err := io.ReadAll(io.LimitReader(response.Body, MaxReply+1))
	if err != nil {
		return Reply{}, transportError(ctx, err)
	}
	if len(answer) > MaxReply {
		return Reply{}, ErrTooLarge
	}
	return Reply{response.StatusCode, answer}, nil
}

// Unexpected describes a reply that is not of the node's protocol.
func (r Reply) Unexpected() error {
	const shown = 80
	reply := fmt.Sprintf("HTTP %d %s %q", r.Status, http.StatusText(r.Status), text.Printable(string(r.Body[:min(len(r.Body), shown)])))
	switch r.Status {
	case http.StatusServiceUnavailable, http.StatusTooManyRequests:
		return fmt.Errorf("the node is stopping, starting or too busy to answer (%s)", reply)
	case http.StatusBadGateway, http.StatusGatewayTimeout:
		return fmt.Errorf("the proxy in front of the node cannot reach it (%s)", reply)
	}
	return fmt.Errorf("unexpected reply, %s: check that the URL and port are those of the node's RPC", reply)
}

// transportError drops the URL that net/http quotes, whose path may be a key,
// and tames what it quotes of a malformed response.
func transportError(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if quoted, ok := errors.AsType[*url.Error](err); ok {
		err = quoted.Err
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the node closed the connection before it had answered")
	}
	return Printable(err)
}

// Printable makes safe an error that may quote what a node has sent.
func Printable(err error) error {
	const longest = 400
	return errors.New(text.PrintableUpTo(err.Error(), longest))
}

// Malformed is the error for a reply that cannot be what it should be.
func Malformed(what string, cause error) error {
	return fmt.Errorf("the node sent a malformed %s: %w", what, Printable(cause))
}
