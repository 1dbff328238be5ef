package api

import (
	"fmt"
	"math"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
	"time"

	"btxminer/internal/hardware"
	"btxminer/internal/stats"
	"btxminer/internal/testrig/statstest"
	"btxminer/internal/testrig/testenv"
)

// troubledRig is on its backup, with one card paused and one left out.
func troubledRig(reason string) stats.Snapshot {
	s := statstest.Rig(4)
	s.Source.Backup, s.Shares, s.HardwareErrors = true, stats.Shares{Accepted: 182, Stale: 1}, 0
	s.Rates.Over10s, s.Rates.Over15m, s.CreditedRate = new(2.94), new(2.94), new(2.89)
	for i, state := range map[int]stats.State{2: stats.Paused, 3: stats.LeftOut} {
		d := &s.Devices[i]
		d.State, d.Rates, d.Task, d.Watts, d.Celsius, d.TriesPerJoule, d.Shares = state, stats.Rates{}, nil, new(21.0), new(34.0), nil, stats.Shares{}
		d.MemoryCelsius, d.FanPercent, d.CoreMHz = new(40.0), new(30.0), nil
	}
	s.Devices[2].Holds, s.Devices[3].Reason = []hardware.Hold{hardware.HoldUser}, reason
	return s
}

func servePageOf(t *testing.T, s stats.Snapshot, control Control) *httptest.Server {
	past := &recorder{}
	for second := range 3 * 3600 {
		then := s
		then.Rates.Over10s = new(2.94 + 0.02*math.Sin(float64(second)/200))
		past.record(then, time.Now().Add(time.Duration(second-3*3600)*time.Second))
	}
	server := httptest.NewServer(handler(Options{Snapshot: func() stats.Snapshot { return s }, Control: control, Token: "tök"}, past))
	t.Cleanup(server.Close)
	return server
}

func TestThePageInABrowser(t *testing.T) {
	const markup = `<img src=x onerror="document.title='taken'"><b>bold</b>`
	b, control := openBrowser(t), new(orders)
	server := servePageOf(t, troubledRig(markup), control)
	b.call("Page.navigate", fmt.Sprintf(`{"url":%q}`, server.URL))
	for _, want := range []string{"shed", "pool.example:3333", "backup", "2.94", "1,022", "182", "paused by user", "left out", "61 °C", markup} {
		b.shows(want)
	}
	b.await(`[...document.querySelectorAll("#plots .line")].filter(p => p.getAttribute("d")?.length > 100).length === 3`)
	if !b.holds(`document.images.length === 1 && performance.getEntriesByType("resource").every(r => r.name.startsWith(location.origin))`) || len(b.faults) > 0 {
		t.Errorf("it has loaded something else, or its console has %q", b.faults)
	}

	b.press("Tab") // the whole rig's button
	b.press("Tab")
	b.press("Enter")
	for _, step := range [][2]string{{"--api-token", "wrong"}, {"refused", "tök"}} {
		b.shows(step[0])
		b.call("Input.insertText", fmt.Sprintf(`{"text":%q}`, step[1]))
		b.press("Enter")
	}
	testenv.Await(t, "the order", func() bool { return control.String() == "cuda:0=true;" })

	server.Close()
	b.shows("The miner has stopped answering")
}

// With TEST_SCREENSHOTS set to a directory, it also saves what it sees.
func TestThePageFitsAPhoneAndADesktopInLightAndDark(t *testing.T) {
	b := openBrowser(t)
	b.call("Page.navigate", fmt.Sprintf(`{"url":%q}`, servePageOf(t, troubledRig("the driver no longer lists the card; check its power and riser"), new(orders)).URL))
	b.shows("Hottest card")
	for name, size := range map[string][2]int{"phone": {360, 1900}, "desktop": {1440, 980}} {
		for scheme, light := range map[string]bool{"light": true, "dark": false} {
			b.call("Emulation.setDeviceMetricsOverride", fmt.Sprintf(`{"width":%d,"height":%d,"deviceScaleFactor":1,"mobile":false}`, size[0], size[1]))
			b.call("Emulation.setEmulatedMedia", fmt.Sprintf(`{"features":[{"name":"prefers-color-scheme","value":%q}]}`, scheme))
			b.await(fmt.Sprintf(`document.documentElement.scrollWidth <= innerWidth && getComputedStyle(document.body).color.match(/\d+/)[0] < 128 === %v`, light))
			if dir := os.Getenv("TEST_SCREENSHOTS"); dir != "" {
				if err := os.WriteFile(filepath.Join(dir, name+"-"+scheme+".png"), b.call("Page.captureScreenshot", "{}").Data, 0o600); err != nil {
					t.Fatal(err)
				}
			}
		}
	}
}

func TestTheHistoryKeepsHoursInBoundedMemory(t *testing.T) {
	past, start := &recorder{}, time.Now()
	for second := range 24 * 3600 {
		past.record(statstest.Rig(1), start.Add(time.Duration(second)*time.Second))
	}
	if points := past.history(); len(points) != maxPoints || points[maxPoints-1].Time-points[0].Time < 7*3600 {
		t.Errorf("there are %d points", len(points))
	}
}
