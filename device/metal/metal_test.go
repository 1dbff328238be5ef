package metal

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/gpu/m31"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/device/internal/testrig/gputest"
	kernels "btxminer/kernels/gpu"
)

func TestDriver(t *testing.T) { gputest.Driver(t, newFake(t).device()) }

func TestEngine(t *testing.T) {
	devicetest.Suite{Device: gpu.New(newFake(t).device(), gpu.Options{}, m31.Algorithm), MaxN: 1, Trials: 3}.M31(t)
}

func TestFindingTheGPU(t *testing.T) {
	f := newFake(t)
	f.listed = false
	if _, err := devices(framework{f}); err == nil {
		t.Error("a Mac with no GPU gave no error")
	}
	f.hasDefault = true
	if facts := f.device().Facts(); facts.Name != "Apple M1" || !facts.GPU || !facts.Integrated || facts.Unusable != nil {
		t.Errorf("the default device is %+v", facts)
	}
	if facts := f.device().Facts(); facts.Driver != "macOS Version 14.5 (Build 23F79)" || facts.SharedBytes != 32<<10 {
		t.Errorf("the driver and shared memory of %+v", facts)
	}
	f.unified, f.deviceThreads = false, 128
	if facts := f.device().Facts(); facts.Integrated || facts.Unusable == nil {
		t.Errorf("a discrete card with small groups is %+v", facts)
	}
}

// launchProbe queues a launch, and returns its output.
func launchProbe(t *testing.T, f *fake, context driver.Context) (driver.Buffer, error) {
	t.Helper()
	source, err := kernels.Metal("probe")
	f.check(err)
	program, err := context.Compile("probe", source)
	f.check(err)
	kernel, err := program.Kernel("probe_multiples")
	f.check(err)
	out := gputest.Alloc(t, context, 16)
	return out, context.Launch(kernel, driver.Cover(1, 64), []uint32{0, 0, 0, 0, 1}, out)
}

func TestAFailedLaunchSpoilsTheCopyAfterIt(t *testing.T) {
	for code, want := range map[int]error{2: driver.ErrDeviceLost, codeOutOfMemory: driver.ErrOutOfMemory} {
		f := newFake(t)
		f.failLaunch = &failure{code, "the reason"}
		context := gputest.Open(t, f.device())
		out, err := launchProbe(t, f, context)
		f.check(err)
		readback, err := context.NewReadback(16)
		f.check(err)
		f.check(readback.Start(out, 0, 16))
		if _, err := readback.Wait(); !errors.Is(err, want) || !strings.Contains(err.Error(), "the reason") {
			t.Errorf("code %d gave %v, want %v", code, err, want)
		}
		readback.Free()
	}
}

func TestAGroupTooLargeForItsPipeline(t *testing.T) {
	f := newFake(t)
	f.pipelineThreads = 32
	if _, err := launchProbe(t, f, gputest.Open(t, f.device())); err == nil || !strings.Contains(err.Error(), "gives it 32") {
		t.Errorf("got %v", err)
	}
}

func TestCompilerLogReachesTheError(t *testing.T) {
	_, err := gputest.Open(t, newFake(t).device()).Compile("broken", "")
	if err == nil || !strings.Contains(err.Error(), "the broken kernels: program_source:1:1") {
		t.Errorf("got %v", err)
	}
}

func TestARefusedPipelineGivesItsReason(t *testing.T) {
	f := newFake(t)
	f.pipelineThreads = 0
	program, err := gputest.OpenSession(t, f.device(), gpu.Options{}).Program("probe")
	f.check(err)
	if _, err := program.Kernel("probe_mirror"); err == nil || !strings.Contains(err.Error(), "probe_mirror: Compute function exceeds") {
		t.Errorf("got %v", err)
	}
}

func TestOutOfMemory(t *testing.T) {
	f := newFake(t)
	f.workingSet, f.maxBuffer = 4096, 3072
	context := gputest.Open(t, f.device())
	if _, err := context.Alloc(4096); !errors.Is(err, driver.ErrOutOfMemory) {
		t.Errorf("a buffer that Metal refuses gave %v", err)
	}
	gputest.Alloc(t, context, 3072)
	if _, err := context.Alloc(2048); !errors.Is(err, driver.ErrOutOfMemory) {
		t.Errorf("a buffer past the working set gave %v", err)
	}
}

func TestALongQueueOfOddWritesStaysInOrder(t *testing.T) {
	f := newFake(t)
	context := gputest.Open(t, f.device())
	buffer, data := gputest.Alloc(t, context, 5), make([]byte, 5)
	for i := range byte(200) {
		data[4] = i
		f.check(context.Write(buffer, 0, data))
	}
	if err := context.Write(buffer, 1, data[:2]); err == nil {
		t.Error("a write inside a word gave no error")
	}
	readback, err := context.NewReadback(5)
	f.check(err)
	defer readback.Free()
	f.check(readback.Start(buffer, 0, 5))
	if got, err := readback.Wait(); err != nil || !bytes.Equal(got, data) {
		t.Errorf("got %v, %v; want %v", got, err, data)
	}
}
