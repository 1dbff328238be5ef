package kaspanode

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"

	"btxminer/internal/node/grpc"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/nodetest"
)

// forked returns a real header's block, with fields that a fork might add.
func forked(t testing.TB, nonce uint64) grpc.Message {
	var h Header
	if err := json.Unmarshal(vectors(t)[0].Header, &h); err != nil {
		t.Fatal(err)
	}
	header := h.Protobuf().Without(headerNonce).AddUint(77, 1<<64-1).AddUint(headerNonce, nonce)
	return grpc.Message{}.Add(BlockHeader, header).Add(BlockTransactions, []byte("\x08\x01\x7a\x01x")).Add(99, []byte("new"))
}

func grpcRig(t *testing.T, server *httptest.Server) *nodetest.Rig {
	server.Start()
	t.Cleanup(server.Close)
	client, err := New(Options{URL: "grpc://" + server.Listener.Addr().String(), Address: wallet.Devnet(wallet.Kaspa), SaveDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	return nodetest.Start(t, client)
}

// The server gives no ids, as kaspad does not.
func TestUnknownFieldsGoBackWithTheBlock(t *testing.T) {
	const nonce = 9519250016613520
	block, submitted := forked(t, 0), make(chan grpc.Message, 1)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for call, err := grpc.Read(r.Body); err == nil; call, err = grpc.Read(r.Body) {
			answer := grpc.Message{}.Add(FieldSubscribe+1, nil)
			if call.Get(FieldTemplate) != nil {
				answer = grpc.Message{}.Add(FieldTemplate+1, grpc.Message{}.Add(TemplateBlock, block).AddUint(TemplateSynced, 1))
			} else if call.Get(FieldSubmit) != nil {
				answer = grpc.Message{}.Add(FieldSubmit+1, nil)
				submitted <- call.Get(FieldSubmit).Get(SubmitBlock)
			}
			_, _ = grpc.Write(w, answer), http.NewResponseController(w).Flush()
		}
	}))
	server.Config.Protocols = new(http.Protocols)
	server.Config.Protocols.SetUnencryptedHTTP2(true)
	verdict := grpcRig(t, server).Job(87768050).Submit(t.Context(), pow.Hit{Nonce: nonce})
	nodetest.Expect(t, verdict, work.Accepted, vectors(t)[0].BlockHash.String())
	header := block.Get(BlockHeader).Without(headerNonce).AddUint(headerNonce, nonce)
	if got := <-submitted; !bytes.Equal(got.Get(BlockHeader), header) || !bytes.Equal(got.Without(BlockHeader), block.Without(BlockHeader)) {
		t.Errorf("submitted %q", got)
	}
}

func TestAPortWithoutGRPCIsNamed(t *testing.T) {
	grpcRig(t, httptest.NewUnstartedServer(http.NotFoundHandler())).Fails("gRPC port is 16110", false)
}

func FuzzProtobufTemplate(f *testing.F) {
	f.Add([]byte(forked(f, 5)))
	f.Fuzz(func(t *testing.T, block []byte) {
		if _, err := translate(Message{Method: "getBlockTemplate"}, grpc.Message{}.Add(TemplateBlock, block)); err != nil {
			return
		}
		var before, after, again Header
		err := errors.Join(before.ParseProtobuf(grpc.Message(block).Get(BlockHeader)), after.ParseProtobuf(withNonce(block, 9).Get(BlockHeader)), again.ParseProtobuf(before.Protobuf()))
		if err != nil || after.Nonce != 9 || after.Puzzle() != before.Puzzle() || again.Hash() != before.Hash() {
			t.Errorf("%+v became %+v and %+v, %v", before, after, again, err)
		}
	})
}
