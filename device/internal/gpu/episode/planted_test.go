package episode

import (
	"errors"
	"regexp"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/device/internal/testrig/ptx/native"
	"btxminer/internal/testrig/testenv"
)

// A plantedCard rewrites one program on its way to the driver.
type plantedCard struct {
	driver.Device
	driver.Context
	program string
	rewrite func(code string) string
}

func (c plantedCard) Open() (_ driver.Context, err error) {
	c.Context, err = c.Device.Open()
	return c, err
}

func (c plantedCard) Compile(name, code string) (driver.Program, error) {
	if name == c.program {
		code = c.rewrite(code)
	}
	return c.Context.Compile(name, code)
}

// The fast card executes the PTX that it is given, and no code of its own in its place.
func TestFaultsInThePTXChangeTheFastCardsAnswer(t *testing.T) {
	testenv.Slow(t)
	testenv.Tool(t, native.Clang)
	for _, plant := range []struct {
		name, kernel, program, entry, sound, faulty string
	}{
		{"none", "dp4a", "", "", "", ""},
		{"a signed factor taken as unsigned", "dp4a", "episode_dp4a", "episode_dp4a", `dp4a\.s32\.s32`, "dp4a.u32.s32"},
		{"a fragment's halves swapped", "mma-pair", "episode_mma", "episode_mma_pair", `(ldmatrix\S+ \{)(%r\d+), (%r\d+),`, "$1$3, $2,"},
		{"a rotation the wrong way", "dp4a", "episode", "episode_leaves", `shf\.([lr])\.wrap\.b32 (%r\d+), (%r\d+), (%r\d+), \d+`, "shf.$1.wrap.b32 $2, $3, $4, 9"},
	} {
		t.Run(plant.name, func(t *testing.T) {
			card := plantedCard{Device: ptx.NewFastCard(86), program: plant.program, rewrite: func(code string) string {
				entry := regexp.MustCompile(`(?s)\.entry ` + plant.entry + `\(.*?\n}\n\s*(//|\.visible|$)`)
				changed := entry.ReplaceAllStringFunc(code, func(body string) string { return regexp.MustCompile(plant.sound).ReplaceAllString(body, plant.faulty) })
				if changed == code {
					t.Error("the plant matches nothing")
				}
				return changed
			}}
			e := newEngine(gputest.OpenSession(t, card, gpu.Options{})).(*engine)
			must(t, e.compile())
			if err := e.insist(t.Context(), plant.kernel); errors.Is(err, errWrong) != (plant.program != "") {
				t.Errorf("got %v", err)
			}
		})
	}
}
