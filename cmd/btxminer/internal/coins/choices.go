package coins

import (
	"fmt"
	"slices"
	"strings"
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
