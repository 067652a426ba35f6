package decode_test

import (
	"testing"

	"kontrollwerk/decode"
	"kontrollwerk/internal/lab/bench/decodebench"
	"kontrollwerk/internal/lab/ticketgen"
)

func BenchmarkDecodeDSA1024(b *testing.B) { benchmarkDecode(b, decodebench.UIC(ticketgen.DSA1024)) }
func BenchmarkDecodeDSA2048(b *testing.B) { benchmarkDecode(b, decodebench.UIC(ticketgen.DSA2048)) }
func BenchmarkDecodeVDV(b *testing.B)     { benchmarkDecode(b, decodebench.VDV) }

func benchmarkDecode(b *testing.B, generate decodebench.Generator) {
	const count = 2000
	load, err := generate(count)
	if err != nil {
		b.Fatal(err)
	}
	b.Run("baseline", func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			load.Baseline(i % count)
		}
	})
	for _, variant := range []struct {
		name    string
		options decode.Options
	}{{"distinct", decode.Options{CacheSize: -1}}, {"cached", decode.Options{CacheSize: 100 * count}}} {
		b.Run(variant.name, func(b *testing.B) {
			decoder := load.Decoder(variant.options)
			decodebench.Verify(decoder, load.Barcodes...)
			decodebench.Verify(decoder, load.Barcodes...)
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				decodebench.Verify(decoder, load.Barcodes[i%count])
			}
		})
	}
}
