package btxdev

import (
	"context"
	"encoding/json"
	"net/http"

	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow/btx"
)

// maxRequest holds a block with the largest product, in hex.
const maxRequest = 48 << 20

const codeParseError = -32700

type request struct {
	ID     json.RawMessage    `json:"id"`
	Method string             `json:"method"`
	Params [1]json.RawMessage `json:"params"` // no method reads a second
}

type response struct {
	Result any             `json:"result"`
	Error  *btxrpc.Error   `json:"error"`
	ID     json.RawMessage `json:"id"`
}

// ServeHTTP answers one JSON-RPC 1.0 call. A long poll ends with the request's context.
func (n *Node) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var call request
	var reply response
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequest)).Decode(&call); err != nil {
		reply.Error = &btxrpc.Error{Code: codeParseError, Message: "Parse error"}
	} else {
		reply.ID = call.ID
		reply.Result, reply.Error = n.answer(r.Context(), call.Method, call.Params[0])
	}
	w.Header().Set("Content-Type", "application/json")
	if reply.Error != nil {
		w.WriteHeader(http.StatusInternalServerError)
	}
	_ = json.NewEncoder(w).Encode(reply) // fails only if the caller has gone
}

func (n *Node) answer(ctx context.Context, method string, param json.RawMessage) (any, *btxrpc.Error) {
	switch method {
	case "getblockchaininfo":
		tip := n.chain.Tip()
		return btxrpc.ChainInfo{Chain: "regtest", Blocks: int64(tip.Height), Headers: int64(tip.Height), Best: btx.Hash(tip.Hash), Time: tip.Time}, nil
	case "getbestblockhash":
		return btx.Hash(n.chain.Tip().Hash), nil
	case "getnetworkinfo":
		// It is the whole network, so it has no count of peers to warn about.
		return struct {
			Subversion string `json:"subversion"`
		}{"/btxminer-devnet/"}, nil
	case "getmatmulchallenge":
		return n.challenge(), nil
	case "getblocktemplate":
		return withParam(ctx, param, n.template)
	case "getblockheader":
		return withParam(ctx, param, n.header)
	case "submitblock":
		return withParam(ctx, param, n.submit)
	}
	return nil, &btxrpc.Error{Code: btxrpc.CodeUnknownMethod, Message: "Method not found"}
}

func withParam[P, R any](ctx context.Context, raw json.RawMessage, method func(context.Context, P) (R, *btxrpc.Error)) (any, *btxrpc.Error) {
	var param P
	if err := json.Unmarshal(raw, &param); err != nil {
		return nil, &btxrpc.Error{Code: btxrpc.CodeInvalidParameter, Message: "Invalid parameter: " + err.Error()}
	}
	result, refusal := method(ctx, param)
	if refusal != nil {
		return nil, refusal
	}
	return result, nil
}
