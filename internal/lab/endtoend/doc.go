// Package endtoend tests that every command and route gives the same result on a server as on the
// embedded store. testdata/script.txt lists the steps.
package endtoend
