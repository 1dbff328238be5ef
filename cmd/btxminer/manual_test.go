package main

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"btxminer/internal/rules/wallet"
)

// manual returns each page by its path from the root.
func manual(t *testing.T) map[string]string {
	root, pages := os.DirFS("../.."), map[string]string{}
	for _, pattern := range []string{"README.md", "docs/*.md", "docs/*/*.md"} {
		names, _ := fs.Glob(root, pattern)
		for _, name := range names {
			content, err := fs.ReadFile(root, name)
			if err != nil {
				t.Fatal(err)
			}
			pages[name] = string(content)
		}
	}
	return pages
}

// filledIn does what the reader is to do.
var filledIn = strings.NewReplacer(
	"kaspa:YOUR_ADDRESS", wallet.Devnet(wallet.Kaspa), "YOUR_ADDRESS", wallet.Devnet(wallet.BTX), "YOUR_ACCOUNT", "acme", "YOUR_PASSWORD", "x",
	"POOL:PORT", "pool.example:3333", "BACKUP:PORT", "backup.example:4443",
)

func TestTheManualsCommandsAndFilesPassADryRun(t *testing.T) {
	t.Parallel()
	example, err := os.ReadFile("../../config/example.yaml")
	if err != nil {
		t.Fatal(err)
	}
	rig := save(t, filepath.Join(t.TempDir(), "rig.yaml"), filledIn.Replace(string(example)))
	uncommented := regexp.MustCompile(`(?m)^# ([a-z-]+:|  -)`).ReplaceAllString(string(example), "$1")
	files, commands := []string{uncommented}, []string(nil)
	for _, page := range manual(t) {
		for _, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(page, -1) {
			files = append(files, block[1])
		}
		for _, line := range regexp.MustCompile("(?m)(?:^ *|^sudo |\\| |`|^go run \\./cmd/)btxminer ((?:-|(?:mine|demo|devnet|devices|bench|verify|challenge)\\b)[^`|\n]*)").FindAllStringSubmatch(page, -1) {
			commands = append(commands, line[1])
		}
	}
	if len(files) < 6 || len(commands) < 25 {
		t.Fatalf("found only %d files and %d commands", len(files), len(commands))
	}
	for _, file := range files {
		command(t, "mine", "--dry-run", "-c", save(t, filepath.Join(t.TempDir(), "sample.yaml"), filledIn.Replace(file))).finish(exitSuccess)
	}
	for _, line := range commands {
		var args []string
		for _, word := range regexp.MustCompile(`"[^"]*"|\S+`).FindAllString(filledIn.Replace(line), -1) {
			args = append(args, strings.Replace(strings.Trim(word, `"`), "rig.yaml", rig, 1))
		}
		command(t, append(args, "--dry-run")...).finish(exitSuccess)
	}
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	pages := manual(t)
	anchor := func(heading string) string {
		return strings.ReplaceAll(regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
	}
	for name, page := range pages {
		for _, link := range regexp.MustCompile(`\]\(([^)#]*)#?([^)]*)\)`).FindAllStringSubmatch(page, -1) {
			target := path.Join(path.Dir(name), link[1])
			if link[1] == "" {
				target = name
			}
			headings := regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(pages[target], -1)
			_, err := os.Stat("../../" + target)
			if err != nil || link[2] != "" && !slices.ContainsFunc(headings, func(h []string) bool { return anchor(h[1]) == link[2] }) {
				t.Errorf("%s links to %s", name, link[0])
			}
		}
	}
}

func TestTheManualListsExactlyTheFlags(t *testing.T) {
	var documented, declared []string
	for _, cell := range regexp.MustCompile("(?m)^\\| (`-[^|]*) \\|").FindAllStringSubmatch(manual(t)["docs/configuration.md"], -1) {
		for _, flag := range regexp.MustCompile("`((?:-\\w, )?--[\\w-]+)").FindAllStringSubmatch(cell[1], -1) {
			documented = append(documented, flag[1])
		}
	}
	eachCommand(new(app).rootCommand(), func(c *cobra.Command) {
		c.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			declared = append(declared, strings.TrimPrefix("-"+flag.Shorthand+", --"+flag.Name, "-, "))
		})
	})
	for _, flag := range declared {
		if !slices.Contains(documented, flag) {
			t.Errorf("the manual lacks `%s`", flag)
		}
	}
	for _, flag := range documented {
		if !slices.Contains(declared, flag) {
			t.Errorf("the manual has `%s`, which no command has", flag)
		}
	}
}
