package backends

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

func sightings() []sighting {
	return system{"/", func(node string) error { return unix.Access(node, unix.R_OK|unix.W_OK) }}.sightings()
}

// A system is /sys and /dev below a root. Its nodes are never opened, as that starts a driver.
type system struct {
	root   string
	access func(node string) error
}

func (s system) sightings() (all []sighting) {
	slots, _ := filepath.Glob(filepath.Join(s.root, "sys/bus/pci/devices/*"))
	var processorFunctions []string
	for _, slot := range slots {
		if hexFact(slot, "vendor") == processorVendor {
			processorFunctions = append(processorFunctions, filepath.Base(slot))
		}
	}
	for _, slot := range slots {
		if maker, known := vendorsByPCI[hexFact(slot, "vendor")]; known && strings.HasPrefix(hexFact(slot, "class"), displayClass) {
			pci := filepath.Base(slot)
			all = append(all, sighting{maker, pci, s.obstacle(maker, slot), isBuiltIn(maker, pci, processorFunctions), s.withheld(maker, slot)})
		}
	}
	if len(all) > 0 {
		return all
	}
	// A sandbox may hide the bus, and a Jetson's GPU is not on it.
	if nodes, _ := filepath.Glob(filepath.Join(s.root, "dev/nvidia[0-9]*")); len(nodes) > 0 {
		all = append(all, sighting{vendor: nvidia, obstacle: s.nodeObstacle(nvidia)})
	}
	if _, err := os.Stat(filepath.Join(s.root, "dev/kfd")); err == nil {
		all = append(all, sighting{vendor: amd, obstacle: s.nodeObstacle(amd)})
	}
	return all
}

func hexFact(slot, name string) string {
	text, _ := os.ReadFile(filepath.Join(slot, name)) // what cannot be read matches nothing
	return strings.TrimPrefix(strings.TrimSpace(string(text)), "0x")
}

// moduleOf returns the kernel module that drives a slot, if one does.
func moduleOf(slot string) string {
	link, _ := os.Readlink(filepath.Join(slot, "driver"))
	return link[strings.LastIndex(link, "/")+1:]
}

func forVirtualMachine(module string) bool { return module == "vfio-pci" || module == "pci-stub" }

func (s system) obstacle(maker vendor, slot string) string {
	switch module := moduleOf(slot); {
	case module == "":
		return "no kernel module drives it"
	case forVirtualMachine(module):
		return "it is set aside for a virtual machine by " + module
	case module == "nouveau" || module == "radeon":
		return "the kernel module " + module + " drives it, and cannot compute"
	}
	return s.nodeObstacle(maker, renderNodes(slot)...)
}

func renderNodes(slot string) (nodes []string) {
	paths, _ := filepath.Glob(filepath.Join(slot, "drm/renderD*"))
	for _, path := range paths {
		nodes = append(nodes, "/dev/dri/"+filepath.Base(path))
	}
	return nodes
}

var deviceMinor = regexp.MustCompile(`(?m)^Device Minor:\s*(\d+)`)

// withheld reports whether a card has a driver and no node of its own that this process
// may open. That is how a container sees the cards of others, since /sys shows them all.
func (s system) withheld(maker vendor, slot string) bool {
	module, nodes := moduleOf(slot), renderNodes(slot)
	if maker == nvidia && module == "nvidia" {
		// NVIDIA's container runtime hides this file too.
		facts, _ := os.ReadFile(filepath.Join(s.root, "proc/driver/nvidia/gpus", filepath.Base(slot), "information"))
		minor := deviceMinor.FindSubmatch(facts)
		if minor == nil {
			return true
		}
		nodes = []string{"/dev/nvidia" + string(minor[1])}
	}
	return forVirtualMachine(module) || slices.ContainsFunc(nodes, func(node string) bool { return s.access(filepath.Join(s.root, node)) != nil })
}

// nodeObstacle names the first device node that the vendor's library needs and cannot open.
func (s system) nodeObstacle(maker vendor, nodes ...string) string {
	remedy := "a container must be given it"
	switch maker {
	case nvidia:
		nodes = []string{"/dev/nvidiactl", "/dev/nvidia-uvm"}
		remedy = "run nvidia-smi -L and nvidia-modprobe -u -c 0 as root, or give a container the NVIDIA runtime"
	case amd:
		nodes = append(nodes, "/dev/kfd")
	}
	for _, node := range nodes {
		switch err := s.access(filepath.Join(s.root, node)); {
		case errors.Is(err, fs.ErrNotExist):
			return fmt.Sprintf("%s is missing (%s)", node, remedy)
		case err != nil:
			return fmt.Sprintf("this user may not open %s (join its group, as a rule video or render)", node)
		}
	}
	return ""
}
