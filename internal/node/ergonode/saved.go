package ergonode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"btxminer/internal/base/text"
	"btxminer/internal/node"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

const filePrefix, fileSuffix = "ergo-solution-", ".json"

// SendSaved sends the solutions of an earlier run that can still count.
func (c *Client) SendSaved(ctx context.Context) {
	defer c.http.CloseIdleConnections()
	c.submitter.SendSaved(ctx, node.Format{Prefix: filePrefix, Suffix: fileSuffix, Open: c.openSaved})
}

func (c *Client) openSaved(name string, content []byte) (node.FoundBlock, error) {
	var height uint32
	if _, err := fmt.Sscanf(name, filePrefix+"%d-", &height); err != nil {
		return node.FoundBlock{}, errors.New("its name has no height")
	}
	var solution struct {
		Nonce *pow.Hex64 `json:"n"`
	}
	if err := json.Unmarshal(content, &solution); err != nil {
		return node.FoundBlock{}, text.JSONError(content, 1, err)
	} else if solution.Nonce == nil {
		return node.FoundBlock{}, errors.New("it has no nonce, n")
	}
	s := &submission{Client: c, height: height, nonce: *solution.Nonce}
	p := s.foundBlock()
	p.Send = s.sendIfItSolves
	return p, nil
}

// sendIfItSolves tries a nonce on the node's candidate first: the file does not
// name its own, and a wrong solution makes the node discard the work of every rig.
func (s *submission) sendIfItSolves(ctx context.Context) (work.Verdict, error) {
	now, err := s.fetch(ctx)
	if err != nil {
		return work.Verdict{}, err
	}
	if now.puzzle.Height != s.height {
		if verdict := s.afterLostAnswer(ctx); verdict.Outcome == work.Accepted {
			return verdict, nil
		}
		return work.Verdict{Outcome: work.Expired}, nil
	}
	if digest, err := now.puzzle.Digest(ctx, uint64(s.nonce)); err != nil || !digest.Meets(now.target) {
		return work.Verdict{Outcome: work.Expired}, err
	}
	return s.post(ctx)
}
