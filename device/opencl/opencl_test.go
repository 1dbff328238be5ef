package opencl_test

import (
	"errors"
	"strings"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/opencl"
)

func TestDriverOnPoCL(t *testing.T) { gputest.Driver(t, gputest.PoCL(t)) }

func TestDriverUnderOclgrind(t *testing.T) { gputest.Driver(t, gputest.Oclgrind(t)) }

func TestAProcessorIsUsableButNoGPU(t *testing.T) {
	facts := gputest.PoCL(t).Facts()
	if facts.GPU || facts.Integrated || facts.PCI != "" || facts.Unusable != nil || facts.Units < 1 || facts.MaxBuffer == 0 {
		t.Errorf("PoCL is described as %+v", facts)
	}
}

func TestMissingLibrary(t *testing.T) {
	_, err := opencl.DevicesIn("libAbsent.so.1")
	if !errors.Is(err, driver.ErrNotInstalled) || !strings.Contains(err.Error(), "libAbsent.so.1") {
		t.Errorf("got %v", err)
	}
}

func TestCompilerLogReachesTheError(t *testing.T) {
	_, err := gputest.Open(t, gputest.Oclgrind(t)).Compile("broken", "__kernel void k() { undeclared_name; }")
	if err == nil || !strings.Contains(err.Error(), "the broken kernels") || !strings.Contains(err.Error(), "undeclared_name") {
		t.Errorf("got %v", err)
	}
}

func TestOutOfMemory(t *testing.T) {
	if _, err := gputest.Open(t, gputest.PoCL(t)).Alloc(1 << 50); !errors.Is(err, driver.ErrOutOfMemory) {
		t.Errorf("got %v", err)
	}
}

// Every clean run under Oclgrind rests on its findings getting through.
func TestOclgrindCatchesPlantedFaults(t *testing.T) {
	for finding, body := range map[string]string{
		"data race":     "__local uint s[64]; s[i] = i; out[i] = s[n - 1 - i];",
		"Invalid write": "out[i + n] = i;",
	} {
		t.Run(finding, func(t *testing.T) {
			var findings string
			simulator := gputest.OclgrindTo(t, func(found string) { findings = found })
			t.Cleanup(func() { // after the context has closed
				if !strings.Contains(findings, finding) {
					t.Errorf("Oclgrind found only %.200q", findings)
				}
			})
			context := gputest.Open(t, simulator)
			program, err := context.Compile("planted", "__kernel void k(__global uint *out, uint n) { uint i = get_local_id(0); "+body+" }")
			if err != nil {
				t.Fatal(err)
			}
			kernel, err := program.Kernel("k")
			if err != nil {
				t.Fatal(err)
			}
			out := gputest.Alloc(t, context, 4*64)
			if err := errors.Join(context.Launch(kernel, driver.Cover(64, 64), []uint32{64}, out), context.Finish()); err != nil {
				t.Fatal(err)
			}
		})
	}
}
