package overclock

import "testing"

func TestParse(t *testing.T) {
	const refused = "refused"
	for _, c := range []struct {
		setting    Setting
		text, want string
	}{
		{PowerLimit, "220", "220"},
		{PowerLimit, " 220W, 180 w,*,_ ,0,0200,150.0", "220,180,_,_,_,200,150"},
		{PowerLimit, "220 180\n160", "220,180,160"},
		{PowerLimit, "70%", refused},
		{PowerLimit, "-200", refused},
		{PowerLimit, "220.5", refused},
		{PowerLimit, "220,", refused},
		{PowerLimit, "220,,180", refused},
		{PowerLimit, "4294968", refused}, // would wrap round as milliwatts
		{CoreClock, "1500 MHz,1410mhz", "1500,1410"},
		{CoreOffset, "+150,-200,0,_", "150,-200,0,_"},
		{Fan, "70%,100,0", "70,100,_"},
		{Fan, "101", refused},
		{Fan, "t:65", refused},
		{Fan, "", refused},
	} {
		values, err := c.setting.ParseList(c.text)
		got := values.String()
		if err != nil {
			got = refused
		}
		if got != c.want {
			t.Errorf("--%s %q is %s, want %s", c.setting, c.text, got, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(uint8(PowerLimit), "220 W,_,0")
	f.Add(uint8(CoreOffset), "+1 -2,*")
	f.Fuzz(func(t *testing.T, n uint8, text string) {
		setting := Setting(n) % settingCount
		values, err := setting.ParseList(text)
		if err != nil {
			return
		}
		if again, err := setting.ParseList(values.String()); err != nil || again.String() != values.String() {
			t.Errorf("%q is written as %q, which reads as %q, error %v", text, values, again, err)
		}
	})
}
