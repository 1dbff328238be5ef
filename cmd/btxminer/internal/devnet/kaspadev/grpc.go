package kaspadev

import (
	"context"
	"net/http"
	"sync"

	"btxminer/internal/node/grpc"
	"btxminer/internal/node/kaspanode"
	"btxminer/internal/rules/pow"
)

const transactionPayload grpc.Number = 8

// GRPC marks the node as one that serves gRPC too, on the same port.
func (n *Node) GRPC() {}

// serveGRPC serves a miner's message stream until it ends.
func (n *Node) serveGRPC(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", grpc.ContentType)
	w.Header().Set(http.TrailerPrefix+"Grpc-Status", "0")
	var helpers sync.WaitGroup
	defer helpers.Wait()
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	var writing sync.Mutex
	send := func(m grpc.Message) {
		writing.Lock()
		defer writing.Unlock()
		if grpc.Write(w, m) != nil || http.NewResponseController(w).Flush() != nil {
			cancel()
		}
	}
	subscribe := sync.OnceFunc(func() {
		helpers.Go(n.announcer(ctx, func() { send(grpc.Message{}.Add(kaspanode.FieldNewTemplate, nil)) }))
	})
	for ctx.Err() == nil {
		call, err := grpc.Read(http.MaxBytesReader(w, r.Body, maxMessage))
		if err != nil {
			return
		}
		field, answer, err := n.answerGRPC(ctx, call, subscribe)
		if field == 0 {
			return // as a real node does
		} else if err != nil {
			answer = grpc.Message{}.Add(kaspanode.FieldError, grpc.Message{}.Add(kaspanode.ErrorText, []byte(err.Error())))
		}
		send(grpc.Message{}.AddUint(kaspanode.FieldID, call.Uint(kaspanode.FieldID)).Add(field+1, answer))
	}
}

// answerGRPC returns the field of a call that it knows, and the answer.
func (n *Node) answerGRPC(ctx context.Context, call grpc.Message, subscribe func()) (field grpc.Number, answer grpc.Message, err error) {
	for _, known := range []grpc.Number{kaspanode.FieldSubscribe, kaspanode.FieldTemplate, kaspanode.FieldSubmit, kaspanode.FieldColour} {
		if call.Get(known) != nil {
			field = known
		}
	}
	switch body := call.Get(field); field {
	case kaspanode.FieldSubscribe:
		subscribe()
	case kaspanode.FieldTemplate:
		var t templateAnswer
		t, err = n.template(templateRequest{string(body.Get(kaspanode.TemplateAddress)), body.Get(kaspanode.TemplateExtra)})
		reward := grpc.Message{}.Add(transactionPayload, []byte(t.Block.Transactions[0].Payload))
		whole := grpc.Message{}.Add(kaspanode.BlockHeader, t.Block.Header.Protobuf()).Add(kaspanode.BlockTransactions, reward)
		answer = answer.Add(kaspanode.TemplateBlock, whole).AddUint(kaspanode.TemplateSynced, 1)
	case kaspanode.FieldSubmit:
		var b block
		whole := body.Get(kaspanode.SubmitBlock)
		if b.Header.ParseProtobuf(whole.Get(kaspanode.BlockHeader)) == nil {
			b.Transactions[0].Payload = string(whole.Get(kaspanode.BlockTransactions).Get(transactionPayload))
		}
		if n.submit(ctx, b).Report.Reason != "" {
			answer = answer.AddUint(kaspanode.SubmitRejectedReason, 1)
		}
	case kaspanode.FieldColour:
		var hash pow.Bytes32
		_ = pow.DecodeHex(hash[:], string(body.Get(kaspanode.ColourHash))) // no block has what is left
		_, err = n.colour(hash)
		answer = answer.AddUint(kaspanode.ColourBlue, 1)
	}
	return field, answer, err
}
