package backends

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheSystemNamesWhatStandsInACardsWay(t *testing.T) {
	const display, audio, none = "0x030000", "0x040300", "no sighting"
	for _, c := range []struct{ vendor, class, module, nodes, denied, want string }{
		{"0x10de", display, "nvidia", "nvidiactl nvidia-uvm", "", ""},
		{"0x10de", "0x030200", "", "", "", "no kernel module drives it"},
		{"0x10de", display, "nouveau", "", "", "nouveau drives it"},
		{"0x10de", display, "vfio-pci", "", "", "virtual machine"},
		{"0x10de", display, "nvidia", "nvidiactl", "", "/dev/nvidia-uvm is missing (run nvidia-smi -L and nvidia-modprobe -u -c 0"},
		{"0x10de", display, "nvidia", "nvidiactl nvidia-uvm", "nvidiactl", "may not open /dev/nvidiactl"},
		{"0x1002", display, "amdgpu", "dri/renderD128", "", "/dev/kfd is missing"},
		{"0x8086", display, "i915", "dri/renderD128", "renderD128", "may not open /dev/dri/renderD128"},
		{"0x10de", audio, "snd_hda_intel", "", "", none},
		{"0x1a03", display, "ast", "", "", none},
		{"", "", "", "nvidia0 nvidiactl", "", "/dev/nvidia-uvm is missing"},
		{"", "", "", "kfd", "kfd", "may not open /dev/kfd"},
	} {
		root := t.TempDir()
		slot := filepath.Join(root, "sys/bus/pci/devices/0000:01:00.0")
		err := errors.Join(os.MkdirAll(slot+"/drm/renderD128", 0o700),
			os.WriteFile(slot+"/vendor", []byte(c.vendor+"\n"), 0o600), os.WriteFile(slot+"/class", []byte(c.class+"\n"), 0o600))
		if c.module != "" {
			err = errors.Join(err, os.Symlink("../../drivers/"+c.module, slot+"/driver"))
		}
		for node := range strings.FieldsSeq(c.nodes) {
			err = errors.Join(err, os.MkdirAll(filepath.Join(root, "dev", node), 0o700))
		}
		if err != nil {
			t.Fatal(err)
		}
		got := system{root, func(node string) error {
			if filepath.Base(node) == c.denied {
				return fs.ErrPermission
			}
			_, err := os.Stat(node)
			return err
		}}.sightings()
		if c.want == none && len(got) == 0 {
			continue
		}
		if len(got) != 1 || !strings.Contains(got[0].obstacle, c.want) || (got[0].obstacle == "") != (c.want == "") || (got[0].pci == "") != (c.vendor == "") {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}
