package backends

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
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
	const displayClass = "03"
	slots, _ := filepath.Glob(filepath.Join(s.root, "sys/bus/pci/devices/*"))
	for _, slot := range slots {
		if maker, known := vendorsByPCI[hexFact(slot, "vendor")]; known && strings.HasPrefix(hexFact(slot, "class"), displayClass) {
			all = append(all, sighting{maker, filepath.Base(slot), s.obstacle(maker, slot)})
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

func (s system) obstacle(maker vendor, slot string) string {
	link, err := os.Readlink(filepath.Join(slot, "driver"))
	switch module := filepath.Base(link); {
	case err != nil:
		return "no kernel module drives it"
	case module == "vfio-pci" || module == "pci-stub":
		return "it is set aside for a virtual machine by " + module
	case module == "nouveau" || module == "radeon":
		return "the kernel module " + module + " drives it, and cannot compute"
	}
	var renderNodes []string
	if maker != nvidia {
		paths, _ := filepath.Glob(filepath.Join(slot, "drm/renderD*"))
		for _, path := range paths {
			renderNodes = append(renderNodes, "/dev/dri/"+filepath.Base(path))
		}
	}
	return s.nodeObstacle(maker, renderNodes...)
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
