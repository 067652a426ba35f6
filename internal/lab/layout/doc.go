// Package layout holds the tests of the repository's shape: the direction of imports, and what
// other programs may rely on.
package layout
