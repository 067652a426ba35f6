package locale

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

const root = "../../../"

// parse reads the Go files that the globs match, without their tests.
func parse(t *testing.T, globs ...string) map[string]*ast.File {
	files := map[string]*ast.File{}
	for _, glob := range globs {
		paths, _ := filepath.Glob(root + glob + "/*.go")
		if len(paths) == 0 {
			t.Fatalf("%s has no source", glob)
		}
		for _, path := range paths {
			if strings.HasSuffix(path, "_test.go") {
				continue
			}
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
			if err != nil {
				t.Fatal(err)
			}
			files[strings.TrimPrefix(path, root)] = file
		}
	}
	return files
}

// literal is a string or a sum with one, in which all else stands as %v.
func literal(node ast.Node) (text string, found bool) {
	switch node := node.(type) {
	case *ast.BasicLit:
		if node.Kind == token.STRING {
			text, _ = strconv.Unquote(node.Value)
			return text, true
		}
	case *ast.BinaryExpr:
		left, inLeft := literal(node.X)
		right, inRight := literal(node.Y)
		if node.Op == token.ADD && (inLeft || inRight) {
			return left + right, true
		}
	}
	return "%v", false
}

// use is a string in the source, with the function or field that takes it and its place there.
type use struct {
	file, text, taker string
	position          int
}

func stringsIn(files map[string]*ast.File) (uses []use) {
	for name, file := range files {
		ast.PreorderStack(file, nil, func(node ast.Node, above []ast.Node) bool {
			text, found := literal(node)
			if !found {
				_, isField := node.(*ast.Field)
				return !isField
			}
			u := use{file: name, text: text}
			switch parent := above[len(above)-1].(type) {
			case *ast.BinaryExpr:
				if parent.Op == token.ADD {
					return true // the whole sum is listed
				}
			case *ast.CallExpr:
				for u.taker = lastName(parent.Fun); u.position < len(parent.Args) && parent.Args[u.position] != node; {
					u.position++
				}
			case *ast.KeyValueExpr:
				u.taker = lastName(parent.Key)
			case *ast.CompositeLit:
				if field, is := above[len(above)-2].(*ast.KeyValueExpr); is {
					u.taker = lastName(field.Key)
				}
			}
			uses = append(uses, u)
			return true
		})
	}
	return uses
}

func lastName(expression ast.Expr) string {
	switch expression := expression.(type) {
	case *ast.Ident:
		return expression.Name
	case *ast.SelectorExpr:
		return expression.Sel.Name
	case *ast.IndexExpr:
		return lastName(expression.X)
	}
	return ""
}

// constants lists the values of the string constants of a type.
func constants(files map[string]*ast.File, typeName string) (values []string) {
	for _, file := range files {
		for node := range ast.Preorder(file) {
			if spec, is := node.(*ast.ValueSpec); is && lastName(spec.Type) == typeName && len(spec.Values) == 1 {
				if value, found := literal(spec.Values[0]); found && value != "" {
					values = append(values, value)
				}
			}
		}
	}
	return values
}
