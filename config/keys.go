package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"btxminer/internal/base/otherminers"
	"btxminer/internal/base/text"
	"btxminer/internal/dial"
)

const maxKeyLength = 128

// A file is the settings of a config file, as text. Viper's own decoders would turn the
// password 0123 into 83, and let one of two keys that differ in case win at random.
type file struct {
	settings []string
	values   map[string][]string // by setting
	own      []ownSettings       // for each value of url
	warnings []string
}

// An entry is a key of a table with its value.
type entry struct {
	key   string
	value *yaml.Node
}

// readTable takes the settings of a table, where "api: {listen: …}" is api.listen.
func (f *file) readTable(prefix string, table *yaml.Node) error {
	entries, err := entriesOf(table, prefix != "")
	for _, e := range entries {
		if err := f.readEntry(entry{prefix + e.key, e.value}); err != nil {
			return err
		}
	}
	return err
}

func (f *file) readEntry(e entry) error {
	name, known := resolve(e.key, f.settings)
	_, foreign := otherminers.Advise(e.key, "")
	begins := func(setting string) bool { return strings.HasPrefix(setting, string(Normalize(nil, e.key))+"-") }
	switch isTable := e.value.Kind == yaml.MappingNode; {
	case name == urlFlag && (!isTable || slices.ContainsFunc(e.value.Content, func(n *yaml.Node) bool { return isAddress(n.Value) })):
		return f.readPools(e)
	case name == cardsFlag && e.value.ShortTag() != "!!null":
		written, err := yaml.Marshal(e.value) // the flag reads it, as it does a variable
		return cmp.Or(err, f.put(name, []string{string(written)}))
	case isTable && (!foreign || slices.ContainsFunc(f.settings, begins)):
		return f.readTable(e.key+".", e.value)
	case !known:
		return f.passOver(e)
	case name == fileFlag:
		return errors.New("a config file cannot name another")
	}
	values, err := e.plainValues()
	if err != nil {
		return err
	}
	return f.put(name, values)
}

// put sets a setting, which may be said again only in agreement, as by algo and coin.
func (f *file) put(name string, values []string) error {
	agree := func(a, b string) bool {
		return a == b || name == "algo" && otherminers.Value(strings.ToLower(a)) == otherminers.Value(strings.ToLower(b))
	}
	switch earlier := f.values[name]; {
	case len(values) == 0:
	case strings.Join(earlier, "") == "":
		f.values[name] = values
	case name == urlFlag || strings.Join(values, "") != "" && !slices.EqualFunc(earlier, values, agree):
		return fmt.Errorf("%s is set twice: give several values as one list, and several logins as a list of pools", name)
	}
	return nil
}

// passOver deals with a key that is none of ours. Another miner's file loads as
// long as mining without such a key is safe.
func (f *file) passOver(e entry) error {
	advice, known := otherminers.Advise(e.key, e.value.Value)
	switch {
	case !known:
		message := fmt.Sprintf("unknown key %q", text.Printable(e.key))
		for _, name := range []string{e.key, e.key[strings.LastIndex(e.key, ".")+1:]} {
			if guess, near := otherminers.Likely(name, f.settings); near {
				return fmt.Errorf("%s: did you mean %s?", message, guess)
			}
		}
		return errors.New(message)
	case isOff(e.value):
	case advice.Vital:
		return fmt.Errorf("%q is another miner's key: %s", text.Printable(e.key), advice.Text)
	default:
		if warning := fmt.Sprintf("ignoring another miner's key %q: %s", text.Printable(e.key), advice.Text); len(f.warnings) < 100 && !slices.Contains(f.warnings, warning) {
			f.warnings = append(f.warnings, warning)
		}
	}
	return nil
}

// readPools takes the value of url: one item or a list, each a URL or a table.
func (f *file) readPools(e entry) error {
	var all []string
	for _, item := range e.items() {
		urls, own, err := f.readPool(entry{e.key, item})
		if err != nil {
			return err
		}
		for _, url := range urls {
			all, f.own = append(all, url), append(f.own, own)
		}
	}
	return f.put(urlFlag, all)
}

func (f *file) readPool(item entry) (urls []string, own ownSettings, err error) {
	entries := []entry{{urlFlag, item.value}}
	if item.value.Kind == yaml.MappingNode {
		if entries, err = entriesOf(item.value, true); err != nil || len(entries) == 0 {
			return nil, nil, err
		}
	}
	own, tls := ownSettings{}, false
	for _, e := range entries {
		name, known := resolve(e.key, f.settings)
		values, err := e.plainValues()
		switch key := otherminers.Squeeze(e.key); {
		case key == "name" || key == "label":
			continue
		case err != nil:
		case key == "tls" || key == "ssl":
			tls = !isOff(e.value)
		case isAddress(key):
			urls = append(urls, splitList(strings.Join(values, "\n"))...)
		case !known:
			err = f.passOver(e)
		case name == "algo":
			err = f.put(name, values)
		default:
			err = own.take(name, values)
		}
		if err != nil {
			return nil, nil, err
		}
	}
	if len(urls) == 0 && item.value.Kind == yaml.MappingNode {
		return nil, nil, fmt.Errorf("an item of %s has no url", text.Printable(item.key))
	}
	for i, url := range urls {
		if tls {
			urls[i] = withTLS(url)
		}
	}
	return urls, own, nil
}

