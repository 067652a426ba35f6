// Command asn1gen turns UIC's ASN.1 modules into Go types with UPER decoders and
// encoders. All versions of a module share one set of types.
//
// Usage: asn1gen MODULE_FOLDER OUTPUT_FOLDER
package main

import (
	"fmt"
	"os"
	"path/filepath"
)

// target is one generated package.
type target struct {
	folder  string
	modules []string // version 1 first
	spans   []string // types whose bit range the decoder reports
}

var targets = []target{
	{folder: "fcb", modules: []string{"uicRailTicketData_v1.3.5.asn", "uicRailTicketData_v2.0.3.asn", "uicRailTicketData_v3.0.6.asn"}},
	{folder: "fdc", modules: []string{"uicDynamicContentData_v1.0.5.asn"}},
	{
		folder:  "internal/header",
		modules: []string{"uicBarcodeHeader_v1.0.0.asn", "uicBarcodeHeader_v2.0.1.asn"},
		spans:   []string{"Level1DataType", "Level2DataType"},
	},
}

func main() {
	if len(os.Args) != 3 {
		fmt.Fprintln(os.Stderr, "usage: asn1gen MODULE_FOLDER OUTPUT_FOLDER")
		os.Exit(2)
	}
	if err := run(os.Args[1], os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, "asn1gen:", err)
		os.Exit(1)
	}
}

func run(moduleFolder, outputFolder string) error {
	for _, t := range targets {
		files, err := t.generate(moduleFolder)
		if err != nil {
			return err
		}
		for name, source := range files {
			if err := os.WriteFile(filepath.Join(outputFolder, t.folder, name), source, 0o644); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t target) load(moduleFolder string) ([]*module, error) {
	var modules []*module
	for _, name := range t.modules {
		source, err := os.ReadFile(filepath.Join(moduleFolder, name))
		if err != nil {
			return nil, err
		}
		m, err := parseModule(string(source))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		modules = append(modules, m)
	}
	return modules, nil
}

// generate returns the package's generated files by name.
func (t target) generate(moduleFolder string) (map[string][]byte, error) {
	modules, err := t.load(moduleFolder)
	if err != nil {
		return nil, err
	}
	s, err := merge(modules)
	if err != nil {
		return nil, err
	}
	files := map[string][]byte{}
	for name, body := range map[string]string{
		"types.gen.go":  s.emitTypes(),
		"decode.gen.go": s.emitDecoders(t.spans),
		"encode.gen.go": s.emitEncoders(),
	} {
		if files[name], err = goFile(filepath.Base(t.folder), body); err != nil {
			return nil, fmt.Errorf("%s/%s: %w", t.folder, name, err)
		}
	}
	return files, nil
}
