package simt

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"btxminer/device/internal/driver"
)

//go:embed shim
var shim embed.FS

// A toolchain is clang and a directory with the shim, its host and the programs built on it.
type toolchain struct{ clang, dir, host string }

const sanitizers = "-fsanitize=address,alignment,array-bounds,integer-divide-by-zero,signed-integer-overflow"

var programFlags = []string{
	"-O1", "-gline-tables-only", "-fno-strict-aliasing", sanitizers, "-fno-sanitize-recover=all",
	"-fPIC", "-shared", "-nostartfiles", "-Wl,-Bsymbolic,shim/shared.ld",
}

func newToolchain(clang string) (toolchain, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return toolchain{}, err
	}
	names, _ := fs.Glob(shim, "shim/*") // embedded, so neither call fails
	sources := make([]string, len(names))
	for i, name := range names {
		source, _ := shim.ReadFile(name)
		sources[i] = string(source)
	}
	dir := filepath.Join(cache, "btxminer-simt", digest(append(sources, programFlags...)))
	tools := toolchain{clang, dir, filepath.Join(dir, "host")}
	return tools, once(dir, func(draft string) error {
		if err := os.CopyFS(draft, shim); err != nil {
			return err
		}
		// The shim itself is not instrumented, which would only slow it.
		drafted := toolchain{clang: clang, dir: draft}
		if _, err := drafted.run("", "-O2", "-c", "shim/main.c", "shim/threads.c", "shim/instructions.c"); err != nil {
			return err
		}
		_, err := drafted.run("", sanitizers, "-rdynamic", "main.o", "threads.o", "instructions.o", "-o", "host")
		return err
	})
}

func digest(parts []string) string {
	return fmt.Sprintf("%.12x", sha256.Sum256([]byte(strings.Join(parts, "\x00"))))
}

// once makes a file or directory unless it is there. Other tests may be making it too.
func once(path string, create func(draft string) error) error {
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	drafts, err := os.MkdirTemp(filepath.Dir(path), "draft")
	if err != nil {
		return err
	}
	defer os.RemoveAll(drafts)
	draft := filepath.Join(drafts, "draft")
	if err := create(draft); err != nil {
		return err
	}
	if err := os.Rename(draft, path); !os.IsExist(err) {
		return err
	}
	return nil
}

func (t toolchain) run(input string, arguments ...string) (string, error) {
	command := exec.Command(t.clang, append([]string{"-Werror"}, arguments...)...)
	var diagnostics strings.Builder
	command.Dir, command.Stdin, command.Stderr = t.dir, strings.NewReader(input), &diagnostics
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%w: %.3000s", err, &diagnostics)
	}
	return string(output), nil
}

// flags have clang read a program from its input. The pragmas, which only unroll,
// are dropped: with them the sanitized programs take minutes to build.
func (m Model) flags(more ...string) []string {
	language := []string{"-x", "cl", "-cl-std=CL1.2", "-include", "opencl.h"}
	if m.language == driver.Metal {
		language = []string{"-x", "clcpp", "-cl-std=clc++2021", "-cl-no-stdinc", "-Wno-unknown-attributes"}
	}
	return slices.Concat(language, []string{"-Ishim", "-D" + m.macro, "-D_Pragma(text)=", "-Wno-builtin-macro-redefined", "-Wno-psabi", "-"}, more)
}

// program builds a shared library in which each kernel has a caller.
func (t toolchain) program(model Model, code string) (path string, entries map[string]entry, err error) {
	preprocessed, err := t.run(code, model.flags("-E", "-P")...)
	if err != nil {
		return "", nil, err
	}
	entries = findEntries(preprocessed)
	var callers strings.Builder
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		caller, err := entries[name].caller()
		if err != nil {
			return "", nil, err
		}
		callers.WriteString(caller)
	}
	// Models for which a program reads the same share its build.
	path = filepath.Join(t.dir, digest([]string{preprocessed, callers.String()})+".so")
	return path, entries, once(path, func(draft string) error {
		if model.language == driver.Metal {
			if err := t.checkPointers(model, code); err != nil {
				return err
			}
		}
		_, err := t.run(code+callers.String(), append(model.flags(programFlags...), "-o", draft)...)
		return err
	})
}

var unqualifiedPointer = regexp.MustCompile(`(?m)^.*(VarDecl|FieldDecl|CStyleCastExpr) .*'[^'\n]*__generic [^'\n]*\*.*$`)

// checkPointers adds the rule of Metal's that every pointer names its address space.
func (t toolchain) checkPointers(model Model, code string) error {
	tree, err := t.run(code, model.flags("-fsyntax-only", "-Xclang", "-ast-dump")...)
	if line := unqualifiedPointer.FindString(tree); line != "" {
		return fmt.Errorf("a pointer has no address space: %s", line)
	}
	return err
}
