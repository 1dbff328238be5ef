package main

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"

	"btxminer/cmd/btxminer/internal/backends"
	"btxminer/config"
	"btxminer/device"
	"btxminer/internal/base/isa"
)

// backendOptions also makes room for the goroutines that must not wait behind a
// kernel: the network's and the hashers.
func backendOptions(hardware *config.Hardware, log *slog.Logger) (backends.Options, error) {
	hardware.Threads = hardware.CPUThreads()
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), hardware.Threads+2))
	level, err := isa.Choose(hardware.ISA)
	return backends.Options{
		Backend: hardware.Backend, Devices: hardware.Devices, Enabled: hardware.Cards.Enabled, Threads: hardware.Threads, ISA: level,
		Intensity: hardware.Intensity, Patience: hardware.Patience, NoTensorCores: hardware.NoTensorCores, TableMemory: hardware.TableMemory,
		Kernel: hardware.Kernel, CacheDir: cacheDir(), Log: log,
	}, err
}

func survey(ctx context.Context, hardware *config.Hardware, log *slog.Logger) (backends.Inventory, error) {
	options, err := backendOptions(hardware, log)
	if err != nil {
		return backends.Inventory{}, err
	}
	return backends.Survey(ctx, options)
}

// cacheDir returns the directory that systemd gives a service, or else one among
// the user's caches, or nothing if there is neither.
func cacheDir() string {
	if dirs := filepath.SplitList(os.Getenv("CACHE_DIRECTORY")); len(dirs) > 0 {
		return dirs[0]
	}
	caches, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return filepath.Join(caches, "btxminer")
}

// selectDevices returns the devices to work on, and logs the choice.
func selectDevices(hardware *config.Hardware, log *slog.Logger) ([]device.Device, error) {
	inventory, err := survey(context.Background(), hardware, log)
	if err != nil {
		return nil, err
	}
	devices, err := inventory.Select()
	for _, d := range devices {
		backends.Introduce(log, d.Info())
	}
	return devices, err
}
