//go:build linux

package main

import (
	"fmt"
	"log"
	"reflect"
	"strings"
)

// A failure ends a call. It unwinds as a panic, so that each call reads straight.
type failure struct {
	result result
	breach string // the rule that the caller broke, if it is to blame
}

func fail(r result) { panic(failure{result: r}) }

func require(holds bool, r result, format string, args ...any) {
	if !holds {
		panic(failure{r, fmt.Sprintf(format, args...)})
	}
}

// emulated reports whether there is a call of that name, less any _v2.
func emulated(call string) bool {
	name, ok := strings.CutPrefix(call, "cu")
	_, found := reflect.TypeFor[inContext]().MethodByName(name)
	return ok && found
}

// dispatch makes a call. cuMemAlloc_v2 is the method MemAlloc: of the thread, or
// of an inContext if it needs a context. Its parameters are those in cuda.h, with
// the objects in place of their handles.
func (t *thread) dispatch(symbol string, arguments []uint64) (r result) {
	name := strings.TrimSuffix(symbol, "_v2")
	defer func() {
		switch caught := recover().(type) {
		case nil:
		case failure:
			if r = caught.result; caught.breach != "" {
				log.Printf("%s: %s (%s)", name, caught.breach, r)
			}
		default:
			panic(caught)
		}
	}()
	early := name == "cuInit" || name == "cuDriverGetVersion" || name == "cuGetErrorName"
	require(early || t.started.Load() == success, notInitialized, "cuInit has not succeeded")

	var on *card
	method := reflect.ValueOf(t).MethodByName(name[len("cu"):])
	if !method.IsValid() {
		defer t.enter().mu.Unlock()
		t.checkContext()
		on, method = t.current.card, reflect.ValueOf(inContext{t, t.current}).MethodByName(name[len("cu"):])
	}
	values := make([]reflect.Value, method.Type().NumIn())
	for i := range values {
		switch kind := method.Type().In(i); {
		case kind == reflect.TypeFor[*card]():
			on = t.cardOf(int32(arguments[i]))
			values[i] = reflect.ValueOf(on)
		case kind.Kind() == reflect.Pointer:
			values[i] = reflect.ValueOf(t.current.objects[arguments[i]])
			require(values[i].IsValid() && values[i].Type() == kind, invalidHandle,
				"argument %d is no %s of this context", i, kind.Elem().Name())
		default:
			values[i] = reflect.ValueOf(arguments[i]).Convert(kind)
		}
	}
	if name != "cuInit" { // which remembers its failure
		if injected := t.injected(name, on); injected != success {
			return injected
		}
	}
	method.Call(values)
	return success
}
