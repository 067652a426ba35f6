package kinds

import (
	"io"
	"strings"
	"testing"

	"kontrollwerk/internal/store/importer"
)

func FuzzSupply(f *testing.F) {
	f.Add(`<OePVTarifDB><VersionInhalt><DatenversionInhalt>1</DatenversionInhalt></VersionInhalt>
<Zeitraeume><ID_Zeitraum>1</ID_Zeitraum><ZeitraumVon>2026-01-01T00:00:00Z</ZeitraumVon></Zeitraeume>
<Sorten><ID_Sorte>1</ID_Sorte><ID_Sortentyp>22</ID_Sortentyp></Sorten>
<Preise><ID_Preis>2</ID_Preis><KA_ProdOrgID>70</KA_ProdOrgID><KA_ProdNr>1</KA_ProdNr></Preise>
<Ortspunkte><ID_Ortspunkt>3</ID_Ortspunkt><Ortsnummer>8000142</Ortsnummer></Ortspunkte></OePVTarifDB>`)
	f.Fuzz(func(t *testing.T, document string) {
		s := newSupply(new(importer.Run))
		_ = s.readPart(t.Context(), func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(document)), nil })
		for _, entry := range s.entries {
			if entry.number == "" || entry.kind == "" {
				t.Fatalf("an entry maps nothing: %+v", entry)
			}
		}
	})
}
