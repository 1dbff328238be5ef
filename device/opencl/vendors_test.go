package opencl

import (
	"encoding/binary"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"btxminer/device/internal/driver"
)

const (
	aCPU, aGPU, anAccelerator = 1 << 1, 1 << 2, 1 << 3
	vendorIntel               = 0x8086
)

// A fakeDevice is what a vendor's driver answers about a device.
type fakeDevice struct {
	platform, name, extensions string
	kind, vendor               uint64
	numbers                    map[uint32]uint64
}

func (d fakeDevice) answer(name uint32, size uintptr) []byte {
	texts := map[uint32]string{infoName: d.name, infoExtensions: d.extensions, infoVersion: "OpenCL 3.0 ", infoDriverVersion: "31.0.101"}
	if text, ok := texts[name]; ok {
		return append([]byte(text), 0)
	}
	numbers := map[uint32]uint64{
		infoType: d.kind, infoVendorID: d.vendor, infoCacheSize: 1 << 20,
		infoAvailable: 1, infoCompilerAvailable: 1, infoLittleEndian: 1, infoMaxGroupSize: 256,
	}
	maps.Copy(numbers, d.numbers)
	return binary.LittleEndian.AppendUint64(nil, numbers[name])[:min(size, 8)]
}

// fakeAPI gives each device a platform of its own. A handle is a place in the list.
func fakeAPI(devices ...fakeDevice) *api {
	reply := func(answer []byte, size uintptr, value unsafe.Pointer, needed *uintptr) status {
		if needed != nil {
			*needed = uintptr(len(answer))
		}
		copy(unsafe.Slice((*byte)(value), size), answer)
		return success
	}
	handles := func(first handle, all int, room uint32, out *handle, count *uint32) status {
		if count != nil {
			*count = uint32(all)
		}
		for i := range room {
			unsafe.Slice(out, room)[i] = first + handle(i)
		}
		return success
	}
	return &api{
		getPlatformIDs: func(room uint32, out *handle, count *uint32) status {
			return handles(0, len(devices), room, out, count)
		},
		getDeviceIDs: func(platform handle, _ uint64, room uint32, out *handle, count *uint32) status {
			return handles(platform, 1, room, out, count)
		},
		getPlatformInfo: func(h handle, _ uint32, size uintptr, value unsafe.Pointer, needed *uintptr) status {
			return reply([]byte(devices[h].platform), size, value, needed)
		},
		getDeviceInfo: func(h handle, name uint32, size uintptr, value unsafe.Pointer, needed *uintptr) status {
			return reply(devices[h].answer(name, size), size, value, needed)
		},
	}
}

func (d fakeDevice) hardware() *hardware { return newHardware(fakeAPI(d), 0, 0) }

func card(name string, vendor uint64) fakeDevice {
	return fakeDevice{name: name, kind: aGPU, vendor: vendor}
}

func (d fakeDevice) with(extension string, numbers map[uint32]uint64) fakeDevice {
	d.extensions, d.numbers = extension, numbers
	return d
}

