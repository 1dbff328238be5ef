package hardware

import (
	"fmt"
	"regexp"
	"strconv"
)

var pciPattern = regexp.MustCompile(`^(?:([[:xdigit:]]{1,8}):)?([[:xdigit:]]{1,2}):([[:xdigit:]]{1,2})(?:\.([0-7]))?$`)

// ParsePCI reads a PCI id as lspci, nvidia-smi or a driver writes it. It returns the
// form 0000:01:00.0, in which ids compare equal and sort in the order of the bus.
func ParsePCI(s string) (id string, ok bool) {
	parts := pciPattern.FindStringSubmatch(s)
	if parts == nil {
		return "", false
	}
	var n [4]uint64
	for i, digits := range parts[1:] {
		n[i], _ = strconv.ParseUint(digits, 16, 32) // a part left out is zero
	}
	return fmt.Sprintf("%04x:%02x:%02x.%x", n[0], n[1], n[2], n[3]), true
}

// At reports whether the device has this PCI id, however it is written.
func (i Info) At(pci string) bool {
	own, _ := ParsePCI(i.PCI)
	other, ok := ParsePCI(pci)
	return ok && own == other
}
