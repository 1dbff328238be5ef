package config

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"btxminer/internal/base/text"
)

const maxFileBytes = 1 << 20

func readFile(path string, settings []string) (*file, error) {
	data, err := contentOf(path)
	if err != nil {
		return nil, err
	}
	return parseFile(data, formatOf(path, data), settings)
}

func contentOf(path string) ([]byte, error) {
	opened, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err) // the caller names the path
	}
	defer opened.Close()
	return text.ReadAll(opened, maxFileBytes)
}

var (
	jsonStart      = regexp.MustCompile(`^\s*(\{|//|/\*)`)
	tomlAssignment = regexp.MustCompile(`(?m)^[\w\t "-]+=|\A[\w.-]+ *=`)
	comment        = regexp.MustCompile(`^\s*(#|//)`)
)

// formatOf goes by the content where the name does not tell: Notepad adds .txt.
func formatOf(path string, data []byte) string {
	switch extension := strings.ToLower(filepath.Ext(path)); {
	case extension == ".yaml" || extension == ".yml":
		return "yaml"
	case extension == ".json" || jsonStart.Match(data):
		return "json"
	case extension == ".toml" || tomlAssignment.Match(data):
		return "toml"
	}
	return "yaml"
}

func parseFile(data []byte, format string, settings []string) (*file, error) {
	for i, line := range bytes.Split(data, []byte("\n")) {
		if !utf8.Valid(line) && !comment.Match(line) {
			return nil, fmt.Errorf("line %d is neither UTF-8 nor UTF-16: save the file as UTF-8", i+1)
		}
	}
	data = bytes.TrimRight(bytes.ToValidUTF8(data, []byte("?")), "\x1a")
	data = bytes.ReplaceAll(data, []byte("\u00a0"), []byte(" ")) // as pasted from a web page
	f := &file{settings: settings, values: map[string][]string{}}
	if len(bytes.TrimSpace(data)) == 0 {
		return f, nil
	}
	root, err := parseTree(data, format)
	if err != nil || root == nil {
		return f, err
	}
	return f, f.readTable("", root)
}
