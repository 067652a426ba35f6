package tabular

import "kontrollwerk/schemas/model"

// VATColumn is the optional column that Row.VATRate reads.
var VATColumn = Optional("vat_rate", "vat_percent", "USt-Satz", "MwSt-Satz", "Steuersatz", "Umsatzsteuersatz", "Mehrwertsteuersatz", "vat", "USt", "MwSt")

// VATRate reads VATColumn. An empty cell is the unknown rate.
func (r *Row) VATRate() model.VATRate {
	if !r.Has(VATColumn.Name) {
		return ""
	}
	rate, err := model.ParseVATRate(r.Text(VATColumn.Name))
	if err != nil {
		r.Fail(VATColumn.Name, err.Error())
	}
	return rate
}
