package ui

import (
	"math"
	"net/url"
	"regexp"
	"strconv"
)

// Accent is a brand's color, with a text color that is readable on it.
type Accent struct{ Color, Text string }

var hexColor = regexp.MustCompile(`^#[0-9A-Fa-f]{6}$`)

// NewAccent takes a color such as #A78BFA. Anything else is the product's own.
func NewAccent(color string) Accent {
	if !hexColor.MatchString(color) {
		color = "#5046e5"
	}
	// The relative luminance of WCAG, where 0.179 contrasts alike with black and white.
	var luminance float64
	for i, weight := range []float64{0.2126, 0.7152, 0.0722} {
		channel, _ := strconv.ParseUint(color[1+2*i:3+2*i], 16, 8)
		luminance += weight * math.Pow((float64(channel)/255+0.055)/1.055, 2.4)
	}
	if luminance > 0.179 {
		return Accent{color, "#000"}
	}
	return Accent{color, "#fff"}
}

// CSS returns the rule that brands a page, or the part with the class "branded".
func (a Accent) CSS() string { return ".branded{--brand:" + a.Color + ";--on-brand:" + a.Text + "}\n" }

// AccentURL is the address of that rule as a style sheet.
func AccentURL(color string) string { return "/portal/accent.css?color=" + url.QueryEscape(color) }
