// Package gputest gives tests a device to run kernels on without a GPU, and
// holds the test that every driver must pass.
package gputest

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/opencl"
	"btxminer/internal/testrig/testenv"
)

// PoCL returns the host's processor as an OpenCL device. It is fast, but still
// gives right answers when a barrier is missing. Its kernel cache is in the
// user's cache directory and lasts from run to run.
func PoCL(t testing.TB) driver.Device {
	t.Helper()
	skipIfShort(t)
	devices, err := opencl.Devices()
	for _, d := range devices {
		if name := d.Facts().Name; strings.HasPrefix(name, "pthread") || strings.HasPrefix(name, "cpu") {
			return d
		}
	}
	testenv.Missing(t, "PoCL is not among the OpenCL devices"+reason(err))
	return nil
}

// Oclgrind returns a simulated OpenCL device, and fails the test if it sees a
// race, an overrun or a divergent barrier. It hashes about 2,000 blocks a second.
func Oclgrind(t testing.TB) driver.Device {
	t.Helper()
	return OclgrindTo(t, func(findings string) { t.Errorf("Oclgrind found:\n%.4000s", findings) })
}

// OclgrindTo is Oclgrind with the findings of each context handed to report
// when the context closes.
func OclgrindTo(t testing.TB, report func(findings string)) driver.Device {
	t.Helper()
	skipIfShort(t)
	devices, err := opencl.DevicesIn("/usr/lib/oclgrind/liboclgrind-rt.so")
	if len(devices) == 0 {
		testenv.Missing(t, "Oclgrind is not installed"+reason(err))
	}
	return simulator{devices[0], t, report}
}

func skipIfShort(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("compiling OpenCL kernels is too slow for -short")
	}
}

func reason(err error) string {
	if err == nil {
		return ""
	}
	return ": " + err.Error()
}

// environment guards the variables that Oclgrind reads as a context is created.
var environment sync.Mutex

// A simulator gives each context a log of its own, since Oclgrind reports
// nothing through the API.
type simulator struct {
	driver.Device
	t      testing.TB
	report func(string)
}

func (s simulator) Open() (driver.Context, error) {
	log := filepath.Join(s.t.TempDir(), "oclgrind.log")
	environment.Lock()
	defer environment.Unlock()
	for name, value := range map[string]string{"OCLGRIND_LOG": log, "OCLGRIND_DATA_RACES": "1"} {
		if err := os.Setenv(name, value); err != nil {
			return nil, err
		}
	}
	context, err := s.Device.Open()
	if err != nil {
		return nil, err
	}
	return watched{context, log, s.report}, nil
}

type watched struct {
	driver.Context
	log    string
	report func(string)
}

func (w watched) Close() error {
	if err := w.Context.Close(); err != nil {
		return err
	}
	findings, err := os.ReadFile(w.log)
	if len(findings) > 0 {
		w.report(string(findings))
	}
	return err
}
