package hud

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gdamore/tcell/v2"

	"btxminer/internal/base/logging"
	"btxminer/internal/hardware"
	"btxminer/internal/stats"
	"btxminer/internal/testrig/statstest"
)

type rig struct {
	cards  int
	paused atomic.Bool
}

func (r *rig) SetPaused(paused bool) { r.paused.Store(paused) }

func (r *rig) Snapshot() stats.Snapshot {
	s := statstest.Rig(r.cards)
	s.Paused = r.paused.Load()
	return s
}

// A terminal notes whether it has been restored.
type terminal struct {
	tcell.SimulationScreen
	restored atomic.Bool
	ended    chan error
}

func (t *terminal) Fini() {
	t.restored.Store(true)
	t.SimulationScreen.Fini()
}

func open(ctx context.Context, miner Miner, color bool) *terminal {
	t := &terminal{SimulationScreen: tcell.NewSimulationScreen(""), ended: make(chan error, 1)}
	d := New(t, color)
	d.Log(logging.Line{Level: slog.LevelWarn, Text: "share refused [red]x[:::https://example.com]"})
	go func() { t.ended <- d.Run(ctx, miner) }()
	synctest.Wait()
	return t
}

func (t *terminal) show(width, height int) (text string, colored bool) {
	t.SetSize(width, height)
	time.Sleep(2 * refreshInterval)
	synctest.Wait()
	cells, _, _ := t.GetContents()
	for i, cell := range cells {
		if text += string(cell.Runes); i%width == width-1 {
			text += "\n"
		}
		foreground, background, _ := cell.Style.Decompose()
		colored = colored || foreground != tcell.ColorDefault || background != tcell.ColorDefault
	}
	return text, colored
}

func TestEverythingFits80By24(t *testing.T) {
	for _, color := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			screen, colored := open(t.Context(), &rig{cards: 8}, color).show(80, 24)
			for _, want := range []string{
				"q quit", "shed", "power 3920 W", "pool.example:3333", "latency 42 ms", "height 196000", "rule episode (ENC-RC)", "difficulty 64.00", "peers 8",
				"15 min 11.76", "episodes/s", "2.000 G", "source 1.410", "share in 44 s", "block in 12h23m2s",
				"accepted 123456", "stale 4", "duplicate 3", "invalid 2", "HW errors 5", "█",
				"cuda:7", "RTX 5090", "1.470", "61°C", "490 W", "70%", "0.003000", "cap: power", " 50%",
				"!share refused [red]x[:::https://example.com]",
			} {
				if !strings.Contains(screen, want) {
					t.Errorf("no %q in\n%s", want, screen)
				}
			}
			if colored != color {
				t.Errorf("coloured: %v", colored)
			}
		})
	}
}

// A steered rig holds its cards as it is told to.
type steered struct {
	mu       sync.Mutex
	snapshot stats.Snapshot
	reloads  atomic.Int32
}

func (r *steered) Reload() error { r.reloads.Add(1); return nil }

func (r *steered) Snapshot() stats.Snapshot {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := r.snapshot
	s.Devices = slices.Clone(s.Devices)
	return s
}

func (r *steered) SetPaused(id string, paused bool) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	for i, d := range r.snapshot.Devices {
		if id == d.ID && paused {
			r.snapshot.Devices[i].Holds = []hardware.Hold{hardware.HoldUser}
		} else if id == d.ID {
			r.snapshot.Devices[i].Holds = nil
		}
	}
	return nil
}

func openRig(ctx context.Context, s stats.Snapshot) (*terminal, *steered) {
	t, r := &terminal{SimulationScreen: tcell.NewSimulationScreen(""), ended: make(chan error, 1)}, &steered{snapshot: s}
	go func() { t.ended <- New(t, true).RunRig(ctx, r) }()
	synctest.Wait()
	return t, r
}

func TestWhatMattersOfNamesAndErrorsIsShown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := statstest.Rig(3)
		s.Source.Backup, s.Devices[0].Name = true, "NVIDIA GeForce RTX 4070 Ti SUPER"
		s.Devices[1].State, s.Devices[1].Reason = stats.LeftOut, strings.Repeat("opening the card: ", 30)+"check its riser"
		s.Devices[2].Holds = []hardware.Hold{hardware.HoldClock}
		screen, _ := openRig(t.Context(), s)
		for width, wants := range map[int][]string{
			80:  {"BACKUP", "Ti SUPER", "left out", "check its riser", "off: clock"},
			120: {"RTX 4070 Ti SUPER", "paused by clock"},
		} {
			got, _ := screen.show(width, 24)
			for _, want := range wants {
				if !strings.Contains(got, want) {
					t.Errorf("no %q in\n%s", want, got)
				}
			}
		}
	})
}

func TestKeysPauseOneCardAndReload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		screen, r := openRig(t.Context(), statstest.Rig(3))
		screen.InjectKey(tcell.KeyUp, 0, tcell.ModNone)
		screen.InjectKey(tcell.KeyUp, 0, tcell.ModNone)
		screen.InjectKey(tcell.KeyRune, 'r', tcell.ModNone)
		for _, want := range []bool{true, false} {
			screen.InjectKey(tcell.KeyRune, 'p', tcell.ModNone)
			got, _ := screen.show(80, 24)
			cards := r.Snapshot().Devices
			if cards[1].Held(hardware.HoldUser) != want || cards[0].Held(hardware.HoldUser) || !strings.Contains(got, ">cuda:1") || strings.Contains(got, "p resume cuda:1") != want {
				t.Errorf("want paused = %v:\n%s", want, got)
			}
		}
		if r.reloads.Load() != 1 {
			t.Error("r does not reload")
		}
	})
}

func TestAnySizeWillDo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		screen := open(t.Context(), &rig{cards: 20}, true)
		for _, c := range []struct {
			width, height int
			want          string
		}{{1, 1, " "}, {12, 3, "btxminer"}, {80, 24, "more: enlarge the window"}, {200, 60, "2400/14000 MHz"}} {
			if got, _ := screen.show(c.width, c.height); !strings.Contains(got, c.want) {
				t.Errorf("%+v:\n%s", c, got)
			}
		}
	})
	for size := range 40 * 40 {
		if rows := layout(stats.Snapshot{}, nil, "", size%40, size/40); len(rows) > size/40 {
			t.Fatalf("%d rows on a screen of %d", len(rows), size/40)
		}
	}
}

func TestKeysAndEveryWayOutRestoreTheTerminal(t *testing.T) {
	for _, way := range []string{"q", "ctrl-c", "signal"} {
		synctest.Test(t, func(t *testing.T) {
			ctx, signal := context.WithCancel(t.Context())
			defer signal()
			miner := &rig{cards: 1}
			screen := open(ctx, miner, true)
			for _, want := range []bool{true, false} {
				screen.InjectKey(tcell.KeyRune, 'p', tcell.ModNone)
				if text, _ := screen.show(80, 24); miner.paused.Load() != want || strings.Contains(text, "PAUSED") != want {
					t.Errorf("want paused = %v:\n%s", want, text)
				}
			}
			switch way {
			case "q":
				screen.InjectKey(tcell.KeyRune, 'q', tcell.ModNone)
			case "ctrl-c":
				screen.InjectKey(tcell.KeyCtrlC, 0, tcell.ModCtrl)
			default:
				signal()
			}
			if err := <-screen.ended; err != nil || !screen.restored.Load() {
				t.Errorf("%s: %v, restored = %v", way, err, screen.restored.Load())
			}
		})
	}
}
