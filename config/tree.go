package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"go.yaml.in/yaml/v3"

	"btxminer/internal/base/text"
)

const (
	maxDepth = 16
	// The TOML parser's time grows with the square of a table's keys.
	maxTOMLKeys = 4096
)

var errTooDeep = fmt.Errorf("keys and lists are nested deeper than the limit of %d levels", maxDepth)

// parseTree parses any of the formats into YAML's nodes, which keep a scalar's
// text. A file with nothing in it has no root.
func parseTree(data []byte, format string) (root *yaml.Node, err error) {
	switch format {
	case "json":
		root, err = parseJSON(data)
	case "toml":
		root, err = parseTOML(data)
	default:
		root, err = parseYAML(data)
	}
	if err == nil && root != nil && deeperThan(maxDepth, root) {
		return nil, errTooDeep
	}
	return root, err
}

func deeperThan(levels int, node *yaml.Node) bool {
	if node.Kind != yaml.MappingNode && node.Kind != yaml.SequenceNode {
		return false
	}
	return levels == 0 || slices.ContainsFunc(node.Content, func(inner *yaml.Node) bool { return deeperThan(levels-1, inner) })
}

var (
	leadingTabs = regexp.MustCompile(`(?m)^\t+`)
	bareStar    = regexp.MustCompile(`(?m)^[^#\n]*[-:,\[] *\* *([,\]}]|\r?$)`)
)

func parseYAML(data []byte) (*yaml.Node, error) {
	var document yaml.Node
	switch err := yaml.Unmarshal(leadingTabs.ReplaceAll(data, []byte("  ")), &document); {
	case err == nil && len(document.Content) > 0:
		return document.Content[0], nil
	case err != nil && bareStar.Match(data):
		return nil, errors.New("* alone is not YAML: write _ to skip a card")
	case strings.Contains(fmt.Sprint(err), "unknown anchor"): // which it would quote
		return nil, errors.New("a value that starts with * needs quotes")
	case strings.Contains(fmt.Sprint(err), "exceeded max depth"):
		return nil, errTooDeep
	default:
		return nil, err
	}
}

// Each pattern matches strings too, so that nothing inside one is taken for syntax.
var (
	jsonComment   = regexp.MustCompile(`"(?:\\.|[^"\\\n])*"|//.*|(?s:/\*.*?(?:\*/|$))`)
	trailingComma = regexp.MustCompile(`"(?:\\.|[^"\\\n])*"|,\s*[\]}]`)
)

// plainJSON blanks comments and trailing commas, and keeps every line in its place.
func plainJSON(data []byte) []byte {
	data = jsonComment.ReplaceAllFunc(data, func(match []byte) []byte {
		if match[0] == '"' || match[1] == '*' && !bytes.HasSuffix(match[2:], []byte("*/")) {
			return match
		}
		return append([]byte(" "), bytes.Repeat([]byte("\n"), bytes.Count(match, []byte("\n")))...)
	})
	return trailingComma.ReplaceAllFunc(data, func(match []byte) []byte { return bytes.TrimPrefix(match, []byte(",")) })
}

func parseJSON(data []byte) (*yaml.Node, error) {
	if data = plainJSON(data); len(bytes.TrimSpace(data)) == 0 {
		return nil, nil
	}
	if err := json.Unmarshal(data, new(json.RawMessage)); strings.Contains(fmt.Sprint(err), "exceeded max depth") {
		return nil, errTooDeep
	} else if err != nil {
		return nil, text.JSONError(data, 1, err)
	}
	tokens := json.NewDecoder(bytes.NewReader(data))
	tokens.UseNumber()
	return jsonNode(tokens), nil
}

// jsonNode reads the next value of well-formed JSON.
func jsonNode(tokens *json.Decoder) *yaml.Node {
	token, _ := tokens.Token()
	node := &yaml.Node{Kind: yaml.SequenceNode}
	switch token {
	case nil:
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null"}
	case json.Delim('{'):
		node.Kind = yaml.MappingNode
	case json.Delim('['):
	default:
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: fmt.Sprint(token)}
	}
	for tokens.More() {
		node.Content = append(node.Content, jsonNode(tokens))
	}
	_, _ = tokens.Token() // the closing bracket
	return node
}

func parseTOML(data []byte) (*yaml.Node, error) {
	if err := boundTOML(data); err != nil {
		return nil, err
	}
	var table map[string]any
	if err := toml.Unmarshal(data, &table); err != nil {
		if malformed, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ := malformed.Position()
			return nil, fmt.Errorf("line %d: malformed TOML; text needs quotes", line) // its message may quote a password
		}
		return nil, err
	}
	root := new(yaml.Node)
	return root, root.Encode(table)
}

var tomlText = regexp.MustCompile(`(?s:"""(?:\\.|[^\\])*?"{3,5}|'''.*?'{3,5})|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*`)

// boundTOML refuses what would cost the parser too much, as it has no limits of its own.
func boundTOML(data []byte) error {
	var brackets, dots, keys int
	for _, c := range tomlText.ReplaceAll(data, nil) {
		switch c {
		case '[', '{':
			brackets, keys = brackets+1, keys+1
		case ']', '}':
			brackets--
		case '.':
			dots++
		case '=':
			keys, dots = keys+1+dots, 0
		case ',', '\n':
			keys, dots = keys+dots, 0
		}
		if brackets > maxDepth || dots > maxDepth {
			return errTooDeep
		}
		if keys > maxTOMLKeys {
			return fmt.Errorf("there are more keys than the limit of %d", maxTOMLKeys)
		}
	}
	return nil
}
