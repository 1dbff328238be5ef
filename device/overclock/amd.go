package overclock

import (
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

func (a amd) control(s Setting) (c control, err error) {
	switch s {
	case PowerLimit:
		c, err = a.powerLimit()
	case Fan:
		if c, err = a.lowestFanSpeed(); errors.Is(err, fs.ErrNotExist) {
			c, err = a.fixedFanSpeed()
		}
	default:
		err = errors.New("on AMD's cards only --power-limit and --fan can be set; _ in a list skips a card")
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = fmt.Errorf("the card does not support it: %w", err)
	case errors.Is(err, fs.ErrPermission):
		err = fmt.Errorf("it takes root: %w", err)
	}
	return c, err
}

func (a amd) powerLimit() (control, error) {
	const microwatts = 1e6
	found, err := a.monitor("power1_cap").settable()
	if err != nil {
		return control{}, err
	}
	low, _ := a.monitor("power1_cap_min").number()
	high, err := a.monitor("power1_cap_max").number()
	return control{
		Low: max(int((low+microwatts-1)/microwatts), 1), High: int(high / microwatts),
		Set:     func(watts int) error { return a.monitor("power1_cap").set(int64(watts) * microwatts) },
		Restore: func() error { return a.monitor("power1_cap").set(found) },
	}, err
}

// fixedFanSpeed serves cards up to RX 6000.
func (a amd) fixedFanSpeed() (control, error) {
	const manual, full = 1, 255
	mode, err := a.monitor("pwm1_enable").settable()
	if err != nil {
		return control{}, err
	}
	duty, err := a.monitor("pwm1").settable()
	restore := func() error {
		if mode == manual {
			return a.monitor("pwm1").set(duty)
		}
		return a.monitor("pwm1_enable").set(mode)
	}
	set := func(percent int) error {
		err := a.monitor("pwm1_enable").set(manual)
		if now, _ := a.monitor("pwm1_enable").number(); now != manual {
			return errors.Join(errors.New("the card keeps control of its fan; from RX 7000 on, turn on overdrive in amdgpu.ppfeaturemask"), err)
		}
		if err := a.monitor("pwm1").set(int64(percent*full+50) / 100); err != nil {
			return errors.Join(err, restore())
		}
		return nil
	}
	return control{Low: 1, High: 100, Set: set, Restore: restore}, err
}

// lowestFanSpeed serves later cards, whose firmware keeps the fan but takes a floor for it.
func (a amd) lowestFanSpeed() (c control, err error) {
	const commit, reset = "c", "r"
	floor := a.file("gpu_od/fan_ctrl/fan_minimum_pwm")
	content, err := floor.read()
	if err != nil {
		return c, err
	}
	var found int
	if _, err := fmt.Sscanf(content, "FAN_MINIMUM_PWM:\n%d\nOD_RANGE:\nMINIMUM_PWM: %d %d", &found, &c.Low, &c.High); err != nil {
		return c, fmt.Errorf("%s: %w", floor, err)
	}
	c.Set = func(percent int) error { return floor.write(strconv.Itoa(percent), commit) }
	c.Restore = func() error {
		if found < c.Low { // the firmware's own value, which cannot be written
			return floor.write(reset, commit)
		}
		return c.Set(found)
	}
	return c, floor.write()
}

// An attribute is the path of a file in sysfs.
type attribute string

func (a attribute) read() (string, error) {
	content, err := os.ReadFile(string(a))
	return strings.TrimSpace(string(content)), err
}

func (a attribute) number() (int64, error) {
	content, err := a.read()
	if err != nil {
		return 0, err
	}
	n, err := strconv.ParseInt(content, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", a, err)
	}
	return n, nil
}

// settable returns the number, and fails if it may not be changed.
func (a attribute) settable() (int64, error) {
	if err := a.write(); err != nil {
		return 0, err
	}
	return a.number()
}

func (a attribute) set(n int64) error { return a.write(strconv.FormatInt(n, 10)) }

// write gives the driver each command in a call of its own. With none, it only
// tries the right to.
func (a attribute) write(commands ...string) error {
	flags := os.O_WRONLY
	if len(commands) > 0 {
		flags |= os.O_TRUNC
	}
	file, err := os.OpenFile(string(a), flags, 0)
	if err != nil {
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
