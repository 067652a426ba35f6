package layout

import (
	"go/ast"
	"go/doc"
	"go/parser"
	"path"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/testenv"
)

func TestEachPublicPackageHasARunnableExample(t *testing.T) {
	hasExample := map[string]bool{}
	for _, name := range exportedNames(t, testenv.Root(t)) {
		hasExample[strings.Fields(name)[0]] = false
	}
	eachFile(t, testenv.Root(t), parser.ParseComments, func(name string) bool { return isPublic(name) && !isSource(name) }, func(name string, file *ast.File) {
		if slices.ContainsFunc(doc.Examples(file), func(e *doc.Example) bool { return e.Output != "" }) {
			hasExample[path.Dir(name)] = true
		}
	})
	for dir, has := range hasExample {
		if !has {
			t.Errorf("%s has no example with an output", dir)
		}
	}
}
