package btxpool

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"runtime"
	"strings"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

// A dashboard tells a classic pool what its page shows of a rig. The host's name
// and the cards' serial numbers are none of the pool's business.
type dashboard struct {
	conn        dialect.Conn
	id, version string
}

func newDashboard(conn dialect.Conn) dashboard {
	var id [16]byte
	_, _ = rand.Read(id[:]) // cannot fail
	_, version, _ := strings.Cut(conn.Agent(), "/")
	return dashboard{conn, hex.EncodeToString(id[:]), version}
}

// cardID stands in for the UUID by which a pool matches a card's readings to its model.
func (d dashboard) cardID(index int) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%s/%d", d.conn.User(), index))
	return fmt.Sprintf("GPU-%x", sum[:16])
}

// describe returns the second parameter of mining.subscribe.
func (d dashboard) describe(models []string) loose.Value {
	type gpu struct {
		ID    string `json:"gpu_uuid"`
		Model string `json:"model"`
	}
	var rig struct {
		Compliant []string `json:"protocol_compliant"`
		Session   string   `json:"session_id"`
		Label     string   `json:"operator_label"`
		Hardware  struct {
			Version string `json:"miner_version"`
			OS      string `json:"os"`
			GPUs    []gpu  `json:"gpus"`
		} `json:"hardware"`
	}
	rig.Compliant, rig.Session = []string{gateCapability}, d.id
	_, rig.Label = wallet.SplitWorker(d.conn.User())
	rig.Hardware.Version, rig.Hardware.OS, rig.Hardware.GPUs = d.version, runtime.GOOS, []gpu{}
	for i, model := range models {
		rig.Hardware.GPUs = append(rig.Hardware.GPUs, gpu{d.cardID(i), model})
	}
	return loose.Encode(rig)
}

// report is how a pool knows a rig's rate between its rare shares.
func (d dashboard) report(m work.Metrics) {
	type gpu struct {
		ID      string   `json:"gpu_uuid"`
		Watts   *float64 `json:"power_w"`
		Celsius *float64 `json:"temp_c"`
	}
	gpus := []gpu{}
	for i, card := range m.GPUs {
		gpus = append(gpus, gpu{d.cardID(i), card.Watts, card.Celsius})
	}
	d.conn.Send(dialect.Request{Method: "worker.report_metrics", Params: loose.List(loose.Encode(struct {
		Session string   `json:"session_id"`
		Time    int64    `json:"timestamp"`
		GPUs    []gpu    `json:"gpus"`
		Rate    *float64 `json:"solver_nps"`
		Shares  uint64   `json:"shares_session_total"`
		Version string   `json:"wrapper_version"`
		Backend string   `json:"solver_backend"`
	}{d.id, time.Now().Unix(), gpus, reportedRate(m), m.Shares, d.version, m.Backend}))})
}

// reportedRate follows other miners: episodes per 1,000 s, or else nonces per second.
func reportedRate(m work.Metrics) *float64 {
	switch {
	case m.Rate == nil:
		return nil
	case m.Kind == pow.Episode:
		return new(math.Round(*m.Rate * 1000))
	case m.GateRate != nil:
		return new(math.Round(max(*m.GateRate, *m.Rate)))
	}
	return new(math.Round(*m.Rate))
}
