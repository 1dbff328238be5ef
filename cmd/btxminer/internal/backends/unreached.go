package backends

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"btxminer/device"
)

// A vendor makes GPUs that can mine. Those of others only drive a server's console.
type vendor struct {
	name    string
	backend string // the best for its cards
	filters string // the variables that hide cards from its driver
}

var (
	nvidia = vendor{"NVIDIA", "cuda", "CUDA_VISIBLE_DEVICES"}
	amd    = vendor{"AMD", "opencl", "ROCR_VISIBLE_DEVICES GPU_DEVICE_ORDINAL"}
	intel  = vendor{"Intel", "opencl", "ZE_AFFINITY_MASK"}

	vendorsByPCI = map[string]vendor{"10de": nvidia, "1002": amd, "8086": intel}
)

// A sighting is a GPU as the system shows it, without the help of its driver.
type sighting struct {
	vendor   vendor
	pci      string // empty if only a device node shows it
	obstacle string // what the system knows to be in the way, if anything
	builtIn  bool   // to the processor
	withheld bool   // from this process, for another tenant or a virtual machine
}

// hiddenByVariable reports whether the user has told a vendor's driver to show only some cards.
func hiddenByVariable(maker vendor) bool {
	return slices.ContainsFunc(strings.Fields(maker.filters), func(name string) bool { return os.Getenv(name) != "" })
}

// An Unreached is a GPU that the system shows and no back end lists.
type Unreached struct {
	Name, PCI string
	Backend   string // that should list it
	Reason    string

	sighting
}

// unreached pairs the sightings with the listed GPUs, and explains the rest.
func (v Inventory) unreached(sightings []sighting) (all []Unreached) {
	listed := slices.DeleteFunc(slices.Clone(v.Devices), func(f Found) bool { return !f.Info().GPU })
	placeless := 0 // each may be any of the sightings
	for _, found := range listed {
		if found.Info().PCI == "" {
			placeless++
		}
	}
	for _, s := range sightings {
		switch backend := v.options.Backend; {
		case backend != auto && backend != s.vendor.backend:
		case slices.ContainsFunc(listed, func(f Found) bool { return s.pci == "" || samePlace(device.Info{PCI: s.pci}, f.Info()) }):
		case placeless > 0:
			placeless--
		default:
			all = append(all, v.explain(s))
		}
	}
	return all
}

func (v Inventory) explain(s sighting) Unreached {
	u := Unreached{
		Name: s.vendor.name + " GPU", PCI: s.pci, Backend: s.vendor.backend,
		Reason:   s.vendor.backend + " does not list it",
		sighting: s,
	}
	u.withheld = s.withheld || hiddenByVariable(s.vendor)
	if s.pci != "" {
		u.Name += " at " + s.pci
	}
	for _, absence := range v.Absent {
		if absence.Backend == u.Backend {
			u.Reason = fmt.Sprintf("%s: %v", u.Backend, absence.Reason)
		}
	}
	if s.obstacle != "" {
		u.Reason = s.obstacle + "; " + u.Reason
	}
	return u
}

// obstacle returns what the system adds to a driver's own account of a missing card.
func (v Inventory) obstacle() string {
	for _, u := range v.Unreached {
		if u.obstacle != "" && !u.builtIn {
			return fmt.Sprintf("; %s: %s", u.Name, u.obstacle)
		}
	}
	return ""
}
