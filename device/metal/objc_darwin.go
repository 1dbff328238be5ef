package metal

import (
	"errors"

	"github.com/ebitengine/purego/objc"

	"btxminer/device/internal/library"
)

// system is the real runtime. It holds no logic, since only a Mac can run it.
type system struct {
	allDevices, defaultDevice func() object
	push                      func() uintptr
	pop                       func(uintptr)
}

func loadRuntime() (objcRuntime, error) {
	const frameworks = "/System/Library/Frameworks/"
	s := new(system)
	return s, errors.Join(
		// Without CoreGraphics, a process with no window has no default device.
		library.Load(frameworks+"CoreGraphics.framework/CoreGraphics", nil),
		library.Load(frameworks+"Metal.framework/Metal", []library.Symbol{
			{Name: "MTLCopyAllDevices", Func: &s.allDevices},
			{Name: "MTLCreateSystemDefaultDevice", Func: &s.defaultDevice},
		}),
		library.Load("/usr/lib/libobjc.A.dylib", []library.Symbol{
			{Name: "objc_autoreleasePoolPush", Func: &s.push},
			{Name: "objc_autoreleasePoolPop", Func: &s.pop},
		}),
	)
}

func (s *system) copyAllDevices() object      { return s.allDevices() }
func (s *system) createDefaultDevice() object { return s.defaultDevice() }
func (s *system) class(name string) object    { return object(objc.GetClass(name)) }
func (s *system) pushPool() uintptr           { return s.push() }
func (s *system) popPool(pool uintptr)        { s.pop(pool) }

func (s *system) send(to object, selector string, args ...any) object {
	return object(objc.ID(to).Send(objc.RegisterName(selector), args...))
}

func (s *system) sendForSize(to object, selector string) mtlSize {
	return objc.Send[mtlSize](objc.ID(to), objc.RegisterName(selector))
}

func (s *system) sendForText(to object, selector string) string {
	return objc.Send[string](objc.ID(to), objc.RegisterName(selector))
}

func (s *system) sendForBytes(to object, selector string) *byte {
	return objc.Send[*byte](objc.ID(to), objc.RegisterName(selector))
}
