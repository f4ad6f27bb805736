// Package load owns the load benchmark, which holds the real binary against a
// floor: a bare server that only decodes and signs. See docs/performance.md.
package load
