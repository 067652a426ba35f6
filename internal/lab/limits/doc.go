// Package limits holds only tests. They give the built commands inputs just past the limits
// that docs/reference/limits.md states, and measure what the refusal costs.
package limits
