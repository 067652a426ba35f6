package signature_test

import (
	"crypto"
	"encoding/hex"
	"fmt"
	"math/big"
	"math/rand/v2"
	"sync"
	"testing"

	"kontrollwerk/decode/internal/signature"
	"kontrollwerk/internal/lab/ticketgen"
)

type signer struct {
	private *ticketgen.Key
	public  *signature.PublicKey
	hash    crypto.Hash
}

func newSigner(t testing.TB, algorithm ticketgen.Algorithm, hash crypto.Hash, id string) signer {
	private := ticketgen.NewKey(algorithm, 9999, id).WithHash(hash)
	public, err := signature.ParsePublicKey(private.Public().Material)
	if err != nil {
		t.Fatal(err)
	}
	return signer{private, public, hash}
}

func (s signer) sign(number int) ([]byte, signature.Pair) {
	message := fmt.Append(nil, "message ", number)
	r, sValue := s.private.Sign(message)
	return message, signature.Pair{R: r.Bytes(), S: sValue.Bytes()}
}

// use has the verifier check some good signatures.
func (s signer) use(t testing.TB, verifier *signature.Verifier, times int) {
	message, pair := s.sign(0)
	for range times {
		if !verifier.Verify(s.public, s.hash, message, pair) {
			t.Error("a good signature failed")
		}
	}
}

func TestTablesAgreeWithTheStandardLibrary(t *testing.T) {
	for i, s := range []signer{
		newSigner(t, ticketgen.DSA1024, crypto.SHA1, "A"),
		newSigner(t, ticketgen.DSA1024, crypto.SHA224, "B"), // digest longer than q
		newSigner(t, ticketgen.DSA2048, crypto.SHA224, "C"), // and shorter
		newSigner(t, ticketgen.DSA2048, crypto.SHA256, "D"),
	} {
		signature.UseWideDigits(t, i%2 == 0)
		verifier, random := signature.NewVerifier(8<<20), rand.New(rand.NewPCG(1, 1))
		if s.use(t, verifier, 16); !verifier.HasTable(s.public) {
			t.Fatal("no table was built")
		}
		check := func(want bool, message []byte, pair signature.Pair) {
			t.Helper()
			plain, fast := s.public.Verify(s.hash, message, pair), verifier.Verify(s.public, s.hash, message, pair)
			if plain != want || fast != want {
				t.Fatalf("%s with %s, r %x, s %x: plain %v, fast %v, want %v", s.private.Algorithm, s.hash, pair.R, pair.S, plain, fast, want)
			}
		}
		for number := range 40 {
			message, pair := s.sign(number)
			check(true, message, pair)
			check(true, message, signature.Pair{R: append(make([]byte, 13), pair.R...), S: append([]byte{0}, pair.S...)})
			altered := [][]byte{message, pair.R, pair.S}[number%3]
			altered[random.IntN(len(altered))] ^= 1 << random.IntN(8)
			check(false, message, pair)
		}
		message, pair := s.sign(0)
		for i, r := range edges(pair.R, s.public.Q()) {
			for j, sValue := range edges(pair.S, s.public.Q()) {
				check(i == 0 && j == 0, message, signature.Pair{R: r, S: sValue})
			}
		}
		// About one signature in a hundred has a number whose first byte is zero.
		for number, found := 0, 0; found < 4; number++ {
			if message, pair := s.sign(number); min(len(pair.R), len(pair.S)) < s.public.Q().BitLen()/8 {
				check(true, message, pair)
				found++
			}
		}
	}
}

// edges starts with the genuine number.
func edges(genuine []byte, q *big.Int) [][]byte {
	plus := func(x *big.Int) []byte { return new(big.Int).Add(q, x).Bytes() }
	return [][]byte{
		genuine, nil, {0}, {1}, plus(big.NewInt(-1)), q.Bytes(), plus(big.NewInt(1)),
		plus(new(big.Int).SetBytes(genuine)), new(big.Int).Lsh(q, 800).Bytes(),
	}
}

func TestTablesStayUnderTheirCap(t *testing.T) {
	first, second := newSigner(t, ticketgen.DSA1024, crypto.SHA1, "A"), newSigner(t, ticketgen.DSA1024, crypto.SHA1, "B")
	verifier := signature.NewVerifier(2*first.public.TableBytes() - 1)
	expect := func(when string, wantFirst, wantSecond bool) {
		t.Helper()
		if gotFirst, gotSecond := verifier.HasTable(first.public), verifier.HasTable(second.public); gotFirst != wantFirst || gotSecond != wantSecond {
			t.Fatalf("%s: tables %v and %v", when, gotFirst, gotSecond)
		}
	}
	_, pair := second.sign(0)
	for range 20 {
		verifier.Verify(second.public, second.hash, []byte("forged"), pair)
	}
	expect("after forgeries", false, false)
	for range 20 {
		first.use(t, verifier, 16)
		second.use(t, verifier, 16)
	}
	expect("while both sign", true, false)
	second.use(t, verifier, 512)
	expect("after the first fell idle", false, true)
}

func TestVerifierIsSafeForConcurrentUse(t *testing.T) {
	s, verifier := newSigner(t, ticketgen.DSA1024, crypto.SHA1, "A"), signature.NewVerifier(8<<20)
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() { s.use(t, verifier, 100) })
	}
	group.Wait()
}

func TestParseDER(t *testing.T) {
	for der, want := range map[string]string{
		"3006020101020102":     "01 02",
		"30060201810201ff0000": "81 ff", // top bits set, zero fill
		"30810602010102010200": "01 02",
		"300602010102010201":   "",
		"300702010102010200":   "",
		"3006020101020202":     "",
		"3106020101020102":     "",
		"30":                   "",
	} {
		raw, _ := hex.DecodeString(der)
		got := ""
		if pair, ok := signature.ParseDER(raw); ok {
			got = fmt.Sprintf("%x %x", pair.R, pair.S)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", der, got, want)
		}
	}
}

func BenchmarkDSA(b *testing.B) {
	for _, s := range []signer{newSigner(b, ticketgen.DSA1024, crypto.SHA1, "A"), newSigner(b, ticketgen.DSA2048, crypto.SHA256, "B")} {
		messages, pairs := make([][]byte, 1024), make([]signature.Pair, 1024)
		for i := range messages {
			messages[i], pairs[i] = s.sign(i)
		}
		for _, tableMemory := range []int{0, 8 << 20} {
			b.Run(fmt.Sprintf("%s/tables=%v", s.private.Algorithm, tableMemory > 0), func(b *testing.B) {
				verifier := signature.NewVerifier(tableMemory)
				s.use(b, verifier, 16)
				for i := 0; b.Loop(); i++ {
					verifier.Verify(s.public, s.hash, messages[i%len(pairs)], pairs[i%len(pairs)])
				}
			})
		}
	}
}
