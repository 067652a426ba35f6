package privacy

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"regexp"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"kontrollwerk/decode"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/erasure"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/schemas/model"
)

// findRejects names the rejects whose bytes hold the ticket. They cannot be parsed, so they are
// searched: for its identities, its stored barcodes, and its number as a card writes it.
func (f *Footprint) findRejects(ctx context.Context, db *store.Store, keys *vault.Vault) (found []uuid.UUID, err error) {
	wanted := needles{}
	for _, identity := range f.Identities {
		wanted.addSpellings(cardForm(identity))
		// In Avro any byte may follow a text, but its length stands before it.
		wanted[string(binary.AppendVarint(nil, int64(len(identity))))+string(identity)] = true
	}
	err = erasure.ForEvents(ctx, f.controls, func(ctx context.Context) error {
		const query = "SELECT event_id, sealed FROM payload_rows WHERE event_id IN {ids:Array(UUID)}"
		return unsealEach(ctx, db, keys, query, func(_ uuid.UUID, payload []byte) { wanted.addSpellings(decode.Canonical(payload)) })
	})
	if err != nil {
		return nil, err
	}
	named := regexp.MustCompile("(?i)" + f.pattern())
	err = unsealEach(ctx, db, keys, "SELECT reject_id, sealed FROM reject_payload_rows FINAL", func(id uuid.UUID, content []byte) {
		if named.Match(content) || wanted.anyIn(string(content)) {
			found = append(found, id)
		}
	})
	return found, err
}

type needles map[string]bool

func (n needles) anyIn(text string) bool {
	for needle := range n {
		if strings.Contains(text, needle) {
			return true
		}
	}
	return false
}

// addSpellings adds the forms that bytes take within a longer message: raw, hex, and base64 at
// each of its three alignments. Content too short to tell tickets apart has none.
func (n needles) addSpellings(content []byte) {
	const shortest = 6
	if len(content) < shortest {
		return
	}
	lower := hex.EncodeToString(content)
	n[string(content)], n[lower], n[strings.ToUpper(lower)] = true, true, true
	for shift := range 3 {
		shifted := append(make([]byte, shift), content...)
		// The characters at both ends also hold bits of the neighbours.
		n[base64.StdEncoding.EncodeToString(shifted)[(shift*8+5)/6:len(shifted)*8/6]] = true
	}
}

// cardForm is a VDV identity's number and KVP as in a transaction, and nil for others.
func cardForm(identity model.TicketID) []byte {
	parts := strings.Split(string(identity), ":")
	if len(parts) != 3 || parts[0] != "vdv" {
		return nil
	}
	number, _ := strconv.ParseUint(parts[2], 10, 32)
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint32(nil, uint32(number)), uint16(identity.Org()))
}

func unsealEach(ctx context.Context, db *store.Store, keys *vault.Vault, query string, use func(id uuid.UUID, plain []byte)) error {
	var id uuid.UUID
	var sealed []byte
	return db.Scan(ctx, query, []any{&id, &sealed}, func() error {
		// What cannot be decrypted tells nobody anything, and must not hold up an erasure.
		if plain, err := keys.Unseal(sealed, id[:]); err == nil {
			use(id, plain)
		}
		return nil
	})
}
