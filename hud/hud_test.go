package hud

import (
	"context"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gdamore/tcell/v2"

	"btxminer/internal/base/logging"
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
				"q quit", "pool.example:3333", "latency 42 ms", "height 196000", "rule episode (ENC-RC)", "difficulty 64.00", "peers 8",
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

func TestACardThatIsLeftOutShowsWhy(t *testing.T) {
	s := statstest.Rig(2)
	s.Devices[1].State, s.Devices[1].Reason = stats.LeftOut, "will not open"
	if got := deviceRows(s.Devices, 120, 10)[2][1]; got != (span{bad, "left out: will not open"}) {
		t.Errorf("got %+v", got)
	}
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
		if rows := layout(stats.Snapshot{}, nil, size%40, size/40); len(rows) > size/40 {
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
