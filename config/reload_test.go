package config

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestWatchReportsEachSettledChangeOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		path := filepath.Join(dir, "rig.yaml")
		must := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		write := func(name, content string) { must(os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600)) }
		reports := make(chan string, 100)
		expect := func(what string, want ...string) {
			t.Helper()
			time.Sleep(1500 * time.Millisecond)
			var got []string
			for len(reports) > 0 {
				got = append(got, <-reports)
			}
			if time.Sleep(time.Minute); len(got) != len(want) || len(reports) > 0 || len(got) > 0 && !strings.Contains(got[0], want[0]) {
				t.Errorf("%s: got %q and %d more, want %q", what, got, len(reports), want)
			}
		}
		write("rig.yaml", "user: first\ntemp-limit: 85\n")
		go Watch(t.Context(), path, func(err error) { reports <- fmt.Sprint(err) })
		expect("the start", "<nil>")
		write("rig.yaml", "user: first\ntemp-limit: 85\n")
		expect("the same again")
		write("rig.yaml", "user: first\ntemp-limit: 8")
		expect("cut short", "ends in the middle of a line")
		write("rig.yaml", "user: first\n")
		expect("a line removed", "<nil>")

		write("rig.yaml", "user: sec")
		time.Sleep(600 * time.Millisecond)
		write("rig.yaml", "user: second\n")
		expect("a slow writer", "<nil>")

		must(os.Remove(path))
		expect("removed", "rig.yaml: ")
		write("new", "user: third\n")
		must(os.Rename(filepath.Join(dir, "new"), path))
		expect("replaced", "<nil>")
		if runtime.GOOS != "linux" {
			return
		}

		writer, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		must(err)
		_, err = writer.WriteString("threads: 2\n")
		must(err)
		expect("a stalled writer", "open for writing")
		must(writer.Close())
		expect("its end", "<nil>")

		must(os.Remove(path))
		must(os.Symlink("..data/rig.yaml", path))
		for _, generation := range []string{"one", "two"} { // as the kubelet does it
			must(os.Mkdir(filepath.Join(dir, generation), 0o700))
			write(generation+"/rig.yaml", "user: "+generation)
			must(os.Symlink(generation, filepath.Join(dir, "..data_tmp")))
			must(os.Rename(filepath.Join(dir, "..data_tmp"), filepath.Join(dir, "..data")))
			expect("a ConfigMap", "<nil>")
		}
	})
}

func TestReloadRefusesAFileThatSetsNothing(t *testing.T) {
	dir := t.TempDir()
	for content, want := range map[string]string{"": "it is empty", "# soon\n": "it is empty", "{}": "it is empty", "threads: 2": "<nil>"} {
		path := filepath.Join(dir, "rig")
		_, flags, settings := declare()
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil || flags.Set(fileFlag, path) != nil {
			t.Fatal(err)
		}
		if _, err := Reload(flags, settings); !strings.HasSuffix(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v", content, err)
		}
	}
}
