package backends

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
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

func TestTheSystemTellsWhichCardsAreNotTheMiners(t *testing.T) {
	root := t.TempDir()
	put := func(name, content string) {
		path := filepath.Join(root, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	want := map[string]string{}
	for _, c := range []struct{ pci, vendor, class, module, minor, render, want string }{
		{"0000:00:02.0", "8086", "0300", "i915", "", "renderD128", "built in"},
		{"0000:01:00.0", "10de", "0300", "nvidia", "0", "renderD140", ""},
		{"0000:02:00.0", "10de", "0300", "nvidia", "1", "", "withheld"},
		{"0000:03:00.0", "10de", "0300", "nvidia", "", "", "withheld"},
		{"0000:04:00.0", "10de", "0300", "vfio-pci", "", "", "withheld"},
		{"0000:05:00.0", "1002", "0300", "amdgpu", "", "renderD129", ""},
		{"0000:05:00.1", "1002", "0403", "snd_hda_intel", "", "", ""},
		{"0000:06:00.0", "1002", "0300", "amdgpu", "", "renderD141", "withheld"},
		{"0000:0e:00.0", "1002", "0300", "amdgpu", "", "renderD130", "built in"},
		{"0000:0e:00.2", "1022", "1080", "ccp", "", "", ""},
	} {
		slot := "sys/bus/pci/devices/" + c.pci
		put(slot+"/vendor", "0x"+c.vendor)
		put(slot+"/class", "0x"+c.class)
		put(slot+"/drm/"+cmp.Or(c.render, "card0"), "")
		if c.minor != "" {
			put("proc/driver/nvidia/gpus/"+c.pci+"/information", "Model: a card\nDevice Minor: \t "+c.minor+"\n")
		}
		if err := os.Symlink("../"+c.module, filepath.Join(root, slot, "driver")); err != nil {
			t.Fatal(err)
		}
		if c.class == "0300" {
			want[c.pci] = c.want
		}
	}
	for _, node := range []string{"nvidia0", "dri/renderD128", "dri/renderD129", "dri/renderD130"} {
		put("dev/"+node, "")
	}
	got := map[string]string{}
	for _, s := range (system{root, func(node string) error { _, err := os.Stat(node); return err }}).sightings() {
		if got[s.pci] = ""; s.builtIn {
			got[s.pci] += "built in"
		}
		if s.withheld {
			got[s.pci] += "withheld"
		}
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