func TestLayeredPlatformAddsOnlyCardsWithNoOtherDriver(t *testing.T) {
	layered := func(name string, vendor uint64) fakeDevice {
		return fakeDevice{platform: "OpenCLOn12", name: name, kind: aGPU, vendor: vendor}
	}
	radeon, processor := card("gfx1100", vendorAMD), fakeDevice{name: "i7", kind: aCPU, vendor: vendorIntel}
	for want, machine := range map[string][]fakeDevice{
		"gfx1100 gfx1100": {layered("7900", vendorAMD), layered("7900", vendorAMD), radeon, radeon},
		"gfx1100 Arc":     {layered("7900", vendorAMD), layered("Arc", vendorIntel), radeon},
		"i7 Arc":          {processor, layered("Arc", vendorIntel)},
		"gfx1100 7900":    {radeon.with("", map[uint32]uint64{infoAvailable: 0}), layered("7900", vendorAMD)},
		"Adreno":          {layered("Adreno", 1), card("Adreno", 2)},
		"Arc Arc":         {layered("Arc", vendorIntel), layered("Arc", vendorIntel)},
	} {
		devices, err := fakeAPI(machine...).devices()
		var names []string
		for i, d := range devices {
			if names = append(names, d.Facts().Name); d.Facts().Index != i {
				t.Errorf("%s: device %d has the index %d", want, i, d.Facts().Index)
			}
		}
		if got := strings.Join(names, " "); got != want || err != nil {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}

func TestOnlyGPUsCountAsGPUs(t *testing.T) {
	const isDefault = 1
	for _, d := range []fakeDevice{
		{name: "GPU", kind: aGPU},
		{name: "GPU", kind: aGPU | isDefault},
		{name: "processor", kind: aCPU},
		{name: "FPGA emulator", kind: anAccelerator},
		{name: "custom", kind: 1 << 4},
		{name: "simulator", kind: aCPU | aGPU | anAccelerator},
		{name: "Microsoft Basic Render Driver", kind: aGPU, vendor: vendorMicrosoft},
	} {
		if got := d.hardware().facts.GPU; got != (d.name == "GPU") {
			t.Errorf("%+v: GPU is %v", d, got)
		}
	}
}

func TestDriverAndCache(t *testing.T) {
	for vendor, cache := range map[uint64]int{vendorIntel: 1 << 20, vendorAMD: 0, vendorNVIDIA: 0} {
		if facts := card("", vendor).hardware().facts; facts.Driver != "31.0.101" || facts.CacheBytes != cache {
			t.Errorf("vendor %#x: driver %q and %d bytes of cache, want %d", vendor, facts.Driver, facts.CacheBytes, cache)
		}
	}
}

func TestCompilerHearsOfByteDotProducts(t *testing.T) {
	intel := func(features uint64) fakeDevice {
		return card("", vendorIntel).with(extensionIntel, map[uint32]uint64{infoFeaturesIntel: features})
	}
	nvidia := func(major, minor uint64) fakeDevice {
		return card("", vendorNVIDIA).with(extensionNVIDIA, map[uint32]uint64{infoMajorNVIDIA: major, infoMinorNVIDIA: minor})
	}
	amd := func(names ...string) (cards []fakeDevice) {
		for _, name := range names {
			cards = append(cards, card(name, vendorAMD))
		}
		return cards
	}
	for want, cards := range map[bool][]fakeDevice{
		true: append(amd("gfx906:sramecc+:xnack-", "gfx90a", "gfx942", "gfx1012:xnack-", "gfx1032", "gfx1100", "gfx1151", "gfx1201",
			"AMD Radeon RX 7900 XTX (radeonsi, navi31, LLVM 18.1.1)"), intel(1), intel(3), nvidia(6, 1), nvidia(12, 0)),
		false: append(amd("Ellesmere", "gfx803", "gfx900:xnack-", "gfx90c", "gfx1010:xnack-", "gfx1013",
			"AMD Radeon RX 5700 XT (radeonsi, navi10, LLVM 18.1.1)"), intel(0), nvidia(6, 0), nvidia(5, 2)),
	} {
		for _, d := range cards {
			if options := d.hardware().buildOptions(); slices.Contains(strings.Fields(options), "-DCARD_HAS_DOT4") != want {
				t.Errorf("%+v is built with %q", d, options)
			}
		}
	}
}

// A busyQueue is a card with work queued, and counts how its driver is used.
type busyQueue struct {
	done    time.Time
	blocked time.Duration // inside the driver, which may spin all that time
	looks   int
}

func (q *busyQueue) open(d fakeDevice) *context {
	h := d.hardware()
	block := func() status {
		q.blocked += max(time.Until(q.done), 0)
		time.Sleep(time.Until(q.done))
		return success
	}
	h.cl.enqueueMarker = func(handle, uint32, *handle, *handle) status { return success }
	h.cl.flush = func(handle) status { return success }
	h.cl.releaseEvent = h.cl.flush
	h.cl.waitForEvents = func(uint32, *handle) status { return block() }
	h.cl.enqueueWriteBuffer = func(_, _ handle, _ uint32, _, _ uintptr, _ *byte, _ uint32, _, _ *handle) status { return block() }
	h.cl.getEventInfo = func(_ handle, _ uint32, _ uintptr, state unsafe.Pointer, _ *uintptr) status {
		if q.looks++; time.Now().Before(q.done) {
			*(*int32)(state) = 1
		}
		return success
	}
	return &context{hardware: h}
}

func TestWaitsStayOutOfDriversThatSpin(t *testing.T) {
	waits := map[string]func(driver.Context) error{
		"Finish": driver.Context.Finish,
		"Write":  func(c driver.Context) error { return c.Write(&buffer{}, 0, []byte{1}) },
		"Wait": func(c driver.Context) error {
			_, err := (&readback{context: c.(*context)}).Wait()
			return err
		},
	}
	for name, wait := range waits {
		for vendor, spins := range map[uint64]bool{vendorIntel: true, vendorNVIDIA: true, vendorAMD: false} {
			for _, busy := range []time.Duration{4 * time.Millisecond, time.Second} {
				synctest.Test(t, func(t *testing.T) {
					queue := busyQueue{done: time.Now().Add(busy)}
					err := wait(queue.open(card("", vendor)))
					late := time.Since(queue.done)
					if err != nil || (queue.blocked == 0) != spins || late < 0 || late > busy/25 || queue.looks > 150+int(busy.Milliseconds()) {
						t.Errorf("%s for %v, vendor %#x: %+v, %v late, %v", name, busy, vendor, queue, late, err)
					}
				})
			}
		}
	}
}
