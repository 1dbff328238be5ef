package verify

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"btxminer/internal/rules/btxnet"
	"btxminer/internal/rules/pow/episode"
)

// Rules name a network, and what a private chain changes in it.
type Rules struct {
	Network string // empty is main
	// A negative value leaves each of these to the network,
	ProductHeight, SeedsV2Height, SeedsV3Height, GateBits int
	// and zero each of these.
	EpisodeHeight, Dim, B, R int
	Shape                    episode.Shape
}

// RulesOf returns a network's own rules.
func RulesOf(network string) Rules {
	return Rules{Network: network, ProductHeight: -1, SeedsV2Height: -1, SeedsV3Height: -1, GateBits: -1}
}

func (r Rules) network() (btxnet.Network, error) {
	n, err := btxnet.Find(r.Network)
	move := func(height *int64, to int) {
		if to >= 0 {
			*height = int64(to)
		}
	}
	move(&n.Product, r.ProductHeight)
	move(&n.SeedsV2, r.SeedsV2Height)
	move(&n.SeedsV3, r.SeedsV3Height)
	if r.GateBits >= 0 {
		n.EarlyGateBits, n.GateBits = r.GateBits, r.GateBits
	}
	n.N, n.EpisodeDim = cmp.Or(r.Dim, n.N), cmp.Or(r.Dim, n.EpisodeDim)
	n.B, n.R, n.Shape = cmp.Or(r.B, n.B), cmp.Or(r.R, n.R), cmp.Or(r.Shape, n.Shape)
	return n.WithEpisodesFrom(uint32(r.EpisodeHeight)), err
}

// ParseShape reads an episode's nine sizes, with commas between them.
func ParseShape(list string) (s episode.Shape, err error) {
	sizes, items := []*int{&s.Rounds, &s.DHead, &s.NQ, &s.NCtx, &s.Layers, &s.DModel, &s.DFF, &s.BSeq, &s.Leaf}, strings.Split(list, ",")
	malformed := errors.New("want nine whole numbers: rounds,d_head,n_q,n_ctx,layers,d_model,d_ff,b_seq,leaf")
	if len(items) != len(sizes) {
		return s, malformed
	}
	for i, item := range items {
		if *sizes[i], err = strconv.Atoi(strings.TrimSpace(item)); err != nil {
			return s, malformed
		}
	}
	return s, s.Validate()
}
