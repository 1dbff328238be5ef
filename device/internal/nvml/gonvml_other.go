//go:build !linux || !cgo

package nvml

func preferredBinding(l *loader) binding { return ownBinding(l) }
