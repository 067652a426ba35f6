package revenue

import (
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/usage"
)

func untidyTables(w world) {
	w.load(register.Partners(), "name,org_ids\nStadtbahn,1\nRegionalbahn,2\n")
	const header = "Monat;KVP;Produkt;Vertriebsweg;Anzahl;Bruttoeinnahmen\n"
	w.load(sales.Totals(), header+"2025-11;1;70:5;App;10;100,00\n2025-11;1;70:5;Fahrer;10;100,00\n2025-11;1;70:5;Summe;20;200,00\n"+
		"2025-11;1;70:7;App;1;30,00\n2025-11;1;70:7;Zwischensumme;1;30,00\n")
	// Here Gesamt is the channel of every row.
	w.load(sales.Totals(), header+"2025-11;2;70:5;Gesamt;5;50,00\n2025-11;2;70:7;Gesamt;2;20,00\n")
	w.wantShares(w.settle(november, onePool("split: {by: seller}")), "1=23000 2=7000")

	w.loadKeys("Empfänger;Anteil;PV\nStadtbahn;60;70\nRegionalbhan;40;70\nSumme 70;100;70\n")
	s := w.settle(november, onePool("split: {by: table, table: survey}"))
	w.wantShares(s, "1=18000 Regionalbhan=12000")
	w.wantWarning(s, warnUnknownReceiver, "Regionalbhan")

	w.load(usage.Boardings(), "Monat;VU;Linie;Einsteiger;Pkm\n2025-11;1;U42;100;400\n2025-11;1;Summe;100;400\n")
	w.load(usage.Boardings(), "Monat;VU;Linie;Einsteiger\n2025-11;1;U42;101\n")
	counts, err := usage.LoadCounts(w.Context(), w.db, november)
	if w.must(err); len(counts) != 1 || counts[0].Boardings != 101 || counts[0].PersonKM != 400 {
		w.Errorf("the counts are %+v", counts)
	}
}
