package kaspanode

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"

	"btxminer/internal/node"
	"btxminer/internal/node/grpc"
)

// A grpcTransport translates, so that the rest of the client speaks wRPC alone.
type grpcTransport struct {
	*grpc.Stream

	mu      sync.Mutex
	waiting []Message // in order, as kaspad's answers have no id
}

// A carriedBlock is a block from gRPC in the shape of one from wRPC. The protobuf
// is what goes back, with the header's nonce.
type carriedBlock struct {
	Header       Header      `json:"header"`
	Transactions [0]struct{} `json:"transactions"`
	Protobuf     []byte      `json:"protobuf"`
}

var requestFields = map[string]grpc.Number{
	"subscribe": FieldSubscribe, "getBlockTemplate": FieldTemplate, "submitBlock": FieldSubmit, ColourMethod: FieldColour,
}

func dialGRPC(ctx context.Context, endpoint node.Endpoint) (transport, error) {
	stream, err := grpc.Open(ctx, endpoint, StreamMethod)
	return &grpcTransport{Stream: stream}, err
}

func (t *grpcTransport) send(call Message) error {
	var params struct {
		PayAddress string
		ExtraData  [16]byte
		Block      carriedBlock
		Hash       string
	}
	if err := json.Unmarshal(call.Params, &params); err != nil {
		return err
	}
	var body grpc.Message
	switch requestFields[call.Method] {
	case FieldTemplate:
		body = body.Add(TemplateAddress, []byte(params.PayAddress)).Add(TemplateExtra, params.ExtraData[:])
	case FieldSubmit:
		body = body.Add(SubmitBlock, withNonce(params.Block.Protobuf, params.Block.Header.Nonce))
	case FieldColour:
		body = body.Add(ColourHash, []byte(params.Hash))
	}
	t.mu.Lock()
	t.waiting = append(t.waiting, Message{ID: call.ID, Method: call.Method})
	t.mu.Unlock()
	return t.Send(grpc.Message{}.AddUint(FieldID, call.ID).Add(requestFields[call.Method], body))
}

func (t *grpcTransport) receive() (Message, error) {
	m, err := t.Receive()
	if err != nil {
		return Message{}, fmt.Errorf("%w: %w (a node's gRPC port is %d as a rule)", errBroke, node.Printable(err), grpcPort)
	} else if m.Get(FieldNewTemplate) != nil {
		return Message{Method: newTemplate}, nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	id := m.Uint(FieldID)
	i := slices.IndexFunc(t.waiting, func(call Message) bool {
		return m.Get(requestFields[call.Method]+1) != nil && (id == 0 || id == call.ID)
	})
	if i < 0 {
		return Message{}, nil
	}
	answer := t.waiting[i]
	t.waiting = slices.Delete(t.waiting, i, i+1)
	return translate(answer, m.Get(requestFields[answer.Method]+1))
}

// translate fills in the answer to a call.
func translate(answer Message, body grpc.Message) (_ Message, err error) {
	var result struct {
		Block  *carriedBlock `json:"block,omitempty"`
		Synced bool          `json:"isSynced"`
		Report report        `json:"report"`
		Blue   bool          `json:"blue"`
	}
	refusal := body.Get(FieldError)
	switch field, rejected := requestFields[answer.Method], body.Uint(SubmitRejectedReason); {
	case field == FieldSubmit && (rejected == 1 || rejected == 2):
		result.Report = report{"reject", []string{1: "blockInvalid", 2: "isInIBD"}[rejected]}
	case refusal != nil || field == FieldSubmit && rejected != 0:
		answer.Error = &Error{Message: string(refusal.Get(ErrorText))}
	case field == FieldTemplate:
		block := body.Get(TemplateBlock)
		result.Block, result.Synced = &carriedBlock{Protobuf: block}, body.Uint(TemplateSynced) != 0
		if err := result.Block.Header.ParseProtobuf(block.Get(BlockHeader)); err != nil || !block.Valid() {
			return answer, node.Malformed("block template", cmp.Or(err, errors.New("it is not protobuf")))
		}
	default:
		result.Report.Type, result.Blue = "success", body.Uint(ColourBlue) != 0
	}
	answer.Params, err = json.Marshal(result)
	return answer, err
}
