package inflate

import (
	"bytes"
	"compress/flate"
	"io"
	"math/rand/v2"
	"testing"

	klauspost "github.com/klauspost/compress/flate"

	"kontrollwerk/internal/lab/testenv"
)

// agree fails if the stream is accepted, unless the standard library reads the same.
func agree(t *testing.T, z *Inflater, dst, stream []byte) (accepted bool) {
	t.Helper()
	written, read, ok := z.Inflate(dst, stream)
	if !ok {
		return false
	}
	source := bytes.NewReader(stream)
	want, err := io.ReadAll(flate.NewReader(source))
	if err != nil || !bytes.Equal(dst[:written], want) || read != len(stream)-source.Len() {
		t.Fatalf("stream %x: %d bytes from %d, want %d from %d: %v", stream, written, read, len(want), len(stream)-source.Len(), err)
	}
	return true
}

// streams are of text, noise and repeats, in blocks of all three kinds.
func streams(count int) (all [][]byte) {
	random := rand.New(rand.NewPCG(1, 1))
	for range count {
		var content []byte
		for size := random.IntN(1 << random.IntN(16)); len(content) < size; {
			content = append(content, byte(random.IntN(1<<random.IntN(9))))
			if random.IntN(10) == 0 {
				from := random.IntN(len(content))
				for i := range random.IntN(1 << random.IntN(10)) {
					content = append(content, content[from+i])
				}
			}
		}
		var stream bytes.Buffer
		writer, _ := flate.NewWriter(&stream, []int{0, 1, 6, 9}[random.IntN(4)])
		_, _ = writer.Write(content)
		_ = writer.Close()
		all = append(all, append(stream.Bytes(), make([]byte, random.IntN(9))...))
	}
	return all
}

func TestAgreesWithTheStandardLibrary(t *testing.T) {
	z, dst, random, accepted := new(Inflater), make([]byte, 64<<10), rand.New(rand.NewPCG(2, 2)), 0
	for _, stream := range streams(200) {
		if agree(t, z, dst, stream) {
			accepted++
		}
		agree(t, z, dst[:random.IntN(100)], stream)
		agree(t, z, dst, stream[:random.IntN(len(stream))])
		for range 30 {
			altered := bytes.Clone(stream)
			altered[random.IntN(min(len(altered), 1<<random.IntN(12)))] ^= 1 << random.IntN(8)
			agree(t, z, dst, altered)
		}
	}
	if accepted < 150 {
		t.Errorf("only %d of 200 sound streams were accepted", accepted)
	}
}

func realStream(t testing.TB, name string, frameSize int) []byte {
	return testenv.ReadShared(t, "corpus", "barcodes", name+".bin")[frameSize+2:]
}

func TestRealTicketsTakeThisPath(t *testing.T) {
	for name, frameSize := range map[string]int{"dticket-db-job-2025": 68, "db-918-9-saarland": 68, "dticket-dtvg-v2": 82, "db-normalpreis": 82} {
		if !agree(t, new(Inflater), make([]byte, 4096), realStream(t, name, frameSize)) {
			t.Errorf("%s was declined", name)
		}
	}
}

func FuzzInflate(f *testing.F) {
	for _, stream := range streams(12) {
		f.Add(stream)
	}
	z, dst := new(Inflater), make([]byte, 64<<10)
	f.Fuzz(func(t *testing.T, stream []byte) { agree(t, z, dst, stream) })
}

func BenchmarkInflate(b *testing.B) {
	stream, dst := realStream(b, "dticket-db-job-2025", 68), make([]byte, 4096)
	b.Run("general", func(b *testing.B) {
		source := bytes.NewReader(nil)
		reader := klauspost.NewReader(source)
		for b.Loop() {
			source.Reset(stream)
			_ = reader.(klauspost.Resetter).Reset(source, nil)
			_, _ = io.ReadFull(reader, dst)
		}
	})
	b.Run("quick", func(b *testing.B) {
		for z := new(Inflater); b.Loop(); {
			z.Inflate(dst, stream)
		}
	})
}
