package kaspadev

import (
	"context"
	"encoding/json"
	"net/http"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"btxminer/internal/node/kaspanode"
)

const (
	maxMessage    = 1 << 20
	writeDeadline = 10 * time.Second
)

// A peer is one miner's connection.
type peer struct {
	socket  *websocket.Conn
	writing sync.Mutex
}

// ServeHTTP serves a miner until it hangs up or the request's context ends. An
// http.Server does not close WebSockets, so it should have a BaseContext that does.
func (n *Node) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == kaspanode.StreamMethod {
		n.serveGRPC(w, r)
		return
	}
	socket, err := new(websocket.Upgrader).Upgrade(w, r, nil)
	if err != nil {
		return // Upgrade has answered
	}
	socket.SetReadLimit(maxMessage)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	helpers.Go(func() {
		<-ctx.Done()
		_ = socket.Close()
	})
	p := &peer{socket: socket}
	subscribe := sync.OnceFunc(func() {
		helpers.Go(n.announcer(ctx, func() {
			p.send(kaspanode.Message{Method: "newBlockTemplateNotification", Params: json.RawMessage(`{"NewBlockTemplate":{}}`)})
		}))
	})
	for {
		var call kaspanode.Message
		if socket.ReadJSON(&call) != nil {
			return
		}
		var params struct {
			templateRequest
			kaspanode.ColourRequest
			Block block
		}
		if json.Unmarshal(call.Params, &params) != nil {
			params.Block = block{} // which is invalid
		}
		switch call.Method {
		case "subscribe":
			subscribe()
			p.answer(call, json.RawMessage(`{"id":1}`), nil)
		case "getBlockTemplate":
			template, err := n.template(params.templateRequest)
			p.answer(call, template, err)
		case "submitBlock":
			p.answer(call, n.submit(ctx, params.Block), nil)
		case kaspanode.ColourMethod:
			colour, err := n.colour(params.Hash)
			p.answer(call, colour, err)
		default:
			return // as a real node does
		}
	}
}

// announcer returns a loop that tells of every change after this call.
func (n *Node) announcer(ctx context.Context, announce func()) func() {
	tip := n.chain.Tip()
	return func() {
		for tip = n.chain.Await(ctx, tip); ctx.Err() == nil; tip = n.chain.Await(ctx, tip) {
			announce()
		}
	}
}

func (p *peer) answer(call kaspanode.Message, result any, err error) {
	reply := kaspanode.Message{ID: call.ID, Method: call.Method}
	if err == nil {
		reply.Params, err = json.Marshal(result)
	}
	if err != nil {
		reply.Error = &kaspanode.Error{Message: err.Error()}
	}
	p.send(reply)
}

// send hangs up on a miner that does not read.
func (p *peer) send(message kaspanode.Message) {
	p.writing.Lock()
	defer p.writing.Unlock()
	_ = p.socket.SetWriteDeadline(time.Now().Add(writeDeadline)) // never fails
	if p.socket.WriteJSON(message) != nil {
		_ = p.socket.Close()
	}
}
