//go:build linux

package main

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
)

// header holds the enumerators of cuda.h. The emulator knows them by name alone,
// so that a number that the binding has wrong is not wrong here too.
var header = map[string]uint32{}

func readHeader(path string) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("reading cuda.h: %w", err)
	}
	enumerator := regexp.MustCompile(`^(CU\w+)\s*=\s*(\w+)`)
	for line := range strings.Lines(string(text)) {
		if match := enumerator.FindStringSubmatch(strings.TrimSpace(line)); match != nil {
			if value, err := strconv.ParseUint(match[2], 0, 32); err == nil {
				header[match[1]] = uint32(value)
			}
		}
	}
	return nil
}

func constant(name string) uint32 {
	value, ok := header[name]
	if !ok {
		panic("cuda.h has no " + name)
	}
	return value
}

// A result is the name of what a call returns.
type result string

const (
	success        result = "CUDA_SUCCESS"
	invalidValue   result = "CUDA_ERROR_INVALID_VALUE"
	outOfMemory    result = "CUDA_ERROR_OUT_OF_MEMORY"
	notInitialized result = "CUDA_ERROR_NOT_INITIALIZED"
	unavailable    result = "CUDA_ERROR_DEVICE_UNAVAILABLE"
	noDevice       result = "CUDA_ERROR_NO_DEVICE"
	invalidDevice  result = "CUDA_ERROR_INVALID_DEVICE"
	invalidContext result = "CUDA_ERROR_INVALID_CONTEXT"
	invalidPTX     result = "CUDA_ERROR_INVALID_PTX"
	unsupportedPTX result = "CUDA_ERROR_UNSUPPORTED_PTX_VERSION"
	invalidHandle  result = "CUDA_ERROR_INVALID_HANDLE"
	notFound       result = "CUDA_ERROR_NOT_FOUND"
	illegalAddress result = "CUDA_ERROR_ILLEGAL_ADDRESS"
	destroyed      result = "CUDA_ERROR_CONTEXT_IS_DESTROYED"
	launchFailed   result = "CUDA_ERROR_LAUNCH_FAILED"
	notSupported   result = "CUDA_ERROR_NOT_SUPPORTED"
	unknown        result = "CUDA_ERROR_UNKNOWN"
)

// resultOf returns the empty name for a code that cuda.h lacks.
func resultOf(code uint32) result {
	for name, value := range header {
		if value == code && (result(name) == success || strings.HasPrefix(name, "CUDA_ERROR_")) {
			return result(name)
		}
	}
	return ""
}
