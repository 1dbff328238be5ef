package nvml

import (
	"cmp"
	"runtime"
	"slices"
	"sync"
	"unsafe"

	"btxminer/device/internal/library"
)

// A loader is the binding that needs no C compiler.
type loader struct {
	path string

	mu        sync.Mutex
	functions map[call]function // nil for one that the library lacks
}

// Every call takes up to four integers or pointers, and ignores any beyond its own.
type function func(a, b, c, d uintptr) Error

func load(path string) (*loader, error) {
	if err := library.Load(path, nil); err != nil {
		return nil, err
	}
	return &loader{path: path, functions: map[call]function{}}, nil
}

func ownBinding(l *loader) binding { return l }

// has tells whether the library has a call: drivers both add and drop them.
func (l *loader) has(c call) bool { return l.find(c) != nil }

func (l *loader) find(c call) function {
	l.mu.Lock()
	defer l.mu.Unlock()
	f, known := l.functions[c]
	if !known {
		_ = library.Load(l.path, []library.Symbol{{Name: string(c), Func: &f}}) // a failure leaves f nil
		l.functions[c] = f
	}
	return f
}

// invoke passes the numbers and then the pointers, which is the order of every call.
func (l *loader) invoke(c call, numbers []int, pointers ...unsafe.Pointer) Error {
	var pinned runtime.Pinner
	defer pinned.Unpin()
	var words [4]uintptr
	for i, n := range numbers {
		words[i] = uintptr(n)
	}
	for i, p := range pointers {
		pinned.Pin(p)
		words[len(numbers)+i] = uintptr(p)
	}
	return l.find(c)(words[0], words[1], words[2], words[3])
}

func (l *loader) start() Error { return l.invoke(initialize, nil) }
func (l *loader) stop() Error  { return l.invoke(shutdown, nil) }

func (l *loader) card(pci string) (handle, Error) {
	var address int
	result := l.invoke(cardByPCI, nil, unsafe.Pointer(&append([]byte(pci), 0)[0]), unsafe.Pointer(&address))
	return loadedCard{l, address}, result
}

type loadedCard struct {
	loader  *loader
	address int
}

func (h loadedCard) invoke(c call, numbers []int, pointers ...unsafe.Pointer) Error {
	return h.loader.invoke(c, append([]int{h.address}, numbers...), pointers...)
}

// The structs of nvml.h.
type (
	temperatureV1 struct {
		version, sensor uint32
		celsius         int32
	}
	clockOffsetV1 struct {
		version, clock, state uint32 // state 0 is the fastest
		mhz, low, high        int32
	}
	field struct {
		id, _     uint32   // and a scope
		_         [2]int64 // when it was read, and how long that took
		valueType uint32
		result    Error
		value     [8]byte
	}
	// A process has room for any version of nvmlProcessInfo_t. Only their number is read.
	process [8]uint64
)

// versionOne returns the first member of a versioned struct.
func versionOne[T temperatureV1 | clockOffsetV1]() uint32 {
	return 1<<24 | uint32(unsafe.Sizeof(*new(T)))
}

func (h loadedCard) get(c call, args ...int) (Level, Error) {
	switch c {
	case temperature:
		t := temperatureV1{version: versionOne[temperatureV1]()}
		result := h.invoke(c, nil, unsafe.Pointer(&t))
		return Level{Now: int(t.celsius)}, result
	case clockOffset:
		o := clockOffsetV1{version: versionOne[clockOffsetV1](), clock: uint32(args[0])}
		result := h.invoke(c, nil, unsafe.Pointer(&o))
		return Level{int(o.mhz), int(o.low), int(o.high)}, result
	case fieldValue:
		fields := [2]field{{id: uint32(args[0])}} // some drivers read one too many
		result := h.invoke(c, []int{1}, unsafe.Pointer(&fields))
		return fieldLevel(fields[0].valueType, cmp.Or(result, fields[0].result), fields[0].value)
	case reasons, formerReasons:
		var bits uint64
		result := h.invoke(c, nil, unsafe.Pointer(&bits))
		return Level{Now: int(bits)}, result
	case processesV1, processesV2, processesV3:
		var list [16]process
		count := uint32(len(list))
		result := h.invoke(c, nil, unsafe.Pointer(&count), unsafe.Pointer(&list))
		if result == errTooSmall {
			result = success
		}
		return Level{Now: int(count)}, result
	case memoryClocks, coreClocks:
		var list [2048]uint32
		count := uint32(len(list))
		result := h.invoke(c, args, unsafe.Pointer(&count), unsafe.Pointer(&list))
		return span(list[:min(int(count), len(list))]), result
	}
	var first, second int32
	result := h.invoke(c, args, unsafe.Pointer(&first), unsafe.Pointer(&second))
	if slices.Contains([]call{powerLimitRange, formerCoreRange, formerMemoryRange, fanRange}, c) {
		return Level{Low: int(first), High: int(second)}, result
	}
	return Level{Now: int(first)}, result
}

func (h loadedCard) set(c call, args ...int) Error {
	if c == setClockOffset {
		return h.invoke(c, nil, unsafe.Pointer(&clockOffsetV1{version: versionOne[clockOffsetV1](), clock: uint32(args[0]), mhz: int32(args[1])}))
	}
	return h.invoke(c, args)
}
