package simulate

import (
	"bytes"
	"errors"
	"fmt"
	"html"

	"kontrollwerk/schemas/model"
)

// numbering gives things a vendor's local numbers, from 1, as they come. The zero value is 0.
type numbering[T comparable] struct {
	numbers map[T]int
	things  []T
}

func (n *numbering[T]) of(thing T) int {
	var none T
	if thing == none {
		return 0
	}
	if n.numbers == nil {
		n.numbers = map[T]int{}
	}
	if n.numbers[thing] == 0 {
		n.things = append(n.things, thing)
		n.numbers[thing] = len(n.things)
	}
	return n.numbers[thing]
}

type localNumbers struct {
	mandants numbering[model.OrgID]
	lines    numbering[string]
	stops    numbering[model.StopID]
	products numbering[model.ProductID]
}

// write writes the tariff supply, and the table of Mandanten, for which a supply has no org ids.
func (n *localNumbers) write(dir string) error {
	var out bytes.Buffer
	out.WriteString(`<?xml version="1.0" encoding="UTF-8"?>
<!-- Synthetic: written by Kontrollwerk's simulator. -->
<OePVTarifDB xmlns="http://husst.de/Versorgungsdaten/3_8_0">
<Zeitraeume><ID_Zeitraum>1</ID_Zeitraum><DatenversionZeitraum>1</DatenversionZeitraum><HauptZeitraumNr>1</HauptZeitraumNr><SubZeitraumNr>1</SubZeitraumNr></Zeitraeume>
`)
	entry := func(name, format string, args ...any) {
		fmt.Fprintf(&out, "<%s><ID_Zeitraum>1</ID_Zeitraum>%s</%[1]s>\n", name, fmt.Sprintf(format, args...))
	}
	for i, line := range n.lines.things {
		entry("Linien", "<ID_Linie>%d</ID_Linie><Bezeichnung>%s</Bezeichnung>", i+1, html.EscapeString(line))
	}
	for i, stop := range n.stops.things {
		entry("Ortspunkte", "<ID_Ortspunkt>%d</ID_Ortspunkt><ID_Ortspunkttyp>1</ID_Ortspunkttyp><Ortsnummer>%[1]d</Ortsnummer><ReferenzExtern>%s</ReferenzExtern>", i+1, stop)
	}
	for i, product := range n.products.things {
		entry("Sorten", "<ID_Sorte>%d</ID_Sorte><ID_Tarifgebiet>1</ID_Tarifgebiet><ID_Sortentyp>999</ID_Sortentyp><KA_ProdOrgID>%d</KA_ProdOrgID><KA_ProdNr>%d</KA_ProdNr>",
			i+1, product.PV, product.Number)
	}
	out.WriteString("</OePVTarifDB>\n")
	mandants := newTable("kind", "number", "value")
	for i, org := range n.mandants.things {
		mandants.add("operator", fmt.Sprint(i+1), org.String())
	}
	return errors.Join(writeBytes(masterFile(dir, string(HUSST), "synthetic-supply.xml"), out.Bytes()), mandants.writeKind(dir, string(HUSST)))
}
