package gpucc

import (
	"debug/elf"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	intelName    = regexp.MustCompile(`(?m)^//\.kernel (\w+)$`)
	intelShared  = regexp.MustCompile(`slm_size: +(\d+)`)
	intelScratch = regexp.MustCompile(`usage: +(?:spill_fill_space|private_space|single_space)\s+size: +(\d+)`)
)

// compileIntel uses ocloc, which is the compiler of Intel's driver.
func compileIntel(t testing.TB, chip Chip, source string, options []string) (map[string]Kernel, error) {
	t.Helper()
	ocloc, dir := tool(t, "ocloc"), t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "source.cl"), []byte(source), 0o600); err != nil {
		return nil, err
	}
	command := exec.Command(ocloc, "compile", "-device", chip.Name, "-file", "source.cl", "-options", strings.Join(options, " "),
		"--format", "zebin", "-output", "binary", "-output_no_suffix")
	if !chip.SPIRV {
		command.Args = append(command.Args, "-llvm_bc")
	}
	// Debian's ocloc cannot disassemble, but the compiler can leave its listings.
	command.Dir, command.Env = dir, append(os.Environ(), "IGC_ShaderDumpEnable=1", "IGC_DumpToCustomDir="+dir)
	if _, err := run(command); err != nil {
		return nil, err
	}
	listings, err := intelListings(dir)
	if err != nil {
		return nil, err
	}
	notes, err := intelNotes(filepath.Join(dir, "binary"))
	if err != nil {
		return nil, err
	}
	kernels := map[string]Kernel{}
	for _, note := range notes {
		if name := strings.Fields(note)[0]; listings[name] != "" {
			kernels[name] = Kernel{Assembly: listings[name], Scratch: sum(intelScratch, note), Shared: sum(intelShared, note)}
		}
	}
	return kernels, nil
}

// intelListings returns each kernel's assembly, at every width that was tried.
func intelListings(dir string) (map[string]string, error) {
	names, err := filepath.Glob(filepath.Join(dir, "*_entry_*.asm"))
	if err != nil {
		return nil, err
	}
	listings := map[string]string{}
	for _, name := range names {
		text, err := os.ReadFile(name)
		if err != nil {
			return nil, err
		}
		if match := intelName.FindSubmatch(text); match != nil {
			listings[string(match[1])] += string(text)
		}
	}
	return listings, nil
}

// intelNotes returns what the binary tells the driver of each kernel, name first.
func intelNotes(path string) ([]string, error) {
	binary, err := elf.Open(path)
	if err != nil {
		return nil, err
	}
	defer binary.Close()
	section := binary.Section(".ze_info")
	if section == nil {
		return nil, errors.New("ocloc's binary has no .ze_info")
	}
	text, err := section.Data()
	kernels, _, _ := strings.Cut(string(text), "\nkernels_misc_info:")
	return strings.Split(kernels, "\n  - name:")[1:], err
}
