// Package decodebench measures decoding and verifying against the standard library.
package decodebench

import (
	"context"
	"runtime"
	"slices"
	"sync"

	"kontrollwerk/decode"
	"kontrollwerk/internal/lab/bench"
	"kontrollwerk/internal/lab/ticketgen"
)

const rounds = 10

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
			return bench.Wall(len(load.Barcodes), func() { verifyOn(cores, decoder, load.Barcodes) })
		}
	}
	return bench.Alternate(rounds/2, on(2), on(1)), nil
}

// verifyOn hands out the barcodes a few at a time, as ingest does, so that no core waits for a slower one.
func verifyOn(cores int, decoder *decode.Decoder, barcodes [][]byte) {
	const stride = 64
	shares := make(chan [][]byte, len(barcodes)/stride+1)
	for share := range slices.Chunk(barcodes, stride) {
		shares <- share
	}
	close(shares)
	var workers sync.WaitGroup
	for range cores {
		workers.Go(func() {
			for share := range shares {
				Verify(decoder, share...)
			}
		})
	}
	workers.Wait()
}
