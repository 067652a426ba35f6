package kinds

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"kontrollwerk/decode"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/tariffs/internal/masterdata"
)

type keyRow struct {
	Name        string `ch:"name"`
	Fingerprint string `ch:"fingerprint"`
	Owner       string `ch:"owner"`
	TrustSet    string `ch:"trust_set"`
	Forged      bool   `ch:"forged"`
	JSON        string `ch:"json"`
}

// Each edition of a key is an entry, so that an older list cannot undo a newer one's keyForged.
var keyTable = importer.Table[keyRow]{
	Name: "signing_key_rows", Noun: "keys", QuietRepeats: true,
	Key: func(r keyRow) string {
		return fmt.Sprintf("%s %.16s edition %.8x%s%s", r.Name, r.Fingerprint, sha256.Sum256([]byte(r.JSON)), trustSetMark, r.TrustSet)
	},
	Part: func(key string) string { return key[strings.LastIndex(key, trustSetMark):] },
}

const trustSetMark = " trust-set="

// trustSetFlag is --trust-set.
type trustSetFlag []string

var trustSetName = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,39}$`)

func (f *trustSetFlag) String() string { return strings.Join(*f, ",") }
func (f *trustSetFlag) Type() string   { return "name" }

func (f *trustSetFlag) Set(text string) error {
	for name := range strings.SplitSeq(strings.ToLower(text), ",") {
		if !trustSetName.MatchString(name) {
			return errors.New("want a name of up to 40 letters, digits, - and _, such as dtvg")
		}
		*f = append(*f, name)
	}
	return nil
}

// Keys imports the public keys that barcodes are verified with.
func Keys() importer.Kind {
	var trustSets trustSetFlag
	return importer.Kind{
		Name: "keys", Summary: "Import the public keys of UIC issuers and VDV certificate authorities",
		Details: `Reads UIC's XML key list, PEM and DER files named by RICS code and key id (such as
0080-00007.pem), VDV certificates and LDIF exports. A broken entry is reported and
skipped. Run "ingest replay" afterwards to judge stored controls with the new keys.`,
		Flags: func(flags *pflag.FlagSet) {
			flags.Var(&trustSets, "trust-set", "put the keys into the trust set of this `name`, such as dtvg (repeatable)")
		},
		Read: func(ctx context.Context, run *importer.Run) error {
			stored, err := importer.Open(ctx, run, keyTable)
			if err != nil {
				return err
			}
			var all []decode.Key
			err = run.Files(ctx, func(path string) error {
				keys, err := readKeyFile(run, path)
				for i := 0; err == nil && i < len(keys); i++ {
					err = putKey(ctx, stored, run.At(0), keys[i], trustSets)
				}
				all = append(all, keys...)
				return err
			})
			if err != nil {
				return err
			}
			return warnOfChains(ctx, run, all)
		},
	}
}

func readKeyFile(run *importer.Run, path string) ([]decode.Key, error) {
	keys, problems, err := decode.LoadKeys(path)
	if err != nil {
		return nil, err
	}
	if len(keys) == 0 && len(problems) == 1 && problems[0].Source == path {
		return nil, importer.Unusable(strings.TrimPrefix(problems[0].Reason, "skipped: "))
	}
	for _, problem := range problems {
		run.Warn(importer.Place{File: problem.Source}, "%s", problem.Reason)
	}
	return keys, nil
}

func putKey(ctx context.Context, stored *importer.Writer[keyRow], place importer.Place, key decode.Key, trustSets []string) error {
	if len(trustSets) == 0 {
		trustSets = []string{""}
	}
	for _, set := range trustSets {
		if set != "" {
			key.TrustSets = []string{set}
		}
		encoded, err := json.Marshal(key)
		if err != nil {
			return err
		}
		row := keyRow{Name: string(key.Name), Fingerprint: key.Fingerprint(), Owner: key.Owner, TrustSet: set, Forged: key.Forged, JSON: string(encoded)}
		if err := stored.Put(ctx, place, row); err != nil {
			return err
		}
	}
	return nil
}

// warnOfChains reports what shows only beside other keys, such as a sub-CA without its root.
func warnOfChains(ctx context.Context, run *importer.Run, added []decode.Key) error {
	stored, _, err := masterdata.StoredKeys(ctx, run.DB)
	if err != nil {
		return err
	}
	_, known := decode.NewKeyring(stored, nil)
	_, problems := decode.NewKeyring(append(stored, added...), nil)
	for _, problem := range problems {
		if !slices.Contains(known, problem) {
			run.Warn(importer.Place{}, "%s", problem)
			known = append(known, problem)
		}
	}
	return nil
}
