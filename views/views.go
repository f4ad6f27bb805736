// Package views owns the markup, in templ: ui is the design system, and the
// other sub-packages are the pages and mails. Views make no query and hold no rule.
package views

//go:generate go run github.com/a-h/templ/cmd/templ@v0.3.1118 generate -log-level error
