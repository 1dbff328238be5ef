package sensors

import (
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"
)

func sysfs(files map[string]string) fstest.MapFS {
	tree := fstest.MapFS{}
	for name, content := range files {
		tree[firstCard+"/"+name] = &fstest.MapFile{Data: []byte(content + "\n")}
	}
	return tree
}

func TestHwmon(t *testing.T) {
	const m = "hwmon/hwmon3/"
	for name, c := range map[string]struct {
		files map[string]string
		want  Reading
	}{
		"amdgpu": {
			map[string]string{
				m + "temp1_input": "61500", m + "temp2_input": "80000", m + "power1_average": "150000000", m + "power1_cap": "200000000",
				m + "pwm1": "51", m + "freq1_input": "2105000000", m + "freq2_input": "1000000000",
			},
			Reading{Temperature: Known(61.5), Power: Known(150), Fan: Known(20), CoreClock: Known(2105), MemoryClock: Known(1000)},
		},
		"amdgpu at its cap": {
			map[string]string{m + "power1_input": "199000000", m + "power1_cap": "200000000", m + "fan1_input": "800", m + "fan1_max": "3200"},
			Reading{Power: Known(199), Fan: Known(25), Throttle: ThrottlePower},
		},
		"a stopped fan and unreadable files": {
			map[string]string{m + "pwm1": "0", m + "temp1_input": "", m + "freq1_input": "NaN"},
			Reading{Fan: Known(0)},
		},
		"i915": {
			map[string]string{
				m + "temp1_input": "55000", m + "fan1_input": "900", "drm/card1/gt_act_freq_mhz": "2400",
				"drm/card1/gt/gt0/throttle_reason_pl1": "1", "drm/card1/gt/gt0/throttle_reason_thermal": "0",
			},
			Reading{Temperature: Known(55), CoreClock: Known(2400), Throttle: ThrottlePower},
		},
		"xe": {
			map[string]string{m + "temp2_input": "90000", "tile0/gt0/freq0/act_freq": "1200", "tile0/gt0/freq0/throttle/reason_thermal": "1"},
			Reading{Temperature: Known(90), CoreClock: Known(1200), Throttle: ThrottleThermal},
		},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHwmon(sysfs(c.files))
			wantReading(t, h, firstCard, c.want)
			wantNoSensors(t, h, secondCard)
		})
	}
}

func TestHwmonLeavesNVIDIAToItsOwnSource(t *testing.T) {
	wantNoSensors(t, newHwmon(sysfs(map[string]string{"vendor": "0x10de", "drm/card0/dev": "226:0"})), firstCard)
}

func TestPowerFromEnergy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHwmon(nil)
		for _, step := range []struct {
			microjoules string
			want        Value
		}{{"5000000", Value{}}, {"385000000", Known(190)}, {"1000000", Value{}}, {"3000000", Known(1)}} {
			h.devices = sysfs(map[string]string{"hwmon/hwmon0/energy1_input": step.microjoules})
			wantReading(t, h, firstCard, Reading{Power: step.want})
			time.Sleep(2 * time.Second)
		}
	})
}