func (own ownSettings) take(name string, values []string) error {
	switch _, twice := own[name]; {
	case !slices.Contains([]string{userFlag, workerFlag, passwordFlag, proxyFlag, fingerprintFlag}, name):
		return fmt.Errorf("%s cannot differ by pool: set it outside the list of pools", name)
	case twice || len(values) > 1:
		return fmt.Errorf("a pool has more than one %s", name)
	case len(values) == 1 && (values[0] != "" || name == passwordFlag):
		own[name] = strings.TrimSpace(values[0])
	}
	return nil
}

func withTLS(url string) string {
	scheme := strings.ToLower(dial.Scheme(url))
	switch rest := url[len(scheme):]; {
	case scheme == "" || scheme == "stratum://" || strings.HasSuffix(scheme, "tcp://"):
		return "stratum+ssl://" + rest
	case scheme == "http://" || strings.HasSuffix(scheme, "ws://"):
		return strings.Replace(scheme, ":", "s:", 1) + rest
	}
	return url
}

// entriesOf lists a table without its comments, and with a port joined to its
// host. An inner table can be switched off, and then has no entries.
func entriesOf(table *yaml.Node, inner bool) (entries []entry, err error) {
	if table.Kind != yaml.MappingNode {
		return nil, errors.New("want keys with values, such as threads: 4")
	}
	for i := 0; i+1 < len(table.Content); i += 2 {
		e := entry{strings.TrimSpace(table.Content[i].Value), table.Content[i+1]}
		switch key := otherminers.Squeeze(e.key); {
		case strings.HasPrefix(e.key, "_") || strings.HasPrefix(e.key, "//") || key == "$schema":
		case len(e.key) > maxKeyLength:
			return nil, fmt.Errorf("the key %q is longer than the limit of %d characters", text.PrintableUpTo(e.key, 20), maxKeyLength)
		case !inner || key != "enabled" && key != "disabled":
			entries = append(entries, e)
		case e.value.ShortTag() != "!!null" && isOff(e.value) == (key == "enabled"):
			return nil, nil
		}
	}
	return joinPort(entries), nil
}

func joinPort(entries []entry) []entry {
	port := slices.IndexFunc(entries, func(e entry) bool { return strings.EqualFold(e.key, "port") && !isOff(e.value) })
	host := slices.IndexFunc(entries, func(e entry) bool { return isAddress(e.key) || strings.EqualFold(e.key, "listen") })
	if port < 0 || host < 0 || entries[host].value.Kind != yaml.ScalarNode {
		return entries
	}
	joined := *entries[host].value
	joined.Value += ":" + strings.TrimSuffix(strings.TrimSpace(entries[port].value.Value), ".0")
	entries[host].value = &joined
	return slices.Delete(entries, port, port+1)
}

func isAddress(key string) bool {
	return Normalize(nil, key) == urlFlag || strings.EqualFold(key, "host")
}

// isOff reports whether a value asks for nothing.
func isOff(value *yaml.Node) bool {
	if value.Kind == yaml.MappingNode {
		entries, err := entriesOf(value, true)
		return err == nil && len(entries) == 0
	}
	word := strings.ToLower(strings.TrimSpace(value.Value))
	return len(value.Content) == 0 && (value.ShortTag() == "!!null" || slices.Contains([]string{"", "false", "no", "n", "off", "0"}, word))
}

func (e entry) items() []*yaml.Node {
	if e.value.Kind == yaml.SequenceNode {
		return e.value.Content
	}
	return []*yaml.Node{e.value}
}

// plainValues returns the text of a value, or of each item of its list.
func (e entry) plainValues() (values []string, err error) {
	for _, item := range e.items() {
		switch {
		case item.Kind != yaml.ScalarNode || item.Anchor != "" || !strings.HasPrefix(item.ShortTag(), "!!"):
			return nil, fmt.Errorf("%s takes plain values; put text in quotes", text.Printable(e.key))
		case item.ShortTag() != "!!null":
			values = append(values, item.Value)
		case e.value.Kind == yaml.SequenceNode:
			values = append(values, "") // an item's place may name its card
		}
	}
	return values, nil
}
