package kaspanode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/gorilla/websocket"

	"btxminer/internal/node"
)

// A wrpcTransport carries each Message as JSON on a WebSocket.
type wrpcTransport struct{ *websocket.Conn }

func dialWRPC(ctx context.Context, endpoint node.Endpoint) (transport, error) {
	socket, err := endpoint.Dialer.WebSocket(ctx, endpoint.URL)
	if err != nil && strings.Contains(err.Error(), http.StatusText(http.StatusServiceUnavailable)) {
		return nil, fmt.Errorf("the node is stopping, starting or too busy to answer (%w)", err)
	} else if err != nil {
		return nil, fmt.Errorf("%w (ws:// needs rusty-kaspa, started with --rpclisten-json; any node takes grpc://)", err)
	}
	socket.SetReadLimit(node.MaxReply)
	return wrpcTransport{socket}, nil
}

func (t wrpcTransport) send(call Message) error { return t.WriteJSON(call) }

func (t wrpcTransport) receive() (message Message, _ error) {
	_, raw, err := t.ReadMessage()
	if errors.Is(err, websocket.ErrReadLimit) {
		return message, node.ErrTooLarge
	} else if err != nil {
		return message, fmt.Errorf("%w: %w", errBroke, node.Printable(err))
	}
	if err := json.Unmarshal(raw, &message); err != nil {
		return message, node.Malformed("message", err)
	}
	return message, nil
}
