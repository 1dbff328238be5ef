package stratum

import (
	"cmp"
	"fmt"
	"net"
	"strings"
	"time"

	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

const (
	recallGap     = 30 * time.Second // between two that are obeyed
	recallGrace   = 5 * time.Second  // for the verdicts that are due
	maxRecallWait = time.Minute
)

// A recall is a Recall that waits to be obeyed.
type recall struct {
	work.Recall
	earliest time.Time
}

// obey handles what a pool may ask in any dialect, and leaves the rest to that.
func (c *connection) obey(m dialect.Message) error {
	switch m.Method {
	case "client.reconnect", "mining.bye":
		c.noteRecall(m.Params.Elements())
	case "client.show_message":
		if allowed, _ := c.messages.Allow("notice"); allowed {
			c.options.Log.Info("the pool says", "text", c.Printable(m.Params.Elements()[0].Or(m.Params).Text()))
		}
	case "client.get_version":
		c.answer(m, c.options.Agent)
	case "mining.ping":
		c.answer(m, "pong")
	default:
		return c.dialect.Notify(m)
	}
	return nil
}

func (c *connection) answer(m dialect.Message, result string) {
	if !m.ID.Absent() {
		reply := loose.Encode(struct {
			ID     loose.Value `json:"id"`
			Result string      `json:"result"`
			Error  loose.Value `json:"error"`
		}{ID: m.ID, Result: result})
		c.write(reply, reply)
	}
}

// noteRecall reads [host, port, seconds to wait], of which any may be left out.
// Another address is never followed: one forged line would hand over the rig.
func (c *connection) noteRecall(params [9]loose.Value) {
	ours := c.endpoint.url
	host, port := cmp.Or(params[0].Text(), ours.Hostname()), strings.TrimLeft(params[1].Text(), "0")
	if named, namedPort, err := net.SplitHostPort(host); err == nil {
		host, port = named, cmp.Or(port, namedPort)
	}
	if port = cmp.Or(port, ours.Port()); !strings.EqualFold(strings.TrimSuffix(host, "."), ours.Hostname()) || port != ours.Port() {
		c.Warn("did not follow the pool to another address", fmt.Errorf("it names %s; if you trust that, give it with -o", net.JoinHostPort(host, port)))
	} else if c.recall == nil {
		seconds, _ := params[2].Integer()
		wait := time.Duration(min(seconds, uint64(maxRecallWait/time.Second))) * time.Second
		c.recall = &recall{work.Recall{Wait: wait}, time.Now().Add(max(0, time.Until(c.lastRecall.Add(recallGap))))}
	}
}

// recallDue returns when to hang up. Until then mining goes on.
func (c *connection) recallDue() time.Time {
	switch {
	case c.recall == nil:
		return never
	case len(c.shares.pending) > 0:
		return c.recall.earliest.Add(recallGrace)
	}
	return c.recall.earliest
}
