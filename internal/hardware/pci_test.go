package hardware

import "testing"

func TestPCIIDsAsToolsWriteThem(t *testing.T) {
	for written, want := range map[string]string{
		"0000:01:00.0": "0000:01:00.0", "00000000:0A:1f.7": "0000:0a:1f.7", "1:0": "0000:01:00.0", "1:2:3": "0001:02:03.0",
		"": "", "1": "", "::": "", "1:2:3:4": "", "01:00.8": "",
	} {
		if got, ok := ParsePCI(written); got != want || ok != (want != "") || (Info{PCI: want}).At(written) != ok {
			t.Errorf("%q: got %q, %v", written, got, ok)
		}
	}
}

func FuzzParsePCI(f *testing.F) {
	f.Add("00000000:0A:1f.7")
	f.Fuzz(func(t *testing.T, s string) {
		if id, ok := ParsePCI(s); ok && !(Info{PCI: id}).At(s) {
			t.Errorf("%q reads as %s, which does not read back", s, id)
		}
	})
}
