package layout

import (
	"flag"
	"go/ast"
	"go/types"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/testenv"
)

const releasedNames = "testdata/released.txt"

var release = flag.String("release", "", "first record the exported names of the release that is checked out in this `folder`")

func isPublic(name string) bool {
	return !strings.HasPrefix(name, "cmd/") && !strings.Contains("/"+name, "/internal/")
}

func TestEveryReleasedNameIsStillDeclaredInItsPackage(t *testing.T) {
	if *release != "" {
		if err := os.WriteFile(releasedNames, []byte(strings.Join(exportedNames(t, *release), "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	released, err := os.ReadFile(releasedNames)
	if err != nil || len(released) == 0 {
		t.Fatalf("%d bytes, error %v", len(released), err)
	}
	now := exportedNames(t, testenv.Root(t))
	for name := range strings.Lines(string(released)) {
		if _, found := slices.BinarySearch(now, strings.TrimSpace(name)); !found {
			t.Errorf("gone or changed: %s", name)
		}
	}
}

// exportedNames has a sorted line for each exported name, field and method, with its type as it
// is spelt. An alias lacks the fields and methods, so a type cannot move to another package.
func exportedNames(t *testing.T, root string) (lines []string) {
	eachFile(t, root, 0, func(name string) bool { return isPublic(name) && isSource(name) }, func(name string, file *ast.File) {
		add := func(owner, member, kind string) {
			if ast.IsExported(member) && (owner == "" || ast.IsExported(strings.TrimPrefix(owner, "*"))) {
				lines = append(lines, strings.Join(strings.Fields(path.Dir(name)+" "+owner+" "+member+" "+kind), " "))
			}
		}
		ast.Inspect(file, func(node ast.Node) bool { return declares(node, add) })
	})
	slices.Sort(lines)
	return slices.Compact(lines)
}

// declares adds what a node declares, and reports whether its children may declare more.
func declares(node ast.Node, add func(owner, member, kind string)) bool {
	switch node := node.(type) {
	case *ast.File, *ast.GenDecl:
		return true
	case *ast.FuncDecl:
		receiver := ""
		if node.Recv != nil {
			receiver = spell(node.Recv.List[0].Type)
		}
		add(receiver, node.Name.Name, spell(node.Type))
	case *ast.ValueSpec:
		for _, name := range node.Names {
			add("", name.Name, "")
		}
	case *ast.TypeSpec:
		members := new(ast.FieldList)
		switch body := node.Type.(type) {
		case *ast.StructType:
			members = body.Fields
			add("", node.Name.Name, "struct")
		default:
			add("", node.Name.Name, spell(body))
		}
		for _, member := range members.List {
			kind := spell(member.Type)
			if len(member.Names) == 0 {
				add(node.Name.Name, kind[strings.LastIndexAny(kind, ".*")+1:], kind)
			}
			for _, name := range member.Names {
				add(node.Name.Name, name.Name, kind)
			}
		}
	}
	return false
}

// spell leaves out the names of parameters, which no caller relies on.
func spell(expr ast.Expr) string {
	ast.Inspect(expr, func(node ast.Node) bool {
		if function, ok := node.(*ast.FuncType); ok {
			function.Params, function.Results = unnamed(function.Params), unnamed(function.Results)
		}
		return true
	})
	return types.ExprString(expr)
}

func unnamed(fields *ast.FieldList) *ast.FieldList {
	list := new(ast.FieldList)
	for i := 0; fields != nil && i < len(fields.List); i++ {
		for range max(len(fields.List[i].Names), 1) {
			list.List = append(list.List, &ast.Field{Type: fields.List[i].Type})
		}
	}
	return list
}
