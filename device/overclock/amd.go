package overclock

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// amd is the sysfs directory of a card that amdgpu drives.
type amd string

func (a amd) present() bool {
	vendor, _ := a.file("vendor").read()
	return vendor == "0x1002"
}

func (a amd) file(name string) attribute { return attribute(filepath.Join(string(a), name)) }

// monitor looks the file up anew each time: its directory's number changes when
// the driver binds again.
func (a amd) monitor(name string) attribute {
	matches, _ := fs.Glob(os.DirFS(string(a)), "hwmon/hwmon*") // fails only on a bad pattern
	return a.file(filepath.Join(append(matches, "hwmon")[0], name))
}

func (a amd) control(s Setting) (control, error) {
	if s == PowerLimit {
		return a.powerLimit(), nil
	} else if s != Fan {
		return control{}, lacking("on AMD's cards only --power-limit and --fan can be set; _ in a list skips a card")
	}
	floor := a.file("gpu_od/fan_ctrl/fan_minimum_pwm")
	if _, err := floor.read(); errors.Is(err, fs.ErrNotExist) {
		return a.fixedFanSpeed(), nil
	}
	return lowestFanSpeed(floor), nil
}

func (a amd) powerLimit() control {
	const microwatts = 1e6
	limit := a.monitor("power1_cap")
	return control{
		inspect: func() (Range, error) {
			found, err := limit.settable()
			if err != nil {
				return Range{}, err
			}
			low, _ := a.monitor("power1_cap_min").number()
			high, err := a.monitor("power1_cap_max").number()
			return Range{max((low+microwatts-1)/microwatts, 1), high / microwatts, State{found}}, err
		},
		set:     func(watts Value) error { return limit.set(watts.N * microwatts) },
		restore: func(found State) error { return limit.set(found[0]) },
	}
}

// fixedFanSpeed serves cards up to RX 6000. Its state is the duty, or else -1 less the mode.
func (a amd) fixedFanSpeed() control {
	const manual, automatic, full = 1, 2, 255
	mode, duty := a.monitor("pwm1_enable"), a.monitor("pwm1")
	fix := func(n int) error {
		err := mode.set(manual)
		if now, _ := mode.number(); now != manual {
			return errors.Join(lacking("the card keeps control of its fan; from RX 7000 on, turn on overdrive in amdgpu.ppfeaturemask"), err)
		}
		return duty.set(n)
	}
	return control{
		inspect: func() (Range, error) {
			m, err := mode.settable()
			found, dutyErr := duty.settable()
			if m != manual {
				found = -1 - m
			}
			return Range{1, 100, State{found}}, cmp.Or(err, dutyErr)
		},
		set: func(percent Value) error {
			if percent.Kind == Auto {
				return mode.set(automatic)
			}
			return fix((percent.N*full + 50) / 100)
		},
		restore: func(found State) error {
			if found[0] < 0 {
				return mode.set(-1 - found[0])
			}
			return fix(found[0])
		},
	}
}

// lowestFanSpeed serves later cards, whose firmware keeps the fan but takes a floor for it.
// Its state is zero for the firmware's own floor, which cannot be written.
func lowestFanSpeed(floor attribute) control {
	const commit, reset = "c", "r"
	set := func(percent int) error {
		if percent == 0 {
			return floor.write(reset, commit)
		}
		return floor.write(strconv.Itoa(percent), commit)
	}
	return control{
		inspect: func() (Range, error) {
			content, err := floor.read()
			r := Range{State: State{0}}
			if err != nil {
				return r, err
			}
			if _, err := fmt.Sscanf(content, "FAN_MINIMUM_PWM:\n%d\nOD_RANGE:\nMINIMUM_PWM: %d %d", &r.State[0], &r.Low, &r.High); err != nil {
				return r, fmt.Errorf("%s: %w", floor, err)
			}
			if r.State[0] < r.Low {
				r.State[0] = 0
			}
			return r, floor.write()
		},
		set:     func(percent Value) error { return set(percent.N) },
		restore: func(found State) error { return set(found[0]) },
	}
}

// An attribute is the path of a file in sysfs.
type attribute string

func (a attribute) read() (string, error) {
	content, err := os.ReadFile(string(a))
	return strings.TrimSpace(string(content)), err
}

func (a attribute) number() (int, error) {
	content, err := a.read()
	if err != nil {
		return 0, err
	}
	n, err := strconv.Atoi(content)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", a, err)
	}
	return n, nil
}

// settable returns the number, and fails if it may not be changed.
func (a attribute) settable() (int, error) {
	if err := a.write(); err != nil {
		return 0, err
	}
	return a.number()
}

func (a attribute) set(n int) error { return a.write(strconv.Itoa(n)) }

// write gives the driver each command in a call of its own. With none, it only
// tries the right to.
func (a attribute) write(commands ...string) error {
	flags := os.O_WRONLY
	if len(commands) > 0 {
		flags |= os.O_TRUNC
	}
	file, err := os.OpenFile(string(a), flags, 0)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return lacking("the card does not support it: " + err.Error())
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("it takes root: %w", err)
	case err != nil:
		return err
	}
	defer file.Close()
	for _, command := range commands {
		if _, err := file.WriteString(command + "\n"); err != nil {
			return err
		}
	}
	return nil
}
