package ptx

import "fmt"

// A fault is a breach of the manual. It unwinds as a panic, so that the code
// of each instruction reads straight, and never leaves the package as one.
type fault string

func failf(format string, args ...any) {
	panic(fault(fmt.Sprintf(format, args...)))
}

// catch, deferred, turns a fault into an error that starts with where it arose.
func catch(err *error, where func() string) {
	switch caught := recover().(type) {
	case nil:
	case fault:
		*err = fmt.Errorf("%s: %s", where(), string(caught))
	default:
		panic(caught)
	}
}
