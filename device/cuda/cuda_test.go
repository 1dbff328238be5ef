package cuda

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/testrig/gputest"
)

func TestFacts(t *testing.T) {
	t.Setenv("EMULATED_CUDA_DRIVER", "12.4")
	t.Setenv("EMULATED_CUDA_MEMORY", "10240")
	t.Setenv("CUDA_VISIBLE_DEVICES", "9,0")
	want := driver.Facts{
		Info: device.Info{
			Backend: "cuda", Name: "Emulated sm_86", Detail: "sm_86, driver 12.4", PCI: "0000:0a:00.0", Memory: 10 << 30, GPU: true,
		},
		Language: driver.PTX, Driver: "12.4", Capability: 86, Units: 1, MaxThreads: 1024,
		SharedBytes: 99 << 10, SharedPerUnit: 100 << 10, CacheBytes: 4 << 20, MaxBuffer: 10 << 30,
	}
	if got := emulate(t, strings.Repeat("6.1,", 9)+"8.6").card(0).Facts(); got != want {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestDriverContract(t *testing.T) {
	for _, capability := range []string{"6.1", "7.5", "8.6", "12.0"} {
		t.Run(capability, func(t *testing.T) { gputest.Driver(t, emulate(t, capability).card(0)) })
	}
}

func TestOneUnusableCardHidesNoOther(t *testing.T) {
	e := emulate(t, "5.2,8.6,8.6,8.6,8.6", "prohibited,card=1", "fail,call=cuDeviceGetName,card=2", "fail,call=cuDeviceGetAttribute,card=3")
	wantError(t, e.card(0).Facts().Unusable, nil, "too old: it has compute capability 5.2")
	wantError(t, e.card(1).Facts().Unusable, nil, "Prohibited")
	wantError(t, e.card(2).Facts().Unusable, driver.ErrDeviceLost, "identifying the card: CUDA_ERROR_UNKNOWN")
	wantError(t, e.card(3).Facts().Unusable, driver.ErrDeviceLost, "reading the card's limits")
	must(t, e.card(4).Facts().Unusable)
}

func TestUnusableDrivers(t *testing.T) {
	list := func(faults ...string) error {
		_, err := devicesIn(emulate(t, "8.6", faults...).path)
		return err
	}
	wantError(t, list("init,code=803"), nil, "reboot")
	for words, err := range map[string]error{
		"toolkit's stub": list("fail,call=cuDriverGetVersion,code=34", "fail,call=cuGetErrorName,code=34"),
		"nvidia-uvm":     list("init,code=999"),
	} {
		wantError(t, err, nil, words)
		if errors.Is(err, driver.ErrNotInstalled) || errors.Is(err, driver.ErrDeviceLost) {
			t.Errorf("%q would be passed over in silence, or blamed on the card", err)
		}
	}
	t.Setenv("CUDA_VISIBLE_DEVICES", "")
	wantError(t, list(), driver.ErrNotInstalled, "the NVIDIA driver finds no card")
	t.Setenv("EMULATED_CUDA_DRIVER", "10.2")
	wantError(t, list(), driver.ErrOldDriver, "it has CUDA 10.2, and the kernels need 11.0")
}

func TestResultsAreThoseOfTheHeader(t *testing.T) {
	cu, err := load(emulate(t, "8.6").path)
	must(t, err)
	for r, name := range map[result]string{
		outOfMemory: "OUT_OF_MEMORY", stubLibrary: "STUB_LIBRARY",
		deviceUnavailable: "DEVICE_UNAVAILABLE", noDevice: "NO_DEVICE", uncorrectableECC: "ECC_UNCORRECTABLE",
		noJITCompiler: "JIT_COMPILER_NOT_FOUND", unsupportedPTX: "UNSUPPORTED_PTX_VERSION", illegalAddress: "ILLEGAL_ADDRESS",
		launchTimeout: "LAUNCH_TIMEOUT", contextDestroyed: "CONTEXT_IS_DESTROYED", hardwareStack: "HARDWARE_STACK_ERROR",
		illegalInstruction: "ILLEGAL_INSTRUCTION", misalignedAddress: "MISALIGNED_ADDRESS",
		wrongAddressSpace: "INVALID_ADDRESS_SPACE", invalidPC: "INVALID_PC", launchFailed: "LAUNCH_FAILED",
		driverMismatch: "SYSTEM_DRIVER_MISMATCH", noForwardSupport: "COMPAT_NOT_SUPPORTED_ON_DEVICE", unknownFailure: "UNKNOWN",
	} {
		if got := cu.name(r); got != "CUDA_ERROR_"+name {
			t.Errorf("%d is %s, not %s", r, got, name)
		}
	}
	if got := cu.name(12345); got != "CUDA error 12345" {
		t.Errorf("a result that the driver cannot name is %q", got)
	}
}

func TestLaunch(t *testing.T) {
	c := emulate(t, "8.6").open(0)
	out, in := gputest.Alloc(t, c, 44), gputest.Alloc(t, c, 4)
	if free, err := c.Available(); err != nil || free != 4<<30-48 {
		t.Errorf("%d bytes are free, error %v", free, err)
	}
	must(t, c.Zero(out, 40))
	must(t, c.Write(in, 0, []byte{9, 0, 0, 0}))
	must(t, c.Launch(echoKernel(t, c), driver.Grid{X: 5, Y: 3, Threads: 256, DynamicShared: 98 << 10}, []uint32{11, 12}, out, in))
	const junk = 0xa5a5a5a5
	want, err := binary.Append(nil, binary.LittleEndian, []uint32{5, 3, 1, 256, 1, 1, 11, 12, 9, 0, junk})
	must(t, err)
	if got := read(t, c, out, 0, 44); !bytes.Equal(got, want) {
		t.Errorf("the kernel saw %x, want %x", got, want)
	}
}

func TestWriteGoesRoundTheStagingBuffers(t *testing.T) {
	c := emulate(t, "8.6").open(0)
	data := make([]byte, 9*stageBytes+5)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	want, memory := bytes.Clone(data), gputest.Alloc(t, c, 3+len(data))
	must(t, c.Write(memory, 3, data))
	clear(data)
	if !bytes.Equal(read(t, c, memory, 3, len(want)), want) {
		t.Error("the card holds other bytes than were written")
	}
	wantError(t, c.Write(memory, 4, data), nil, "overrun")
}

func TestFailuresAreExplained(t *testing.T) {
	armed := filepath.Join(t.TempDir(), "armed")
	e := emulate(t, "8.6", "fail,call=cuMemAllocHost,code=2,while="+armed, "sticky,code=702")
	c := e.open(0)
	_, err := c.Alloc(4<<30 + 4)
	wantError(t, err, driver.ErrOutOfMemory, "CUDA_ERROR_OUT_OF_MEMORY")
	_, err = c.Compile("broken", "nonsense")
	wantError(t, err, nil, "compiling the broken kernels: CUDA_ERROR_INVALID_PTX: compiling PTX: line 1")
	e.wantBreach("nonsense")
	must(t, os.WriteFile(armed, nil, 0o600))
	_, err = c.NewReadback(64)
	wantError(t, err, nil, "the host cannot pin 64 bytes")
	_, err = echo(t, c)
	wantError(t, err, driver.ErrDeviceLost, "watchdog")
}

// The driver logs a context that is released with anything left in it.
func TestFailedOpenLeavesNothingBehind(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	for _, call := range []string{"cuDevicePrimaryCtxSetFlags", "cuDevicePrimaryCtxRetain", "cuCtxSetCurrent", "cuStreamCreate", "cuMemAllocHost", "cuEventCreate"} {
		e := emulate(t, "8.6", "fail,code=46,call="+call)
		failing := e.card(0).(*card)
		_, err := failing.Open()
		wantError(t, err, nil, "another program has the card")
		if breaches := e.Breaches(); breaches != "" {
			t.Errorf("after %s failed: %s", call, breaches)
		}
		failing.cu.primaryCtxRelease(failing.id)
		e.wantBreach("the context is not retained")
	}
}

func TestRealCards(t *testing.T) {
	cards, err := Devices()
	if err != nil {
		t.Skipf("no NVIDIA card: %v", err)
	}
	for _, card := range cards {
		t.Run(card.Facts().Name, func(t *testing.T) {
			if err := card.Facts().Unusable; err != nil {
				t.Skip(err)
			}
			gputest.Driver(t, card)
		})
	}
}

func TestMissingLibraryAndSymbolAreNamed(t *testing.T) {
	_, err := devicesIn(filepath.Join(t.TempDir(), "libcuda.so.1"))
	wantError(t, err, driver.ErrNotInstalled, "libcuda.so.1")
	path := emulate(t, "8.6").path
	library, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, bytes.ReplaceAll(library, []byte("cuMemAlloc_v2"), []byte("cuMemAlloc_v1")), 0o600))
	_, err = devicesIn(path)
	wantError(t, err, driver.ErrOldDriver, "lacks cuMemAlloc_v2")
}

// The engine picks PTX by the card alone, which is sound as long as every
// driver that is accepted can compile all of it.
func TestOldestDriverCompilesEveryProgram(t *testing.T) {
	files, err := filepath.Glob("../../kernels/gpu/*/ptx/*.ptx")
	if err != nil || len(files) == 0 {
		t.Fatalf("found no PTX: %v", err)
	}
	upToCUDA11 := regexp.MustCompile(`(?m)^\.version ([56]\.\d|7\.0)\r?$`)
	for _, file := range files {
		code, err := os.ReadFile(file)
		must(t, err)
		if !upToCUDA11.Match(code) {
			t.Errorf("%s needs a driver newer than CUDA %v", file, minDriver)
		}
	}
}
