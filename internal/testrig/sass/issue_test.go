package sass

import (
	"math"
	"os"
	"slices"
	"strings"
	"testing"
)

func loopOf(listing string) (MainLoop, error) {
	module := Module{"k": {}}
	if err := module.read(listing); err != nil {
		return nil, err
	}
	return module["k"].MainLoop()
}

func TestCopiesInABurstAfterTheBarrierShowAsAStall(t *testing.T) {
	listing, err := os.ReadFile("testdata/burst.sass")
	if err != nil {
		t.Fatal(err)
	}
	burst, err := loopOf(string(listing))
	if err != nil {
		t.Fatal(err)
	}
	if want := "MMMMMMMM.B....GGGGGG..L..L...LL.L.."; !strings.HasSuffix(burst.String(), want) {
		t.Fatalf("the loop is %s", burst)
	}
	// Another model, written apart from this one, gave 87%.
	if busy := burst.Busy(1, 8); busy < 0.84 || busy > 0.88 {
		t.Errorf("the tensor pipe is %.3f busy", busy)
	}
	noCopies := slices.DeleteFunc(slices.Clone(burst), func(s step) bool { return s.letter == 'G' })
	if gain := noCopies.Busy(1, 8) - burst.Busy(1, 8); gain < 0.05 {
		t.Errorf("the copies cost only %.3f", gain)
	}
}

func TestLoopsThatCanBeTimedOnPaper(t *testing.T) {
	const none = noScoreboard
	multiply := step{control: control{1, none, none, 0}, tensor: 16, counted: none}
	load := step{control: control{1, 0, none, 0}, memory: 4, latency: 24, counted: none}
	barrier := step{control: control{1, none, none, 0}, barrier: true, counted: none}
	waitForAllButOne := step{control: control{1, none, none, 0}, counted: 0, most: 1}
	slow, dependent, far := multiply, multiply, load
	slow.stall, dependent.waits, far.latency = 64, 1, 600
	for name, test := range map[string]struct {
		loop          MainLoop
		blocks, warps int
		want          float64
	}{
		"nothing but multiplying":           {MainLoop{multiply}, 1, 4, 1},
		"one scheduler of four":             {MainLoop{multiply}, 1, 1, 1.0 / 4},
		"a stall":                           {MainLoop{slow}, 1, 4, 16.0 / 64},
		"a second warp fills it":            {MainLoop{slow}, 1, 8, 32.0 / 64},
		"a wait for a load":                 {MainLoop{load, dependent}, 1, 4, 16.0 / (4 + 24 + 1)},
		"the memory pipe is shared":         {MainLoop{load, load, load, multiply}, 1, 4, 16.0 / (4 * 3 * 4)},
		"a barrier":                         {MainLoop{multiply, barrier}, 1, 4, 16.0 / (1 + barrierLatency)},
		"another block has its own":         {MainLoop{multiply, barrier}, 2, 4, 1},
		"two copies in flight, and no more": {MainLoop{far, waitForAllButOne, multiply}, 1, 4, 2 * 16.0 / (4 + 600 + 2)},
	} {
		if got := test.loop.Busy(test.blocks, test.warps); math.Abs(got-test.want) > 0.002 {
			t.Errorf("%s: got %.4f, want %.4f", name, got, test.want)
		}
	}
}

func TestWhatTheModelCannotTimeIsRefused(t *testing.T) {
	const imma, back = "/*0*/ IMMA.16832.S8.S8 R4, R8, R12, R4 ;\n/* 0x000fe20000000000 */\n", "/*2*/ @P0 BRA `(.L_x_1) ;\n/* 0x000fe20000000000 */\n"
	for code, want := range map[string]string{
		back:                    "no tensor instruction",
		imma + "/*1*/ EXIT ;\n": "not in one loop",
		imma + "/*1*/ MUFU.RCP R0, R1 ;\n/* 0x000e220000000000 */\n" + back: "MUFU.RCP",
	} {
		if _, err := loopOf(".text.k:\n.L_x_1:\n" + code); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
