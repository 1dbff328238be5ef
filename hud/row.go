package hud

import (
	"github.com/gdamore/tcell/v2"
	"github.com/rivo/uniseg"
)

// A tone says how text should look, with or without colour.
type tone int

const (
	plain tone = iota
	faint
	strong
	good
	warning
	bad
	banner
)

func (t tone) style(color bool) tcell.Style {
	style := tcell.StyleDefault.Bold(t == strong || t == bad).Dim(t == faint).Reverse(t == banner)
	if !color {
		return style
	}
	switch t {
	case good:
		return style.Foreground(tcell.ColorGreen)
	case warning:
		return style.Foreground(tcell.ColorOlive)
	case bad:
		return style.Foreground(tcell.ColorRed)
	}
	return style
}

// A span is text that is drawn as it stands. Unlike tview's own widgets it has
// no markup, so a pool cannot smuggle in colours or links.
type span struct {
	tone tone
	text string
}

type row []span

// with appends a faint label and its value.
func (r row) with(label string, t tone, value string) row {
	return append(r, span{faint, label + " "}, span{t, value + "  "})
}

func (r row) draw(screen tcell.Screen, x, y, width int, color bool) {
	end := x + width
	for _, s := range r {
		for letters := uniseg.NewGraphemes(s.text); letters.Next(); x += letters.Width() {
			if x+letters.Width() > end {
				return
			}
			screen.Put(x, y, letters.Str(), s.tone.style(color))
		}
	}
}
