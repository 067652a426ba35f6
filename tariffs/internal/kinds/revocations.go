package kinds

import (
	"context"
	"encoding/hex"
	"math"
	"slices"
	"strings"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/tariffs/internal/masterdata"
)

type revocationRow struct {
	Name        string     `ch:"name"`
	Fingerprint string     `ch:"fingerprint"`
	From        *time.Time `ch:"revoked_from"`
	Reason      string     `ch:"reason"`
}

var revocationTable = importer.Table[revocationRow]{
	Name: "key_revocation_rows", Noun: "revocations",
	Key: func(r revocationRow) string { return strings.TrimSpace(r.Name + " " + r.Fingerprint) },
}

var revocationColumns = []tabular.Column{
	tabular.Optional("key", "key_name", "Schlüssel", "CAR"),
	tabular.Optional("rics", "issuer"), tabular.Optional("key_id", "Schlüssel-ID"),
	tabular.Required("revoked_from", "revoked_at", "revoked", "from", "date", "gesperrt ab", "Datum"),
	tabular.Optional("fingerprint"), tabular.Optional("reason", "Grund"),
}

// Revocations imports the dates from which keys are no longer good.
func Revocations() importer.Kind {
	layouts := []*tabular.Layout{requiring("revocations", revocationColumns, "key"), requiring("revocations", revocationColumns, "rics", "key_id")}
	return importer.Kind{
		Name: "revocations", Summary: "Import key revocations with their date",
		Details: `Reads CSV or XLSX tables with the columns key (uic:<RICS>:<key id> or vdv:<CA
reference>) or rics and key_id, and revoked_from (a date, a time or "always"),
and optionally fingerprint and reason.`,
		Read: func(ctx context.Context, run *importer.Run) error {
			revocations, err := importer.Open(ctx, run, revocationTable)
			if err != nil {
				return err
			}
			keys, _, err := masterdata.StoredKeys(ctx, run.DB)
			if err != nil {
				return err
			}
			ring, _ := decode.NewKeyring(keys, nil)
			signers, kept := ring.Signers(), revocationKeeper()
			return run.Tables(ctx, layouts, func(table *tabular.Reader, row *tabular.Row) error {
				entry := readRevocation(row)
				if err := row.Err(); err != nil {
					return err
				}
				if err := kept.fill(ctx, run.DB, table, &entry); err != nil {
					return err
				}
				if !slices.ContainsFunc(signers, entry.covers) {
					run.Warn(run.At(row.Line()), "no imported key is %s; the revocation is kept for when it comes", revocationTable.Key(entry))
				}
				return revocations.Put(ctx, run.At(row.Line()), entry)
			})
		},
	}
}

func (r revocationRow) covers(signer decode.Signer) bool {
	return string(signer.Name) == r.Name && (r.Fingerprint == "" || r.Fingerprint == signer.Fingerprint)
}

func readRevocation(row *tabular.Row) revocationRow {
	entry := revocationRow{Reason: tabular.OneLine(row.Text("reason")), Fingerprint: strings.ToLower(strings.ReplaceAll(row.Text("fingerprint"), ":", ""))}
	if row.Has("rics") && !row.Has("key") {
		entry.Name = string(decode.UICKeyName(int(row.Int("rics", 1, math.MaxUint16)), row.Code("key_id")))
	} else if name, err := decode.ParseKeyName(row.Code("key")); err == nil {
		entry.Name = string(name)
	} else {
		row.Fail("key", "is neither uic:<RICS>:<key id> nor vdv:<CA reference as 16 hex digits>")
	}
	if sum, err := hex.DecodeString(entry.Fingerprint); entry.Fingerprint != "" && (err != nil || len(sum) != 32) {
		row.Fail("fingerprint", "is not the 64 hex digits that the view signing_keys shows")
	}
	if !slices.Contains([]string{"always", "immer"}, strings.ToLower(row.Text("revoked_from"))) {
		entry.From = new(row.Time("revoked_from").UTC().Truncate(time.Second))
		if entry.From.After(masterdata.EndOfTime) {
			row.Fail("revoked_from", "lies too far in the future")
		}
	}
	return entry
}
