package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/testenv"
)

// layers run from the top. A folder imports itself and those on later lines.
var layers = [][]string{
	{"cmd", "deploy"},
	{"internal/lab"},
	{"internal/web"},
	{"internal/app"},
	{"internal/revenue", "internal/fraud", "internal/privacy"},
	{"internal/derive"},
	{"pipeline"},
	{"sinks"},
	{"tariffs"},
	{"internal/store"},
	{"internal/tabular"},
	{"schemas"},
	{"decode"},
	{"internal/platform"},
}

func layerOf(dir string) (folder string, depth int) {
	for depth, folders := range layers {
		for _, folder := range folders {
			if strings.HasPrefix(dir+"/", folder+"/") {
				return folder, depth
			}
		}
	}
	return "", -1
}

// eachFile parses the Go files below root that want accepts by their path.
func eachFile(t *testing.T, root string, mode parser.Mode, want func(name string) bool, use func(name string, file *ast.File)) {
	t.Helper()
	err := fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", "bin", "dist", "testdata"}, entry.Name()):
			return fs.SkipDir
		case path.Ext(name) != ".go" || !want(name):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(root, name), nil, mode|parser.SkipObjectResolution)
		if err == nil {
			use(name, file)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func isSource(name string) bool { return !strings.HasSuffix(name, "_test.go") }

func TestImportsRunOneWay(t *testing.T) {
	seen := 0
	eachFile(t, testenv.Root(t), parser.ImportsOnly, isSource, func(name string, file *ast.File) {
		folder, depth := layerOf(path.Dir(name))
		if depth < 0 {
			t.Errorf("%s lies in no layer", name)
		}
		for _, spec := range file.Imports {
			imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "kontrollwerk/")
			// Only tests import these two, so they are no part of any program.
			if !ours || file.Name.Name == "storetest" && imported == "internal/lab/testenv" {
				continue
			}
			seen++
			if other, otherDepth := layerOf(imported); other != folder && otherDepth <= depth {
				t.Errorf("%s imports %s, which does not lie below %s", name, imported, folder)
			}
		}
	})
	if seen == 0 {
		t.Error("found no imports")
	}
}

func TestInternalHasAtMostTenFolders(t *testing.T) {
	if entries, err := os.ReadDir(filepath.Join(testenv.Root(t), "internal")); err != nil || len(entries) > 10 {
		t.Errorf("%v, error %v", entries, err)
	}
}
