package decodebench

import (
	"crypto/dsa" //nolint:staticcheck // the baseline
	"crypto/sha1"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"math/big"
	"math/rand/v2"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
	"kontrollwerk/internal/platform/berlin"
)

const (
	month  = berlin.Month(2026*12 + 10)
	seller = 901
)

// Load is barcodes with their keys.
type Load struct {
	Barcodes [][]byte
	Keys     []decode.Key
	// Baseline does the bare arithmetic of one barcode's signature with the standard library.
	Baseline func(barcode int)
}

// Generator makes a load of this many distinct barcodes.
type Generator func(count int) (Load, error)

// UIC generates static frames: with U_HEAD, U_TLAY and U_FLEX for DSA-1024, else with U_FLEX alone.
func UIC(algorithm ticketgen.Algorithm) Generator {
	return func(count int) (Load, error) {
		key := ticketgen.NewKey(algorithm, 9999, "00001")
		public, err := x509.ParsePKIXPublicKey(key.Public().Material)
		if err != nil {
			return Load{}, err
		}
		load, checks := Load{Keys: []decode.Key{key.Public()}}, make([]dsaCheck, count)
		for i := range checks {
			barcode, err := key.Deutschlandticket(variedTicket(uint32(i + 1)))
			if err == nil {
				checks[i], err = newDSACheck(barcode)
			}
			if err != nil {
				return Load{}, err
			}
			load.Barcodes = append(load.Barcodes, barcode)
		}
		load.Baseline = func(i int) {
			if c := checks[i]; !dsa.Verify(public.(*dsa.PublicKey), c.digest, c.r, c.s) {
				panic("the baseline refuses a good signature")
			}
		}
		return load, nil
	}
}

// variedTicket differs from the others in id, name, birth date and time of issue, as real ones do.
func variedTicket(number uint32) ticketgen.Deutschlandticket {
	random := rand.New(rand.NewPCG(uint64(number), 0))
	word := func(first, alphabet string, length int) string {
		for range length {
			first += string(alphabet[random.IntN(len(alphabet))])
		}
		return first
	}
	const letters = "aabcdeeeefghhiiklmnnnoprrssttuwz"
	ticket := ticketgen.NewDeutschlandticket(vdv.EntitlementID{Number: number, KVP: seller}, month)
	ticket.ID = word("", "ABCDEFGHJKLMNPQRSTUVWXYZ0123456789", 8)
	ticket.IssuedAt = ticket.IssuedAt.Add(-time.Duration(random.IntN(10000)) * time.Minute)
	ticket.Holder = decode.Holder{
		FirstName: word("E", letters, 2+random.IntN(7)), LastName: word("M", letters, 3+random.IntN(9)),
		Birth: uic.BirthDate{Year: 1940 + random.IntN(70), Month: time.Month(1 + random.IntN(12)), Day: 1 + random.IntN(28)},
	}
	return ticket
}

type dsaCheck struct {
	digest []byte
	r, s   *big.Int
}

func newDSACheck(payload []byte) (dsaCheck, error) {
	barcode, err := uic.Parse(payload)
	if err != nil {
		return dsaCheck{}, err
	}
	hash := sha256.New()
	if barcode.Version == 1 {
		hash = sha1.New()
	}
	hash.Write(barcode.Seal.Signed)
	signature := barcode.Seal.Candidates[len(barcode.Seal.Candidates)-1]
	return dsaCheck{hash.Sum(nil), new(big.Int).SetBytes(signature.R), new(big.Int).SetBytes(signature.S)}, nil
}

// VDV generates barcodes of one SAM.
func VDV(count int) (Load, error) {
	pki := vdvgen.NewPKI(vdvgen.Options{})
	sam := pki.NewSAM(seller, 1)
	var load Load
	for name, file := range pki.Files() {
		keys, _ := decode.ParseKeys(name, file)
		load.Keys = append(load.Keys, keys...)
	}
	signatures := make([]*big.Int, count)
	for i := range signatures {
		passenger := vdv.Passenger{Name: "Erika#Mustermann", Birth: vdv.NewDate(1964, time.August, 12)}
		barcode, err := sam.Barcode(vdvgen.Deutschlandticket(vdv.EntitlementID{Number: uint32(i + 1), KVP: seller}, 3000, month, passenger))
		if err != nil {
			return Load{}, err
		}
		envelope, err := vdv.ParseBarcode(barcode)
		if err != nil {
			return Load{}, err
		}
		load.Barcodes, signatures[i] = append(load.Barcodes, barcode), new(big.Int).SetBytes(envelope.Entitlements[0].Signature)
	}
	key := sam.Certificate.Key
	modulus, exponent := new(big.Int).SetBytes(key.Modulus()), big.NewInt(int64(key.Exponent()))
	load.Baseline = func(i int) { new(big.Int).Exp(signatures[i], exponent, modulus) }
	return load, nil
}

// Decoder is a new decoder for the load's keys.
func (l Load) Decoder(options decode.Options) *decode.Decoder {
	ring, _ := decode.NewKeyring(l.Keys, nil) // a skipped key shows in Verify
	return decode.NewDecoder(ring, options)
}

// Verify panics unless every barcode is valid, since failing is faster than verifying.
func Verify(decoder *decode.Decoder, barcodes ...[]byte) {
	for _, barcode := range barcodes {
		if ticket, err := decoder.Decode(barcode, time.Time{}); err != nil || !ticket.Verified() {
			panic(fmt.Sprintf("a good barcode is %s: %v", ticket.Signature, err))
		}
	}
}
