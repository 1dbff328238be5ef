package coins

import (
	"fmt"
	"slices"
	"strings"

	"btxminer/internal/rules/pow"
)

// Algorithms lists the choices of --algo, the default first.
func Algorithms() (names []string) {
	for _, c := range table {
		names = append(names, c.algo)
	}
	return names
}

func lookUp(algo string) (coin, error) {
	i := slices.Index(Algorithms(), algo)
	if i < 0 {
		return coin{}, fmt.Errorf("unknown algorithm %q: the choices are %s", algo, strings.Join(Algorithms(), ", "))
	}
	return table[i], nil
}

// NodeHelp lists the URLs of each coin's node, for the help of mine.
func NodeHelp() string {
	var lines []string
	for _, c := range table {
		lines = append(lines, fmt.Sprintf("  %-64sa node of %s", strings.Join(c.nodeSchemes, "://  ")+"://", c.wallet))
	}
	return strings.Join(lines, "\n")
}

// A Digest is one of the hashes that the hash command computes.
type Digest struct {
	Name    string
	members string // of its input, for the help
	parse   func(name string, object []byte) (pow.Puzzle, uint64, error)
}

// Parse returns the valid puzzle and the nonce that one JSON object gives.
func (d Digest) Parse(object []byte) (pow.Puzzle, uint64, error) { return d.parse(d.Name, object) }

// Digests returns the digests of all coins, their names, and a table of their inputs for the help of hash.
func Digests() (digests []Digest, names []string, help string) {
	const nameColumn = "  %-17s"
	for _, c := range table {
		for _, d := range c.digests {
			digests, names = append(digests, d), append(names, d.Name)
			help += fmt.Sprintf(nameColumn+"%s\n", d.Name, strings.ReplaceAll(d.members, "\n", fmt.Sprintf("\n"+nameColumn, "")))
		}
	}
	return digests, names, help
}
