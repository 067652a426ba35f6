// Package decodebench measures decoding and verifying against the standard library.
package decodebench

import (
	"context"
	"crypto/dsa" //nolint:staticcheck // the baseline
	"crypto/sha1"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"math/big"
	"runtime"
	"slices"
	"sync"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/bench"
	"kontrollwerk/internal/berlin"
	"kontrollwerk/internal/ticketgen"
	"kontrollwerk/internal/ticketgen/vdvgen"
)

const (
	rounds = 10
	month  = berlin.Month(2026*12 + 10)
	seller = 901
)

// Rows are the comparisons. Each decodes distinct synthetic Deutschlandtickets
// under the default options, unless it says otherwise.
func Rows() []bench.Row {
	return []bench.Row{
		{Work: "Decode and verify UIC, DSA-1024" + arithmetic, Baseline: "`dsa.Verify`", Target: dsaTarget, Measure: against(UIC(ticketgen.DSA1024), 5000, 600)},
		{Work: "Decode and verify UIC, DSA-2048" + arithmetic, Baseline: "`dsa.Verify`", Target: dsaTarget, Measure: against(UIC(ticketgen.DSA2048), 1500, 150)},
		{Work: "Decode and verify VDV" + arithmetic, Baseline: "`big.Int.Exp`", Target: 1, Measure: against(VDV, 1000, 1000)},
		{Work: "Decode a UIC barcode seen before", Baseline: "decoding a new one", Measure: seenBefore},
		{Work: "Decode and verify on two cores, wall time", Baseline: "one core", Target: 1.8, Measure: twoCores},
	}
}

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
			barcode, err := key.Deutschlandticket(ticketgen.NewDeutschlandticket(vdv.EntitlementID{Number: uint32(i + 1), KVP: seller}, month))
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

// against includes building the key's table, and never shows the decoder a barcode twice.
func against(generate Generator, perRound, baselinePerRound int) func(context.Context) (bench.Result, error) {
	return func(context.Context) (bench.Result, error) {
		load, err := generate(rounds * perRound)
		if err != nil {
			return bench.Result{}, err
		}
		decoder, next := load.Decoder(decode.Options{}), 0
		return bench.Alternate(rounds, func() bench.Sample {
			next += perRound
			return bench.CPU(perRound, func() { Verify(decoder, load.Barcodes[next-perRound:next]...) })
		}, func() bench.Sample {
			return bench.CPU(baselinePerRound, func() {
				for i := range baselinePerRound {
					load.Baseline(next - 1 - i)
				}
			})
		}), nil
	}
}

func seenBefore(context.Context) (bench.Result, error) {
	const regulars, repeats = 100, 500
	load, err := UIC(ticketgen.DSA1024)(2000)
	if err != nil {
		return bench.Result{}, err
	}
	cached, uncached := load.Decoder(decode.Options{}), load.Decoder(decode.Options{CacheSize: -1})
	return bench.Alternate(rounds, func() bench.Sample {
		return bench.CPU(regulars*repeats, func() {
			for range repeats {
				Verify(cached, load.Barcodes[:regulars]...)
			}
		})
	}, func() bench.Sample {
		return bench.CPU(len(load.Barcodes), func() { Verify(uncached, load.Barcodes...) })
	}), nil
}

// twoCores limits the whole runtime for the baseline, so that the garbage
// collector cannot borrow the second core.
func twoCores(context.Context) (bench.Result, error) {
	load, err := UIC(ticketgen.DSA1024)(20000)
	if err != nil {
		return bench.Result{}, err
	}
	decoder := load.Decoder(decode.Options{CacheSize: -1})
	on := func(cores int) func() bench.Sample {
		return func() bench.Sample {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
			return bench.Wall(len(load.Barcodes), func() {
				var workers sync.WaitGroup
				for share := range slices.Chunk(load.Barcodes, len(load.Barcodes)/cores) {
					workers.Go(func() { Verify(decoder, share...) })
				}
				workers.Wait()
			})
		}
	}
	return bench.Alternate(rounds/2, on(2), on(1)), nil
}
