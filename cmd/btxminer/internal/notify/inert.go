package notify

import (
	"strings"
	"unicode"

	"btxminer/internal/base/text"
)

// inert returns outside text in which no chat service finds a mention, markup, a
// command or a link. Services differ, and find links and names even in plain text,
// so it keeps only what is harmless in all, and puts a space for the rest.
func inert(s string) string {
	runes := []rune(" " + text.Printable(s) + " ")
	word := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
	var out strings.Builder
	for i := 1; i < len(runes)-1; i++ {
		switch before, r, after := runes[i-1], runes[i], runes[i+1]; {
		case word(r) || strings.ContainsRune(`,;!?'"()%+-=°…`, r),
			(r == '_' || r == '/') && word(before) && word(after),
			(r == '.' || r == ':') && unicode.IsDigit(before) && unicode.IsDigit(after):
			out.WriteRune(r)
		case r == '.' || r == ':':
			out.WriteString(string(r) + " ")
		default:
			out.WriteByte(' ')
		}
	}
	return strings.Join(strings.Fields(out.String()), " ")
}
