package btxdev

import (
	"context"
	"testing"

	"btxminer/cmd/btxminer/internal/devnet/pace"
	"btxminer/internal/rules/btxnet"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/nodetest"
)

func TestMainnetJobsAreMetByTheFirstEpisode(t *testing.T) {
	_, rpc := start(t, Options{EpisodeHeight: 1, Shape: episode.Mainnet()})
	job := connect(t, rpc).Job(1)
	if p := job.Puzzle.(episode.Puzzle); p.Shape != episode.Mainnet() || p.Header.Dim != btxnet.MainnetEpisodeDim || job.Target.Tries() > 1.0001 {
		t.Errorf("the job is %+v, with a block in %g tries", p, job.Target.Tries())
	}
}

func TestALargeEpisodeIsReplayedOnce(t *testing.T) {
	shape := episode.Shape{Rounds: 1, Layers: 1, DHead: 32, NQ: 32, NCtx: 32, DModel: 1024, DFF: 1024, BSeq: 512, Leaf: 1024}
	n, rpc := start(t, Options{EpisodeHeight: 1, Shape: shape})
	job := connect(t, rpc).Job(1)
	digest, err := replay(t.Context(), job.Puzzle, 7)
	if err != nil {
		t.Fatal(err)
	}
	nodetest.Expect(t, job.Submit(t.Context(), pow.Hit{Nonce: 7, Digest: pow.Number{31: 1}}), work.Invalid, "high-hash")

	n.replayer.turn <- struct{}{}
	stopped, stop := context.WithCancel(t.Context())
	stop()
	if _, err := n.Digest(stopped, job.Puzzle, 7); err == nil {
		t.Error("a check did not wait for its turn")
	}
	if kept := n.replayer.played; len(kept) != 1 || kept[proof{job.Puzzle, 7}] != digest {
		t.Errorf("the node keeps %v, want %s", kept, digest)
	}
	<-n.replayer.turn

	nodetest.Expect(t, job.Submit(t.Context(), pow.Hit{Nonce: 7, Digest: digest}), work.Accepted, "block")
	if got := n.Counts(); got != (pace.Counts{Accepted: 1, Invalid: 1}) {
		t.Errorf("counts %+v", got)
	}
}
