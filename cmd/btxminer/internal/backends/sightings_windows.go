package backends

import (
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/sys/windows"
)

// classID matches the one of a PCI device's compatible ids that gives its vendor and class.
var classID = regexp.MustCompile(`pci\\ven_([0-9a-f]{4})&cc_([0-9a-f]{2})`)

func sightings() (all []sighting) {
	set, err := windows.SetupDiGetClassDevsEx(nil, "PCI", 0, windows.DIGCF_PRESENT|windows.DIGCF_ALLCLASSES, 0, "")
	if err != nil {
		return nil
	}
	defer set.Close()
	var processorFunctions []string
	for i := 0; ; i++ {
		node, err := set.EnumDeviceInfo(i)
		if err != nil {
			break
		}
		match := classID.FindStringSubmatch(strings.ToLower(strings.Join(property[[]string](set, node, windows.SPDRP_COMPATIBLEIDS), " ")))
		if match == nil {
			continue
		}
		bus, address := property[uint32](set, node, windows.SPDRP_BUSNUMBER), property[uint32](set, node, windows.SPDRP_ADDRESS)
		pci := fmt.Sprintf("%04x:%02x:%02x.%x", bus>>8, bus&0xff, address>>16, address&7)
		if maker, known := vendorsByPCI[match[1]]; known && match[2] == displayClass {
			all = append(all, sighting{vendor: maker, pci: pci, obstacle: problem(node)})
		} else if match[1] == processorVendor {
			processorFunctions = append(processorFunctions, pci)
		}
	}
	for i, s := range all {
		all[i].builtIn = isBuiltIn(s.vendor, s.pci, processorFunctions)
	}
	return all
}

// property returns zero for one that the device lacks.
func property[T uint32 | []string](set windows.DevInfo, node *windows.DevInfoData, which windows.SPDRP) T {
	value, _ := set.DeviceRegistryProperty(node, which)
	typed, _ := value.(T)
	return typed
}

func problem(node *windows.DevInfoData) string {
	var status, code uint32
	if windows.CM_Get_DevNode_Status(&status, &code, node.DevInst, 0) != nil || status&windows.DN_HAS_PROBLEM == 0 {
		return ""
	}
	return fmt.Sprintf("Device Manager shows problem code %d for it", code)
}
