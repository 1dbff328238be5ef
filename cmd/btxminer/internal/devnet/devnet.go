// Package devnet runs a private chain for trying a miner: a node, and a pool
// that mines on it through the real solo client. The packages below it are the
// nodes of each coin and the pool.
package devnet

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"btxminer/cmd/btxminer/internal/devnet/pace"
	"btxminer/cmd/btxminer/internal/devnet/pool"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

// A Node is one coin's chain behind that coin's RPC.
type Node interface {
	http.Handler
	Counts() pace.Counts
}

// A digester is a Node that lends the pool its own way to check a proof.
type digester interface {
	Digest(ctx context.Context, puzzle pow.Puzzle, nonce uint64) (pow.Number, error)
}

// A Chain is a node and the way to mine on it.
type Chain struct {
	Node    Node
	Dialect pool.Dialect
	Scheme  string // of the node's URL
	Address string // of a test network, which nobody can spend from
	Client  func(url, blockDir string) (work.Source, error)
}

// Options configure the servers.
type Options struct {
	PoolListen, NodeListen string // empty is a free port on loopback
	ShareInterval          time.Duration
	Log                    *slog.Logger
}

// A Net is a running devnet.
type Net struct {
	PoolURL string `json:"pool"`
	NodeURL string `json:"node"`
	GRPCURL string `json:"grpc,omitempty"` // of the same node, if its coin has that
	Address string `json:"address"`
	// BlockDir is where clients may save blocks, which are worthless after Close.
	BlockDir string `json:"-"`

	node    Node
	pool    *pool.Pool
	stop    func()
	running sync.WaitGroup
}

// Counts are what the servers have judged.
type Counts struct {
	Shares pool.Stats  `json:"shares"`
	Blocks pace.Counts `json:"blocks"`
}

// Start serves a chain until Close.
func Start(chain Chain, options Options) (*Net, error) {
	const anyPort = "127.0.0.1:0"
	nodeListener, err := net.Listen("tcp", cmp.Or(options.NodeListen, anyPort))
	if err != nil {
		return nil, fmt.Errorf("cannot serve the devnet's node: %w", err)
	}
	poolListener, err := net.Listen("tcp", cmp.Or(options.PoolListen, anyPort))
	if err != nil {
		nodeListener.Close()
		return nil, fmt.Errorf("cannot serve the devnet's pool: %w", err)
	}
	n := &Net{PoolURL: urlOf("stratum+tcp", poolListener), NodeURL: urlOf(chain.Scheme, nodeListener), Address: chain.Address, node: chain.Node}
	if _, ok := chain.Node.(interface{ GRPC() }); ok {
		n.GRPCURL = urlOf("grpc", nodeListener)
	}
	var upstream work.Source
	if n.BlockDir, err = os.MkdirTemp("", "btxminer-devnet"); err == nil {
		upstream, err = chain.Client(n.NodeURL, n.BlockDir)
	}
	if err != nil {
		nodeListener.Close()
		poolListener.Close()
		return nil, err
	}
	poolOptions := pool.Options{Upstream: upstream, Dialect: chain.Dialect, ShareInterval: options.ShareInterval, Log: options.Log}
	if node, ok := chain.Node.(digester); ok {
		poolOptions.Digest = node.Digest
	}
	n.pool = pool.New(poolOptions)

	ctx, cancel := context.WithCancel(context.Background())
	server := &http.Server{Handler: chain.Node, ReadHeaderTimeout: 10 * time.Second, BaseContext: func(net.Listener) context.Context { return ctx }}
	server.Protocols = new(http.Protocols)
	server.Protocols.SetHTTP1(true)
	server.Protocols.SetUnencryptedHTTP2(n.GRPCURL != "")
	n.stop = func() {
		cancel()
		server.Close()
	}
	n.running.Go(func() { _ = server.Serve(nodeListener) }) // it always ends in an error, at Close
	n.running.Go(func() {
		if err := n.pool.Serve(ctx, poolListener); err != nil && options.Log != nil {
			options.Log.Error("the devnet's pool has stopped", "error", err)
		}
	})
	return n, nil
}

// urlOf returns a URL that reaches the listener from this machine.
func urlOf(scheme string, listener net.Listener) string {
	address := *listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	return scheme + "://" + address.String()
}

// Counts returns the shares and blocks so far.
func (n *Net) Counts() Counts { return Counts{n.pool.Stats(), n.node.Counts()} }

// Close stops the servers and waits for them.
func (n *Net) Close() {
	n.stop()
	n.running.Wait()
	_ = os.RemoveAll(n.BlockDir) // the system clears what is left
}
