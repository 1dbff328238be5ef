// Package btxdtest runs a real BTX node for tests: on regtest, checking every
// proof, in a temporary directory and cut off from all but loopback.
package btxdtest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"btxminer/internal/node/btxrpc"
)

const patience = 3 * time.Minute

// isolation switches off all that would make the node reach out or listen.
func isolation() []string {
	return []string{
		"-networkactive=0", "-connect=0", "-listen=0", "-listenonion=0", "-discover=0", "-natpmp=0", "-upnp=0",
		"-dns=0", "-dnsseed=0", "-fixedseeds=0", "-autoupdate=0", "-miningchainguard=0", "-miningchainguarddefaultmesh=0",
		"-rpcbind=127.0.0.1", "-rpcallowip=127.0.0.1",
	}
}

// A Node is a btxd that is stopped when its test ends.
type Node struct {
	RPC btxrpc.Options // logs in with the node's cookie

	t       testing.TB
	client  *btxrpc.Client
	command []string
	logPath string
	process *os.Process   // nil while stopped
	exited  chan struct{} // closed when the process has ended
}

// Start runs the binary that BTXD names, with further flags, and waits until it
// answers. It skips the test if BTXD is not set.
func Start(t testing.TB, flags ...string) *Node {
	t.Helper()
	binary := os.Getenv("BTXD")
	if binary == "" {
		t.Skip("set BTXD to the path of a btxd to test against a real node")
	}
	dir, port := t.TempDir(), freePort(t)
	n := &Node{t: t, RPC: btxrpc.Options{URL: fmt.Sprintf("http://127.0.0.1:%d", port), Cookie: dir}, logPath: filepath.Join(dir, "output")}
	n.command = slices.Concat([]string{binary, "-regtest", "-test=matmulstrict", "-datadir=" + dir, fmt.Sprint("-rpcport=", port)}, flags, isolation())
	var err error
	if n.client, err = btxrpc.New(n.RPC); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.Stop)
	n.Resume()
	return n
}

func freePort(t testing.TB) int {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}

// Resume starts a stopped node again, on the same port and chain.
func (n *Node) Resume() {
	n.t.Helper()
	output, err := os.Create(n.logPath)
	if err != nil {
		n.t.Fatal(err)
	}
	defer output.Close()
	cmd, exited := exec.Command(n.command[0], n.command[1:]...), make(chan struct{})
	cmd.Stdout, cmd.Stderr = output, output
	if err := cmd.Start(); err != nil {
		n.t.Fatal(err)
	}
	n.process, n.exited = cmd.Process, exited
	go func() {
		defer close(exited)
		_ = cmd.Wait() // the output says why it ended
	}()
	for giveUp := time.After(patience); n.client.Call(n.t.Context(), "getblockcount", nil) != nil; {
		select {
		case <-exited:
			n.t.Fatalf("btxd exited:\n%s", n.lastOutput())
		case <-giveUp:
			n.t.Fatalf("btxd does not answer:\n%s", n.lastOutput())
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// Stop shuts the node down in good order, and kills it if that fails.
func (n *Node) Stop() {
	if n.process == nil {
		return
	}
	n.client.CloseIdle()
	_ = n.process.Signal(os.Interrupt) // it may have exited already
	select {
	case <-n.exited:
	case <-time.After(patience):
		_ = n.process.Kill()
		<-n.exited
	}
	n.process = nil
}

// Call makes an RPC that must succeed. The result may be nil.
func (n *Node) Call(method string, result any, params ...any) {
	n.t.Helper()
	if err := n.client.Call(n.t.Context(), method, result, params...); err != nil {
		n.t.Fatalf("%v\n%s", err, n.lastOutput())
	}
}

func (n *Node) lastOutput() []byte {
	output, _ := os.ReadFile(n.logPath)
	return output[max(0, len(output)-2000):]
}
