// Package internal holds the rules of the tree that docs/contributing/architecture.md draws.
package internal

import (
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

// order lists the top-level folders so that each imports only those before it.
// No two can then import each other, and internal imports none.
var order = []string{"internal", "kernels", "device", "stratum", "scheduler", "config", "hud", "bench", "cmd"}

// An edge is one import of one of our packages.
type edge struct {
	file, to string
	test     bool // of a test, or of a rig for tests
}

func top(name string) string { return strings.Split(name, "/")[0] }

func isRig(name string) bool {
	return strings.Contains(name, "/testrig/") || strings.Contains(name, "/poolscript") || strings.Contains(name, "/gpucc")
}

func imports(t *testing.T) (edges []edge) {
	err := fs.WalkDir(os.DirFS(".."), ".", func(file string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(file, ".go") || strings.HasPrefix(file, ".") || strings.Contains(file, "/_") {
			return err
		}
		source, err := parser.ParseFile(token.NewFileSet(), "../"+file, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range source.Imports {
			if to, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "btxminer/"); ours {
				edges = append(edges, edge{file, to, strings.HasSuffix(file, "_test.go") || isRig(file)})
			}
		}
		return nil
	})
	if err != nil || len(edges) == 0 {
		t.Fatalf("found %d imports: %v", len(edges), err)
	}
	return edges
}

func TestImportsRunOneWay(t *testing.T) {
	for _, e := range imports(t) {
		switch from, to := slices.Index(order, top(e.file)), slices.Index(order, top(e.to)); {
		case from < 0:
			t.Errorf("%s is in a folder that has no place in the order", e.file)
		case to > from:
			t.Errorf("%s imports %s, which stands above it", e.file, e.to)
		case isRig(e.to) && !e.test:
			t.Errorf("%s would put the test rig %s into the miner", e.file, e.to)
		}
	}
}

// Sources know nothing of devices, and the rules of a chain nothing of either.
func TestFoldersKeepToTheirSubject(t *testing.T) {
	may := map[string][]string{
		"internal/base/":  {"internal/base/"},
		"internal/rules/": {"internal/base/", "internal/rules/"},
		"kernels/":        {"internal/base/", "internal/rules/", "kernels/"},
		"device/":         {"internal/base/", "internal/rules/", "internal/hardware", "kernels/", "device"},
		"stratum/":        {"internal/base/", "internal/rules/", "internal/dial", "stratum"},
		"internal/node/":  {"internal/base/", "internal/rules/", "internal/dial", "internal/node"},
	}
	for _, e := range imports(t) {
		for folder, allowed := range may {
			if strings.HasPrefix(e.file, folder) && !e.test && !slices.ContainsFunc(allowed, func(a string) bool { return strings.HasPrefix(e.to, a) }) {
				t.Errorf("%s imports %s", e.file, e.to)
			}
		}
	}
}

// A chain's rules and its node's client are ground whoever uses them.
func TestWhatOneFolderUsesLivesUnderIt(t *testing.T) {
	users := map[string]map[string]bool{}
	for _, e := range imports(t) {
		if top(e.to) == "internal" && !strings.HasPrefix(e.to, "internal/rules/") && !strings.HasPrefix(e.to, "internal/node") && path.Dir(e.file) != e.to {
			if users[e.to] == nil {
				users[e.to] = map[string]bool{}
			}
			users[e.to][top(e.file)] = true
		}
	}
	for pkg, folders := range users {
		if len(folders) == 1 && !folders["internal"] {
			t.Errorf("only %s uses %s", slices.Collect(maps.Keys(folders))[0], pkg)
		}
	}
}
