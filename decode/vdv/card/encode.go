package card

import (
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/internal/wire"
)

// Encode gives the directory if there is an application, then each entitlement, then the
// log. With a directory the entries go there, and the data parts follow it.
func (d *Dump) Encode() ([]byte, error) {
	var w wire.Writer
	if d.Application != nil {
		d.writeDirectory(&w)
	}
	for i := range d.Entitlements {
		if e := &d.Entitlements[i]; d.Application != nil {
			e.writeDataPart(&w)
		} else {
			e.write(&w)
		}
	}
	for i := range d.Log {
		w.Nested(tagLogEntry, func() { w.Encoded(d.Log[i].Encode()) })
	}
	if d.Application == nil {
		writeElements(&w, d.Other)
	}
	return w.Result()
}

func (d *Dump) writeDirectory(w *wire.Writer) {
	w.Nested(tagDirectory, func() {
		d.Application.write(w)
		writeElements(w, d.Other)
		for i := range d.Entitlements {
			d.Entitlements[i].writeEntry(w)
		}
	})
}

func (a *Application) write(w *wire.Writer) {
	w.Nested(tagApplication, func() {
		w.Element(tagPointer, []byte{a.Pointer})
		w.Nested(tagApplicationFixed, func() {
			w.Uint32(a.Card.Number)
			w.Uint16(uint16(a.Card.Org))
			w.Uint8(a.Version)
			w.Uint32(uint32(a.ValidFrom))
			w.Uint32(uint32(a.ValidUntil))
		})
		w.Element(tagApplicationState, []byte{uint8(a.Status), a.Synchron})
	})
}

// write gives E8 if both parts are there, and else the one that is.
func (e *Entitlement) write(w *wire.Writer) {
	parts := func() {
		e.writeEntry(w)
		e.writeDataPart(w)
	}
	if e.HasEntry && e.HasData {
		w.Nested(tagEntitlement, parts)
	} else {
		parts()
	}
}

func (e *Entitlement) writeEntry(w *wire.Writer) {
	if !e.HasEntry {
		return
	}
	w.Nested(tagDirectoryEntry, func() {
		w.Element(tagPointer, []byte{e.Pointer})
		w.Nested(tagEntitlementFixed, func() {
			w.Uint32(e.ID.Number)
			for _, field := range []uint16{uint16(e.ID.KVP), e.Product.Number, uint16(e.Product.PV), uint16(e.KeyOrg)} {
				w.Uint16(field)
			}
			w.Uint32(uint32(e.ValidFrom))
			w.Uint32(uint32(e.ValidUntil))
		})
		w.Element(tagEntitlementState, []byte{uint8(e.Status), e.Synchron})
	})
}

func (e *Entitlement) writeDataPart(w *wire.Writer) {
	if !e.HasData {
		return
	}
	w.Nested(tagDataPart, func() {
		w.Nested(tagProductData, func() { w.Encoded(e.productData()) })
		if e.Issuance != nil {
			w.Encoded(e.Issuance.Encode())
		}
		for i := range e.Transactions {
			w.Encoded(e.Transactions[i].Encode())
		}
		w.Optional(tagKeyVersions, e.KeyVersions)
		w.Nested(tagIssueID, func() {
			w.Uint32(e.IssueID.Sequence)
			w.Uint24(e.IssueID.SAM)
		})
		writeElements(w, e.Other)
	})
	w.Nested(tagInfoText, func() { w.Text(e.InfoText) })
}

func (e *Entitlement) productData() ([]byte, error) {
	if e.NRW != nil {
		return e.NRW.Encode()
	}
	return e.Data.Encode()
}

func writeElements(w *wire.Writer, elements []vdv.Element) {
	for _, e := range elements {
		w.Element(uint16(e.Tag), e.Value)
	}
}
